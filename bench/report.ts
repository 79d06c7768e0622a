/**
 * The size of a report, and how long headless Chromium takes to show its gallery and to answer a key.
 *
 *     deno task bench:report RUN/report.html [SCREENSHOT.png]
 */
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { median } from "../src/math/order.ts";
import { launch, VIEWPORT } from "../tests/browser/chromium.ts";

const LIMITS = { megabytes: 15, seconds: 2 };
const LOADS = 5;

/** In the page: its clock, once the pictures in view are decoded and a frame has been drawn. */
const PAINTED = `(async () => {
  const seen = [...document.images].filter((image) => image.checkVisibility()).slice(0, 12);
  await Promise.all(seen.map((image) => image.decode()));
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() / 1000;
})()`;

const [path, screenshot] = Deno.args;
if (!path) throw new Error("Give the path of a report.html.");
const megabytes = (await Deno.stat(path)).size / 1e6;
const [shown, answered]: number[][] = [[], []];
await using browser = await launch(true);
for (let load = 1; load <= LOADS; load++) {
  const page = await browser.newPage({ viewport: VIEWPORT });
  // Opening the tab is no part of the report's time.
  await page.evaluate(PAINTED);
  // The gallery's script has run by the time that the document is loaded.
  await page.goto(pathToFileURL(resolve(path)).href, { waitUntil: "domcontentloaded" });
  shown.push(await page.evaluate<number>(PAINTED));
  await page.locator("#showing:not(:empty)").waitFor();
  const before = await page.evaluate<number>(PAINTED);
  await page.keyboard.press("j");
  answered.push(await page.evaluate<number>(PAINTED) - before);
  if (screenshot && load === LOADS) await page.screenshot({ path: screenshot });
  await page.close();
}
console.log(`Size: ${megabytes.toFixed(1)} MB (limit ${LIMITS.megabytes})`);
console.log(
  `Gallery shown: ${median(shown).toFixed(2)} s, at most ${Math.max(...shown).toFixed(2)} s ` +
    `in ${LOADS} loads (limit ${LIMITS.seconds})`,
);
console.log(`Next region shown: ${median(answered).toFixed(2)} s`);
if (megabytes >= LIMITS.megabytes || median(shown) > LIMITS.seconds) Deno.exitCode = 1;
