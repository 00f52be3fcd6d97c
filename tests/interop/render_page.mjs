// Opens one of pages/ in Chromium, saves a screenshot, and prints the page's result, its errors and
// the requests that it aimed beyond the two local servers, which are not sent.
// Usage: node render_page.mjs PAGE_URL TERRAIN_ORIGIN SCREENSHOT.png
import { chromium } from "playwright-core";

const [url, terrainOrigin, screenshot] = process.argv.slice(2);
const browser = await chromium.launch({
  executablePath: "/usr/bin/chromium",
  args: [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  ],
});
try {
  const page = await browser.newPage({ viewport: { width: 800, height: 500 } });
  page.setDefaultTimeout(300_000);
  const errors = [];
  const outside = [];
  page.on("pageerror", (error) => errors.push(String(error)));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  const local = [new URL(url).origin, terrainOrigin];
  await page.route(
    (target) => !local.includes(target.origin),
    (route) => {
      outside.push(route.request().url());
      return route.abort();
    },
  );
  await page.goto(url);
  const result = await (await page.waitForFunction("window.result")).jsonValue();
  await page.screenshot({ path: screenshot });
  console.log(JSON.stringify({ result, errors, outside }));
} finally {
  await browser.close();
}
