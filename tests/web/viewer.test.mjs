// The viewer in Chromium. Screenshots are left in the build folder's screenshots/.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { ROOT, Server } from "./harness.mjs";
import { figure, keep, launch, picture, settled, streamed, until, visit } from "./harness.mjs";

const example = (name) => join(ROOT, "docs/examples", name);
const server = await new Server().start();
const browser = await launch();
after(() => Promise.all([browser.close(), server.remove()]));

async function open(t, name, viewport) {
  const page = await visit(t, browser, server, `/?model=${name}`, viewport);
  await settled(page);
  return page;
}

/** An ASCII grid of 1100 x 700 cells, so of six blocks, with a lake of no data. */
function hills() {
  const height = (x, y) =>
    Math.hypot(x - 800, y - 200) < 60
      ? -9999
      : Math.round(900 + 400 * Math.sin(x / 70) * Math.cos(y / 50) + 30 * Math.sin((x + y) / 6));
  const rows = Array.from({ length: 700 }, (_, y) =>
    Array.from({ length: 1100 }, (_, x) => height(x, y)).join(" "),
  );
  const head = "ncols 1100\nnrows 700\nxllcorner 500000\nyllcorner 4100000\ncellsize 10\n";
  return `${head}NODATA_value -9999\n${rows.join("\n")}\n`;
}

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle(
    (file) => {
      const transfer = new globalThis.DataTransfer();
      transfer.items.add(new File([file.text], file.name));
      return transfer;
    },
    { name, text },
  );
  await page.dispatchEvent("main", "drop", { dataTransfer });
}

async function dragChosenHandle(page, right, down) {
  await page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))");
  const canvas = await page.locator("#canvas").boundingBox();
  const [x, y] = await page.$eval("#tag", ({ style }) => [style.left, style.top].map(parseFloat));
  await page.mouse.move(canvas.x + x, canvas.y + y);
  await page.mouse.down();
  await page.mouse.move(canvas.x + x + right, canvas.y + y + down, { steps: 4 });
  await page.mouse.up();
}

async function chooseHandle(page, number) {
  await page.click("#editing");
  await page.waitForSelector('#handle:not([max="0"])');
  await page.fill("#handle", String(number));
}

test("a dropped CAD file is shown, and its names stay text", async (t) => {
  const page = await visit(t, browser, server, "/");
  await page.waitForSelector("#empty");
  const markup = "<img src=x onerror=alert(1)><b>bolt</b>";
  const step = readFileSync("/usr/share/opencascade/data/step/screw.step", "latin1");
  await drop(page, "<i>screw.step", step.replaceAll("the product name", markup));
  assert.equal(await page.textContent("#dialog-title"), "<i>screw.step");
  await page.keyboard.press("Enter");
  await settled(page);
  assert.match(page.url(), /\?model=i-screw$/);
  assert.equal((await page.textContent("#part-list")).trim(), markup);
  assert.equal(await page.locator("aside img, aside b, dialog i").count(), 0);
  await keep(page, "cad");
  const whole = await picture(page);
  await page.uncheck("#part-list input");
  await until(async () => !whole.equals(await picture(page)));

  await page.goto(`http://${server.http}/?model=${encodeURIComponent(markup)}`);
  await page.waitForSelector("#problem");
  assert.ok((await page.textContent("#problem")).includes(`Could not open “${markup}”`));
  assert.equal(await page.locator("main img").count(), 0);
});

test("a bad file is explained, and a slow fit can be cancelled", async (t) => {
  const page = await visit(t, browser, server, "/");
  await drop(page, "broken.csv", "x,y,z\n1,2,3\n4,five,6\n7,8,9\n");
  await page.click("#start");
  await page.waitForSelector("#problem");
  assert.match(await page.textContent("#problem"), /Could not fit broken.*line 3/);

  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const noise = Array.from({ length: 300_000 }, () => [random(), random(), random()].join());
  await drop(page, "noise.csv", noise.join("\n"));
  await page.fill("#new-tolerance", "1e-6");
  await page.click("#start");
  await page.waitForSelector("#tasks progress[value]");
  await until(async () => /^Fitting noise: (?!upload)/.test(await page.textContent("#tasks span")));
  await page.click("#tasks button");
  await page.waitForSelector("#tasks .notice", { state: "detached" });
  assert.ok(await page.isHidden("#problem"));
  assert.doesNotMatch(server.cli("list"), /noise|broken/);
});

test("a fit shows its points by residual", async (t) => {
  const page = await visit(t, browser, server, "/");
  await page.setInputFiles("#picker", example("dunes.csv"));
  await page.fill("#new-tolerance", "0.05");
  await page.click("#start");
  await page.waitForSelector("#fit");
  await settled(page);
  assert.match(await page.textContent("#fit-figures"), /Points600.*Outside the tolerance0/);
  assert.match(await page.textContent("#legend"), /Residual\s*-0.0500.05/);
  await keep(page, "residuals");
});

test("tolerance, views and the camera, by keyboard", async (t) => {
  server.cli("import", example("torus.json"), "--name", "torus");
  const page = await open(t, "torus");
  const coarse = await figure(page, "triangles");
  await page.fill("#tolerance", "0.001");
  await streamed(page, () => page.keyboard.press("Enter"));
  assert.ok((await figure(page, "triangles")) > 2 * coarse);
  assert.ok((await figure(page, "error")) <= 0.001);
  assert.match(await page.textContent("#figures"), /\d [kM]B.*\d m?s/s);

  const seen = [await picture(page)];
  const showsSomethingNew = async (key) => {
    await page.keyboard.press(key);
    await until(async () => {
      const now = await picture(page);
      return seen.every((earlier) => !earlier.equals(now)) && seen.push(now);
    });
  };
  await page.focus('#modes [value="shaded"]');
  for (const mode of ["wireframe", "net", "curvature", "zebra"]) {
    await showsSomethingNew("ArrowRight");
    assert.ok(await page.isChecked(`#modes [value="${mode}"]`));
    if (mode === "curvature") {
      // This torus has radii 2 and 0.5, so a mean curvature of up to (1 / 0.5 + 1 / 2.5) / 2.
      await page.waitForSelector("#legend");
      const range = Number(await page.textContent("#legend-ticks :last-child"));
      assert.ok(range > 1.1 && range <= 1.2, range);
    }
    await keep(page, mode);
  }
  await page.focus("#canvas");
  for (const key of ["ArrowUp", "Shift+ArrowLeft", "+"]) await showsSomethingNew(key);
});

test("every format downloads what the CLI writes", async (t) => {
  server.cli("fit", example("dunes.csv"), "--name", "plain", "--method", "nurbs");
  const page = await open(t, "plain");
  const tolerance = await page.inputValue("#tolerance");
  const endings = await page.$$eval("#format option", (all) => all.map(({ value }) => value));
  assert.equal(endings.join(" "), "glb obj stl ply 3mf tif batten json geomdl.json");
  for (const [at, ending] of endings.entries()) {
    await page.selectOption("#format", ending);
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    const name = download.suggestedFilename();
    const format = ending === "geomdl.json" ? ["--format", "geomdl"] : [];
    const command = at < 5 ? ["tessellate", "--tolerance", tolerance] : ["export", ...format];
    server.cli(...command, "plain", "-o", name);
    assert.ok(readFileSync(await download.path()).equals(readFileSync(join(server.folder, name))));
  }
});

test("a control point is dragged and undone, and a second browser follows", async (t) => {
  server.cli("import", example("torus.json"), "--name", "dragged");
  const before = server.info("dragged").etag;
  const [page, other] = [await open(t, "dragged"), await open(t, "dragged")];
  const untouched = await picture(other);
  await chooseHandle(page, 3);
  const height = Number(await page.inputValue("#handle-z"));
  await dragChosenHandle(page, 0, -70);
  await until(async () => Number(await page.inputValue("#handle-z")) > height + 0.5);
  await until(async () => !untouched.equals(await picture(other)));

  await page.keyboard.press("Control+z");
  await until(() => server.info("dragged").etag === before);
  await page.click("#redo");
  await until(() => server.info("dragged").etag !== before);
  await page.waitForSelector("#undo:enabled");
  server.cli("edit", "dragged", "--at", "0,0", "--weight", 2);
  await page.waitForSelector("#undo:disabled");
});

test("an ERBS local is moved and turned as the CLI would", async (t) => {
  for (const name of ["sheet", "twin"]) server.cli("import", example("sheet.json"), "--name", name);
  const page = await open(t, "sheet");
  await chooseHandle(page, 13);
  const height = Number(await page.inputValue("#handle-z"));
  await page.fill("#handle-z", String(height + 0.75));
  await page.keyboard.press("Enter");
  await page.selectOption("#turn-axis", "x");
  await page.click("#turn-left");
  await page.getByText("revision 3").waitFor();
  server.cli("edit", "twin", "--at", "2,2", "--move", "0,0,0.75", "--turn", 15, "--axis", "1,0,0");
  const expected = server.values("twin", "9x9").flat();
  const found = server.values("sheet", "9x9").flat();
  assert.ok(found.every((value, at) => Math.abs(value - expected[at]) < 1e-6));
  await settled(page);
  await keep(page, "erbs");
});

test("a brush raises a dyadic surface where it is put", async (t) => {
  server.cli("fit", "--formula", "0 * x * y", "--domain", "0,1,0,1", "--name", "flat");
  server.cli("convert", "flat", "--to", "dyadic", "--tolerance", 0.001, "--name", "clay");
  const before = server.info("clay").etag;
  const page = await open(t, "clay");
  await page.click("#editing");
  const { x, y, width, height } = await page.locator("#canvas").boundingBox();
  await page.mouse.click(x + width / 2, y + height / 2);
  await page.getByText("revision 2").waitFor();
  const heights = server.values("clay", "3x3").map((row) => row.at(-1));
  assert.ok(heights[4] > 0.005, heights);
  assert.deepEqual(heights.filter((_, i) => i !== 4), Array(8).fill(0));
  await page.click("#undo");
  await until(() => server.info("clay").etag === before);
});

test("a terrain on two grids is drawn, with the warnings of its import", async (t) => {
  const grid = (name, west, cell, corner) => {
    const rows = Array.from({ length: 40 }, (_, y) =>
      Array.from({ length: 40 }, (_, x) => (x + y ? 900 + 30 * Math.sin(x / 5) + y : corner)),
    );
    const head = `ncols 40\nnrows 40\nxllcorner ${west}\nyllcorner 4100000\ncellsize ${cell}\n`;
    writeFileSync(join(server.folder, name), head + rows.map((row) => row.join(" ")).join("\n"));
    return name;
  };
  server.cli("import", grid("a.asc", 500000, 10, 900), "--name", "pieces", "--crs", "EPSG:32611");
  const page = await open(t, "pieces");
  assert.equal(await page.textContent("#model-warnings"), "");
  const before = await picture(page);
  server.cli("import", grid("b.asc", 500403, 7, -9999), "--name", "pieces", "--append");
  await page.waitForSelector("#model-warnings li");
  assert.match(await page.textContent("#model-warnings"), /--nodata/);
  await settled(page);
  await keep(page, "pieces");
  assert.ok((await figure(page, "triangles")) > 100);
  assert.notDeepEqual(await picture(page), before);
  assert.ok(await page.isHidden("#problem"));
});

test("terrain refines as the camera nears, within its memory", async (t) => {
  const page = await visit(t, browser, server, "/");
  await drop(page, "hills.asc", hills());
  await page.fill("#new-crs", "EPSG:32611");
  await page.click("#start");
  await page.waitForSelector("#maps");
  await settled(page);
  const errors = async () => (await page.textContent("#error")).match(/[\d.]+/g).map(Number);
  const [farPixels, farHeight] = await errors();
  await keep(page, "terrain");
  await page.focus("#canvas");
  for (let i = 0; i < 8; ++i) await page.keyboard.press("+");
  await until(async () => (await errors())[1] < farHeight / 2 && (await errors())[0] <= 1.5);
  assert.ok(farPixels <= 1.5);
  assert.ok((await page.textContent("#cesium-lines")).includes(`${server.http}/terrain/hills/`));

  await page.goto(`${page.url()}&memory=10`);
  await settled(page);
  await page.fill("#tolerance", "0.01");
  await page.keyboard.press("Enter");
  await page.getByText("stay within 10 MB").waitFor();
  assert.ok((await figure(page, "triangles")) < 200_000);
});

test("the links open CesiumJS and MapLibre, and a stack opens on a map", async (t) => {
  writeFileSync(join(server.folder, "mapped.asc"), hills());
  server.cli("import", "mapped.asc", "--name", "mapped", "--crs", "EPSG:32611");
  const page = await open(t, "mapped");
  for (const client of ["cesium", "maplibre"]) {
    const path = await page.getAttribute(`#open-${client}`, "href");
    const map = await visit(t, browser, server, path, { width: 640, height: 400 });
    await map.waitForSelector('#map[aria-busy="false"]');
    await keep(map, client);
  }
  server.cli("stack", "mapped", "--name", "stack");
  await page.click('#models [title="stack"]');
  await page.frameLocator("#globe").locator('#map[aria-busy="false"]').waitFor();
  await page.goBack();
  await page.waitForSelector("#canvas");
});

test("every other kind of model is drawn, also in a narrow window", async (t) => {
  server.cli("import", example("rose.json"), "--name", "curve");
  server.cli("fit", example("dunes.csv"), "--name", "tin", "--method", "tin");
  server.cli("fractal", "--name", "fractal");
  writeFileSync(
    join(server.folder, "cage.obj"),
    "v 1 1 1\nv 1 -1 -1\nv -1 1 -1\nv -1 -1 1\nf 1 2 3\nf 1 3 4\nf 1 4 2\nf 2 4 3\n",
  );
  server.cli("fit", "cage.obj", "--name", "triangles", "--method", "triangles");
  for (const name of ["curve", "tin", "fractal", "triangles"]) {
    const page = await open(t, name, { width: 390, height: 760 });
    assert.ok(await page.isHidden("#problem"), name);
    assert.ok((await figure(page, "error")) <= Number(await page.inputValue("#tolerance")), name);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 390);
    if (name !== "fractal") await chooseHandle(page, 1);
    await keep(page, name);
  }
});

test("a dropped mesh is imported, and drawn in its colours with flat faces", async (t) => {
  const path = join(server.folder, "gem.ply");
  const header = ["x", "y", "z"].map((name) => `property float ${name}\n`).join("");
  const colours = ["red", "green", "blue"].map((name) => `property uchar ${name}\n`).join("");
  const corners = ["-1 -1 -1", "-1 1 1", "1 -1 1", "1 1 -1"].map((at) => `${at} 255 0 0\n`).join("");
  writeFileSync(
    path,
    `ply\nformat ascii 1.0\nelement vertex 4\n${header}${colours}element face 4\n` +
      `property list uchar int vertex_indices\nend_header\n${corners}3 0 1 2\n3 0 2 3\n3 0 3 1\n3 1 3 2\n`,
  );
  const page = await visit(t, browser, server, "/");
  await page.setInputFiles("#picker", path);
  await page.click("#start");
  await page.getByText("Mesh, 4 triangles ·").waitFor();
  await settled(page);
  assert.equal(await figure(page, "triangles"), 4);
  assert.ok((await page.isHidden("#problem")) && (await page.isHidden("#edit")));
  await keep(page, "mesh");
  const reds = await page.evaluate(async (bytes) => {
    const image = await globalThis.createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const context = new globalThis.OffscreenCanvas(image.width, image.height).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, 0, image.width, image.height);
    const counts = {};
    for (let i = 0; i < data.length; i += 4) {
      if (data[i] > 60 && data[i + 1] < 10) counts[data[i]] = (counts[data[i]] ?? 0) + 1;
    }
    return Object.values(counts).filter((count) => count > 2000).length;
  }, [...(await picture(page))]);
  assert.ok(reds >= 2, `${reds} shades of red`);
});

test("fields and lattices are drawn, and curvatures and solutions are coloured", async (t) => {
  server.cli("construct", "extrude", example("plate.json"), "--vector", "0,0,1", "--name", "block");
  server.cli("lattice", "block", "--tile", "cross", "--counts", 2, "--name", "lattice");
  server.cli("import", example("blobs.npy"), "--name", "field");
  for (const name of ["lattice", "field"]) {
    const page = await open(t, name);
    assert.ok((await figure(page, "triangles")) > 500, name);
    assert.ok((await page.isHidden("#problem")) && (await page.isHidden("#legend")), name);
    await keep(page, name);
  }

  const legend = async (page) => (await page.innerText("#legend")).trim().split(/\s+/);
  const data = ["--boundary", "3 + x + y", "--name", "solution"];
  server.cli("poisson", example("plate.json"), ...data);
  const solution = await open(t, "solution");
  const [quantity, ...ticks] = await legend(solution);
  assert.deepEqual([quantity, ...ticks.map(Number)], ["u", 3, 4.5, 6]);
  await keep(solution, "solution");

  server.cli("isosurface", "field", "--curvature", "--name", "skin");
  const skin = await open(t, "skin");
  await skin.getByLabel("Values").first().check();
  await settled(skin);
  const byMean = await picture(skin);
  const mean = await legend(skin);
  assert.equal(mean[0], "mean");
  await skin.selectOption("#value-name", "k1");
  await until(async () => (await legend(skin))[0] === "k1");
  await settled(skin);
  // The larger principal curvature is nowhere below the mean of the two.
  assert.ok(Number((await legend(skin))[1]) > Number(mean[1]));
  assert.ok(!byMean.equals(await picture(skin)));
});

test("it keeps the model while the server is away, and carries on", async (t) => {
  server.cli("import", example("sheet.json"), "--name", "kept");
  const page = await open(t, "kept");
  // On a busy machine the last frame may come after the page has settled.
  let before = await picture(page);
  await until(async () => {
    await page.waitForTimeout(500);
    return before.equals((before = await picture(page)));
  });
  await server.kill();
  await page.waitForSelector("#offline");
  await until(async () => before.equals(await picture(page)));
  await server.start();
  server.cli("edit", "kept", "--at", "1,1", "--move", "0,0,1");
  await page.getByText("revision 2").waitFor();
  await until(async () => !before.equals(await picture(page)));
  assert.ok((await page.isHidden("#offline")) && (await page.isHidden("#problem")));
  server.cli("delete", "kept");
  await page.getByText("It has been deleted").waitFor();
});

test("it asks for a token, which the map pages then use too", async (t) => {
  const guarded = new Server();
  writeFileSync(join(guarded.folder, "tokens"), "looker read\nmaker write\n");
  await guarded.start("--tokens", join(guarded.folder, "tokens"));
  t.after(() => guarded.remove());
  guarded.env = { BATTEN_TOKEN: "maker" };
  guarded.cli("fit", example("dunes.csv"), "--name", "dunes", "--method", "nurbs", "--crs", "EPSG:32633");
  const page = await visit(t, browser, guarded, "/");
  await page.fill("#token", "guess");
  await page.keyboard.press("Enter");
  await page.waitForSelector("#wrong-token");
  await page.fill("#token", "looker");
  await page.keyboard.press("Enter");
  await settled(page);
  await chooseHandle(page, 1);
  await page.fill("#handle-z", "5");
  await page.keyboard.press("Enter");
  await page.getByText("The token may only read").waitFor();
  const tile = page.waitForResponse(/\/terrain\/.*\.png/);
  await page.goto(`http://${guarded.http}${await page.getAttribute("#open-maplibre", "href")}`);
  assert.equal((await tile).status(), 200);
});
