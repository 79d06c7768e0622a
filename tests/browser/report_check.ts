/** Opens reports in headless Chromium, found on PATH or named by the variable CHROMIUM. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium, type Page } from "playwright-core";
import { regularGrid } from "../../src/math/grid.ts";
import type { ReportInput } from "../../src/report/input.ts";
import { renderReport } from "../../src/report/report.ts";
import { fakeReport, MARKUP, TURNED_GRID } from "../report/fake_report.ts";

function findChromium(): string {
  const candidates = (Deno.env.get("PATH") ?? "").split(delimiter).flatMap((folder) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name))
  );
  const found = Deno.env.get("CHROMIUM") ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("Chromium is not on PATH. Install it, or set CHROMIUM to its path.");
  return found;
}

/** Runs `check` on a report, which must also raise no error and request nothing but itself. */
async function inBrowser(input: ReportInput, check: (page: Page) => Promise<void>) {
  const executablePath = findChromium();
  const path = await Deno.makeTempFile({ suffix: ".html" });
  await Deno.writeTextFile(path, await renderReport(input));
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking"];
  const browser = await chromium.launch({ executablePath, args });
  try {
    const page = await browser.newPage({ viewport: { width: 1366, height: 900 } });
    const [requests, errors] = [[], []] as string[][];
    page.on("request", (request) => requests.push(request.url()));
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    await page.goto(pathToFileURL(path).href);
    await check(page);
    assert.deepEqual({ requests, errors }, { requests: [pathToFileURL(path).href], errors: [] });
  } finally {
    await browser.close();
    await Deno.remove(path);
  }
}

const readout = (page: Page, text: string | RegExp) =>
  page.locator("#readout", { hasText: text }).waitFor();
const atPeak = (page: Page, { terms }: ReportInput, region: number) =>
  readout(page, `Voxel (${terms[0].summary.regions[region - 1].peakVoxel.join(", ")})`);

/** The box of the warm or the cool pixels in an overlaid panel, the middle being at 0, 0. */
function colouredBox(page: Page, axes: string, sign: 1 | -1) {
  return page.locator(`canvas[data-overlaid][data-axes="${axes}"]`).evaluate((canvas, sign) => {
    const { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const [xs, ys] = [[], []] as number[][];
    for (let i = 0; i < width * height; i++) {
      if (sign * (data[4 * i] - data[4 * i + 2]) < 80) continue;
      xs.push(i % width - width / 2);
      ys.push(height / 2 - Math.floor(i / width));
    }
    const [left, bottom] = [Math.min(...xs), Math.min(...ys)];
    const size = { width: Math.max(...xs) - left + 1, height: Math.max(...ys) - bottom + 1 };
    return xs.length > 0 ? { left, bottom, ...size } : null;
  }, sign);
}

async function hideMarks(page: Page) {
  await page.getByLabel("Mask outline").uncheck();
  await page.getByLabel("Crosshair").uncheck();
}

Deno.test("a region, a key and a click each move the viewer", async () => {
  const input = await fakeReport(TURNED_GRID);
  await inBrowser(input, async (page) => {
    await atPeak(page, input, 1);
    await hideMarks(page);
    assert.equal(await colouredBox(page, "0,1,2", -1), null);
    await page.locator('tr[data-region="2"]').click();
    await atPeak(page, input, 2);
    await readout(page, /effect ≈ −1 · detected/);
    assert.ok(await colouredBox(page, "0,1,2", -1));
    assert.deepEqual(await page.locator(".details:visible h3").allInnerTexts(), ["Region 2"]);

    const [i, j, k] = input.terms[0].summary.regions[1].peakVoxel;
    const axial = page.locator("canvas").first();
    await axial.press("PageUp");
    await readout(page, `Voxel (${i}, ${j + 1}, ${k})`);
    await axial.click({ position: { x: 2, y: 2 } });
    await readout(page, `Voxel (0, ${j + 1}, 9)`);
  });
});

Deno.test("a left, posterior, superior block is drawn there, in true proportions", async () => {
  const input = await fakeReport(TURNED_GRID);
  const [x, y, z] = input.terms[0].summary.regions[0].centre;
  assert.ok(x < 0 && y < 0 && z > 0);
  await inBrowser(input, async (page) => {
    await atPeak(page, input, 1);
    await hideMarks(page);
    const axial = (await colouredBox(page, "0,1,2", 1))!;
    const sagittal = (await colouredBox(page, "1,2,0", 1))!;
    assert.ok(axial.left + axial.width < 0 && axial.bottom + axial.height < 0);
    assert.ok(sagittal.left + sagittal.width < 0 && sagittal.bottom > 0);
    // Three voxels of 3 mm by seven of 1 mm.
    assert.ok(Math.abs(axial.width / axial.height - 9 / 7) < 0.05);
    assert.deepEqual((await page.locator(".panel .left").allInnerTexts()).slice(0, 3), [..."LLP"]);
  });
});

Deno.test("markup in labels stays text, and a second term of a slice can be chosen", async () => {
  const first = await fakeReport(regularGrid([20, 1, 20]), MARKUP);
  const [term] = first.terms;
  const summary = { ...term.summary, regions: [], regionDetails: [], detected: new Int8Array(400) };
  await inBrowser({ ...first, terms: [term, { ...term, summary, unit: "mm" }] }, async (page) => {
    await atPeak(page, first, 1);
    assert.equal(await page.locator("canvas[data-axes]").count(), 3);
    assert.equal(await page.locator("#parsed").count(), 0);
    for (const place of ["h1", "#trust li", "#colour-unit"]) {
      assert.equal(await page.locator(place).innerText(), MARKUP);
    }
    await page.locator("#term").selectOption("1");
    await readout(page, "not detected");
    assert.equal(await page.locator("#colour-unit").innerText(), "mm");
    assert.equal(await page.locator("tr[data-region]:visible").count(), 0);
  });
});

Deno.test("a profile marks the chosen region", async () => {
  await inBrowser(await fakeReport(regularGrid([40, 1, 1])), async (page) => {
    await page.locator('tr[data-region="2"]').click();
    assert.equal(await page.locator('g[aria-current="true"]').getAttribute("data-region"), "2");
  });
});

Deno.test("a run with no draws still shows its scans", async () => {
  const input = await fakeReport();
  await inBrowser({ ...input, terms: [], draws: { ...input.draws, draws: 0 } }, async (page) => {
    await readout(page, "Voxel (6, 6, 3)");
    assert.match(await page.locator("#trust").innerText(), /unfinished/);
  });
});
