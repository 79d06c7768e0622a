/** A reader's work in the gallery and the cohort page, without WebGL; and the viewer, with it. */
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parse } from "csv-parse/sync";
import { report } from "../../mod.ts";
import { readTable } from "../../src/formats/table/table.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { renderReport } from "../../src/report/report.ts";
import { decide } from "../../src/results/decisions.ts";
import {
  fakeReport,
  MARKUP,
  TURNED_GRID,
  withLesions,
  withRegions,
} from "../report/fake_report.ts";
import { finished, spawn } from "../run/small_study.ts";
import { scratch } from "../store/faults.ts";
import { visit } from "./chromium.ts";

async function inBrowser(input, webgl, check) {
  using folder = scratch();
  const path = join(folder.path, "report.html");
  await Deno.writeTextFile(path, await renderReport(input));
  await visit(path, webgl, async (page) => {
    if (webgl) await page.getByText("Start the viewer").click();
    await check(page, path);
  });
}

async function press(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
}

const chosen = (page) => page.locator('.region[aria-current="true"]').getAttribute("data-region");
const verdicts = (page) =>
  page.locator(".region").evaluateAll((cards) => cards.map((card) => card.dataset.verdict));
const text = async (page, selector) =>
  (await page.locator(selector).innerText()).replace(/\s+/g, " ");
const readout = (page, hasText) => page.locator("#readout", { hasText }).waitFor();

async function exported(page, path) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "e")]);
  await download.saveAs(path);
  return parse(await Deno.readTextFile(path), { columns: true, bom: true });
}

Deno.test("verdicts go from the keyboard through a reload, an export and review to the cohort", async () => {
  using folder = scratch();
  const [out, decisions] = ["batch", "decisions.csv"].map((name) => join(folder.path, name));
  cpSync(fileURLToPath(new URL("../../fixtures/format-1/batch", import.meta.url)), out, {
    recursive: true,
  });
  for (const id of ["sub-01", "sub-02"]) await report(join(out, id), { onWarning: () => {} });
  const note = `=é ${MARKUP}`;
  await visit(join(out, "sub-01/report.html"), false, async (page) => {
    await readout(page, "no WebGL");
    assert.match(await text(page, "main > :first-child"), /^Check the alignment.*poorly aligned/);
    assert.ok(
      await page.locator(".region img").first().evaluate((image) => image.naturalWidth > 0),
    );
    await press(page, "j", "ArrowRight", "k");
    assert.equal(await chosen(page), "2");
    await press(page, "ArrowLeft", "a", "n");
    await page.keyboard.type(note);
    await press(page, "Enter", "r", "u");
    await page.reload();
    const given = ["accepted", "rejected", "unsure", ""];
    assert.deepEqual(await verdicts(page), given);
    assert.equal(await text(page, "#progress"), "3 of 4 reviewed · 3 not exported");

    const rows = await exported(page, decisions);
    assert.deepEqual(rows.map((row) => [row.term, row.region, row.verdict, row.note]), [
      ["time", "1", "accepted", ""],
      ["time", "2", "rejected", `'${note}`],
      ["time", "3", "unsure", ""],
    ]);
    const wrong = await finished(spawn("review", join(out, "sub-02"), decisions));
    assert.deepEqual([wrong.code, /other scans/.test(wrong.stderr)], [2, true]);
    const { code, stdout } = await finished(spawn("review", join(out, "sub-01"), decisions));
    assert.equal(code, 0);
    assert.match(stdout, /4 detected, 1 confirmed, 1 rejected, 1 unsure, 1 still to review/);

    await page.getByText("Next →").click();
    await page.waitForURL(/sub-02\/report.html/);
    assert.deepEqual(new Set(await verdicts(page)), new Set([""]));
    await page.evaluate(() => localStorage.clear());
    await page.getByText("← Previous").click();
    await page.waitForURL(/sub-01\/report.html/);
    assert.deepEqual(await verdicts(page), given);
    assert.equal(await text(page, "#finding h2"), "Change in 4 regions 1 confirmed");
    assert.equal(await text(page, "#progress"), "3 of 4 reviewed");
    assert.equal(await page.locator(".remark").nth(1).inputValue(), note);

    await page.getByText("Cohort").click();
    await page.waitForURL(/index.html/);
    assert.equal(await text(page, '[data-total="detected"]'), "6 detected 1 confirmed");
    assert.match(await text(page, "#subjects tbody"), /^sub-01 .* 4 1 1 1 .* sub-02 .* 2 – 2 – /);
    await page.getByRole("button", { name: "To review" }).click();
    assert.deepEqual(await page.locator("#subjects tbody th").allInnerTexts(), [
      "sub-02",
      "sub-01",
    ]);
    await page.getByLabel("Which subjects").selectOption("unsure");
    assert.deepEqual(await page.locator("#subjects tbody th").allInnerTexts(), ["sub-01"]);
    await page.getByLabel("Which regions").selectOption("rejected");
    assert.equal(await text(page, "#regions tbody td:last-child"), note);
    await page.locator("#regions tbody a").click();
    await page.waitForURL(/report.html/);
    assert.equal(await chosen(page), "2");
    assert.equal(await page.locator("#parsed").count(), 0);
  });
  const table = (name) =>
    parse(Deno.readTextFileSync(join(out, name)), { columns: true, delimiter: "\t" });
  assert.deepEqual(table("cohort.tsv").map((row) => [row.regions, row.confirmed]), [["4", "1"], [
    "2",
    "n/a",
  ]]);
  assert.equal(table("cohort_regions.tsv")[1].note, `'${note}`);
});

Deno.test("a candidate can be accepted, and its verdict outlasts a change of the regions", async () => {
  const input = await fakeReport(TURNED_GRID, MARKUP);
  await inBrowser(withLesions(input, 2), false, async (page, path) => {
    assert.equal(await page.locator(".region:visible").count(), 0);
    await press(page, "j", "a");
    assert.equal(await page.locator(".region:visible").count(), 2);
    assert.equal(await text(page, '[data-total="resolved"]'), "0 Resolved 1 confirmed");
    for (const place of ["h1", "#trust li"]) assert.equal(await text(page, place), MARKUP);
    assert.equal(await page.locator("#parsed").count(), 0);
    await Deno.writeTextFile(path, await renderReport(withLesions(input)));
    await page.goto(pathToFileURL(path).href);
    assert.deepEqual(await verdicts(page), ["", ""]);
    await page.reload();
    assert.match(await text(page, "#earlier"), /since you gave 1 of your verdicts/);
    await press(page, "j", "r");
    await exported(page, `${path}.csv`);
    const { reading } = withLesions(input);
    const table = await readTable(`${path}.csv`, { expect: "verdict", warn: assert.fail });
    const judged = withRegions(withLesions(input), decide(table, reading, [MARKUP], []));
    await Deno.writeTextFile(path, await renderReport(judged));
    await page.reload();
    assert.deepEqual(await verdicts(page), ["accepted", "rejected"]);
    assert.equal(await page.locator("#earlier").isVisible(), false);
  });
});

Deno.test("a stored verdict can be withdrawn, and work since an export outlasts its review", async () => {
  const input = await fakeReport();
  const judged = (...given) =>
    withRegions(
      input,
      given.map((verdict, n) => ({ ...input.reading.entries[n], verdict, note: "" })),
    );
  await inBrowser(judged("accepted"), false, async (page, path) => {
    await press(page, "Backspace", "j", "u");
    assert.deepEqual((await exported(page, `${path}.csv`)).map((row) => row.verdict), [
      "none",
      "unsure",
    ]);
    await press(page, "a");
    await Deno.writeTextFile(path, await renderReport(judged("rejected", "unsure")));
    await page.reload();
    assert.deepEqual(await verdicts(page), ["rejected", "accepted"]);
  });
});

/** The middle, from -1 to 1 rightwards and upwards, of a screenshot's pixels of some kind. */
async function centreOf(page, clip, test) {
  const url = `data:image/png;base64,${(await page.screenshot({ clip })).toString("base64")}`;
  return page.evaluate(async ([url, test]) => {
    const image = Object.assign(new Image(), { src: url });
    await image.decode();
    const { width, height } = image;
    const pen = new OffscreenCanvas(width, height).getContext("2d");
    pen.drawImage(image, 0, 0);
    const { data } = pen.getImageData(0, 0, width, height);
    const passes = {
      bright: (r, _, b) => r > 150 && r === b,
      warm: (r, _, b) => r - b > 80,
      lit: (r, _, b) => r > 30 && r === b,
    }[test];
    const found = [...Array(width * height).keys()].filter((i) =>
      passes(...data.subarray(4 * i, 4 * i + 3))
    );
    const middle = (at) => (Math.min(...found.map(at)) + Math.max(...found.map(at)) + 1) / 2;
    return [
      2 * middle((i) => i % width) / width - 1,
      1 - 2 * middle((i) => Math.floor(i / width)) / height,
    ];
  }, [url, test]);
}

const drawn = (page) =>
  page.evaluate(async () => {
    for (let frame = 0; frame < 6; frame++) await new Promise(requestAnimationFrame);
  });

Deno.test("the viewer follows the gallery, draws a left block on the left, and a click picks it", async () => {
  const plain = await fakeReport(TURNED_GRID);
  const readUncorrected = async (row, into) => {
    await plain.scans.read(row, into);
    into.forEach((value, v) => into[v] = value + row);
  };
  const input = { ...plain, scans: { ...plain.scans, readUncorrected } };
  const [x, y] = input.terms[0].summary.regions[0].centre;
  assert.ok(x < 0 && y < 0);
  await inBrowser(input, true, async (page) => {
    await readout(page, "region 1");
    await page.getByLabel("Plane").selectOption("axial");
    await page.getByLabel("Crosshair").uncheck();
    const box = await page.locator("#slices").boundingBox();
    const axial = {
      x: box.x + 20,
      y: box.y + 30,
      width: box.width - 40,
      height: 0.62 * box.height - 60,
    };
    const where = async () => {
      await drawn(page);
      const [block, outline] = [
        await centreOf(page, axial, "bright"),
        await centreOf(page, axial, "warm"),
      ];
      assert.ok(
        Math.hypot(block[0] - outline[0], block[1] - outline[1]) < 0.15,
        `${block} ${outline}`,
      );
      return outline;
    };
    const [left, back] = await where();
    assert.ok(left < -0.2 && back < -0.2);
    await page.getByLabel("Radiological").check();
    const [right] = await where();
    assert.ok(Math.abs(right + left) < 0.02, `${left} ${right}`);

    const figure = async (name) => {
      await drawn(page);
      return Number((await text(page, "#readout")).match(`${name} ≈ ([\\d.]+)`)[1]);
    };
    const later = await figure("intensity");
    await press(page, "1");
    await page.locator("#showing", { hasText: "time 0" }).waitFor();
    const earlier = await figure("intensity");
    await press(page, "d");
    await readout(page, "difference");
    assert.ok(Math.abs(await figure("difference") - (later - earlier)) < 0.2);
    await page.getByLabel("Before correction").check();
    await page.locator("#showing", { hasText: "time 3 minus time 0, before correction" }).waitFor();
    assert.ok(Math.abs(await figure("difference") - (later - earlier - 1)) < 0.3);
    await press(page, "f");
    for (const hasText of [/^time 0,/, /^time 3,/]) {
      await page.locator("#showing", { hasText }).waitFor();
    }
    await press(page, "f");

    await page.mouse.click(box.x + box.width / 2, box.y + 0.3 * box.height);
    await page.locator("#readout", { hasNotText: "region" }).waitFor();
    await press(page, "j");
    await readout(page, "region 2");
    const now = await page.locator("#slices").boundingBox();
    const pixel = [
      now.x + 20 + axial.width * (1 + right) / 2,
      now.y + 30 + axial.height * (1 - back) / 2,
    ];
    await page.mouse.move(...pixel);
    await page.mouse.down();
    await page.mouse.up();
    for (let turn = 0; turn < 16 && !(await text(page, "#readout")).includes("region 1"); turn++) {
      await page.mouse.wheel(0, -100);
      await drawn(page);
    }
    assert.match(await text(page, "#readout"), /region 1/);
    assert.equal(await chosen(page), "2");
    await page.mouse.click(...pixel);
    assert.equal(await chosen(page), "1");
  });
});

Deno.test("without WebGL, the cards and one whole slice still show which side a block is on", async () => {
  await inBrowser(await fakeReport(TURNED_GRID), false, async (page) => {
    await page.locator("#showing", { hasText: "time 3" }).waitFor();
    // The thick slices are sagittal.
    assert.match(await page.locator(".tile:visible").first().getAttribute("class"), /sagittal/);
    await page.getByLabel("Plane").selectOption("axial");
    const box = await page.locator("#outlines").boundingBox();
    const inner = { x: box.x + 20, y: box.y + 30, width: box.width - 40, height: box.height - 60 };
    const tile = await page.locator(".region .tile:visible").nth(1).boundingBox();
    for (const side of [-1, 1]) {
      await drawn(page);
      const [x, y] = await centreOf(page, inner, "bright");
      assert.ok(side * x > 0.2 && y < -0.1, `${x} ${y}`);
      // A card is centred on the block, so the rest of the image lies to the other side.
      assert.ok(side * (await centreOf(page, tile, "lit"))[0] < -0.1);
      await page.getByLabel("Radiological").check();
    }
  });
});

Deno.test("a slice has one plane, and a second term can be chosen", async () => {
  const first = await fakeReport(regularGrid([20, 1, 20]), MARKUP);
  const term = { ...first.terms[0], overVisits: false };
  const summary = { ...term.summary, term: { ...term.summary.term, name: "age" }, regions: [] };
  await inBrowser(
    withRegions({ ...first, terms: [term, { ...term, summary, unit: "mm" }] }),
    true,
    async (page) => {
      await readout(page, /overlay ≈ (1\.[89]|2).* region 1/);
      assert.ok((await text(page, "#legend")).endsWith(MARKUP));
      await page.locator("#term").selectOption("1");
      await page.locator("#legend", { hasText: /mm$/ }).waitFor();
      assert.equal(await page.locator(".region:visible, #parsed").count(), 0);
    },
  );
});

Deno.test("a profile marks the chosen region, and a click on it picks its card", async () => {
  await inBrowser(await fakeReport(regularGrid([40, 1, 1])), false, async (page) => {
    await press(page, "j");
    assert.equal(await page.locator('g[aria-current="true"]').getAttribute("data-region"), "2");
    await page.locator('g[data-region="1"]').click();
    assert.equal(await chosen(page), "1");
  });
});

Deno.test("a run with no draws still shows its scans, and the first look", async () => {
  const input = await fakeReport();
  const look = { name: "time", read: (into) => Promise.resolve(into.fill(-5)) };
  await inBrowser(
    withRegions({ ...input, look, terms: [], draws: { ...input.draws, draws: 0 } }),
    true,
    async (page) => {
      await readout(page, /Voxel \(6, 6, 3\).*overlay ≈ −5/);
      assert.match(await text(page, "#trust"), /unfinished/);
    },
  );
});
