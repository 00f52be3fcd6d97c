// Servers and browser pages for the viewer's tests.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = process.env.BATTEN_BIN ?? join(ROOT, "build/bin");

export class Server {
  folder = mkdtempSync(join(tmpdir(), "batten-"));
  grpc = "127.0.0.1:0";
  http = "127.0.0.1:0";
  env = {};

  /** Starting again keeps the data and the ports. */
  async start(...flags) {
    const places = ["--data", join(this.folder, "data"), "--grpc", this.grpc, "--http", this.http];
    this.process = spawn(join(BIN, "batten-server"), [...places, ...flags], {
      stdio: ["ignore", "pipe", "ignore"],
    });
    const [line] = await once(createInterface(this.process.stdout), "line");
    [, this.grpc, this.http] = line.match(/^ready grpc=(\S+) http=(\S+)/);
    return this;
  }

  async kill() {
    if (this.process.kill("SIGKILL")) await once(this.process, "exit");
  }

  async remove() {
    this.process.kill("SIGTERM");
    const [code] = await once(this.process, "exit");
    rmSync(this.folder, { recursive: true });
    assert.equal(code, 0);
  }

  cli(...words) {
    return execFileSync(join(BIN, "batten"), ["--server", this.grpc, ...words.map(String)], {
      cwd: this.folder,
      encoding: "utf8",
      env: { ...process.env, ...this.env },
    });
  }

  info(name) {
    return JSON.parse(this.cli("--json", "info", name));
  }

  /** All the coordinates on a grid. */
  values(name, grid) {
    const rows = this.cli("eval", name, "--grid", grid).trim().split("\n").slice(1);
    return rows.map((row) => row.split(",").map(Number));
  }
}

export function launch() {
  return chromium.launch({
    executablePath: "/usr/bin/chromium",
    args: [
      "--use-angle=swiftshader",
      "--enable-unsafe-swiftshader",
      "--disable-quic",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
}

export async function until(condition) {
  for (let tries = 0; !(await condition()); ++tries) {
    assert.ok(tries < 1200, `this never came true: ${condition}`);
    await sleep(100);
  }
}

/** Opens a page in a browser profile of its own. The test fails if it throws, or looks elsewhere. */
export async function visit(test, browser, server, path, viewport = { width: 1100, height: 700 }) {
  const page = await browser.newPage({ viewport });
  const origin = `http://${server.http}`;
  const faults = [];
  page.setDefaultTimeout(120_000);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => {
    if (/Content Security Policy|THREE\.|WebGL:/.test(message.text())) faults.push(message.text());
  });
  page.on("request", (request) => {
    const url = request.url().replace(/^blob:/, "");
    if (!url.startsWith(origin) && !url.startsWith("data:")) faults.push(`it asked for ${url}`);
  });
  test.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(origin + path);
  return page;
}

export async function settled(page) {
  await page.waitForSelector('#figures[aria-busy="false"]');
  await page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");
}

/** Does something that starts a stream, and waits for its end. */
export async function streamed(page, action) {
  await page.evaluate('document.getElementById("figures").ariaBusy = "true"');
  await action();
  await settled(page);
}

export async function figure(page, id) {
  return parseFloat((await page.textContent(`#${id}`)).replaceAll(",", ""));
}

/** The middle of the canvas, as a PNG. */
export async function picture(page) {
  const { x, y, width, height } = await page.locator("main").boundingBox();
  return page.screenshot({ clip: { x, y: y + 60, width, height: height - 160 } });
}

export function keep(page, name) {
  return page.screenshot({ path: join(BIN, `../screenshots/viewer-${name}.png`) });
}
