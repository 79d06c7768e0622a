import assert from "node:assert/strict";

import { StoppedError } from "../../src/errors.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Display } from "../../src/report/display.ts";
import { fittedBand, separateEffects } from "../../src/report/fitted.ts";
import { Cells } from "../../src/report/layers.ts";
import { number } from "../../src/report/format.ts";
import type { Predictor, ReportInput } from "../../src/report/input.ts";
import { readScans } from "../../src/report/read_scans.ts";
import { renderReport } from "../../src/report/report.ts";
import { withReading } from "../../src/report/tally.ts";
import { tellingVisits } from "../../src/report/visits.ts";
import { spaceOf } from "../results/fake_draws.ts";
import { fakeReport, MARKUP, TURNED_GRID, withLesions, withRegions } from "./fake_report.ts";

const input = await fakeReport();
const [term] = input.terms;

/** The page without its scripts and styles. */
async function body(changes: Partial<ReportInput> = {}): Promise<string> {
  const page = await renderReport({ ...input, ...changes });
  return page.slice(page.indexOf("<body>")).replace(/<script.*?<\/script>/gs, "").replace(
    /\s+/g,
    " ",
  );
}

Deno.test("the report leads with the finding and the verdict, and is reproducible", async () => {
  assert.match(
    await body(),
    /not a diagnostic device.*Change in 2 regions.*has converged.*<canvas/,
  );
  assert.equal(await renderReport(input), await renderReport(input));
});

Deno.test("unconverged, unfinished and unstarted runs say so", async () => {
  const diagnostics = { ...term.summary.diagnostics, rhat99: 1.3 };
  const terms = [{ ...term, summary: { ...term.summary, diagnostics } }];
  assert.match(await body({ terms }), /trust bad.*has not converged.*resume time --draws/);
  assert.match(await body({ terms, mostDraws: 120 }), /cap of 120 draws/);
  assert.match(await body({ plannedDraws: 500 }), /trust bad.*unfinished.*120 of 500 draws/);
  const draws = { ...input.draws, draws: 0 };
  assert.match(
    await body(withRegions({ ...input, terms: [], draws })),
    /No results yet.*unfinished.*<canvas/,
  );
});

Deno.test("doubts stand above the finding, once, and a constant gets no trace", async () => {
  const readScalar = (_, name) =>
    Promise.resolve([0, 1].map((c) => Float64Array.of(2, 2, 2, name === "moved" ? c : 2)));
  const page = await body({
    ...{ warnings: ["A gap.", "Out of line."], doubts: ["Out of line."] },
    draws: { chains: 2, draws: 120, readScalar },
    scalars: ["moved", "still"].map((name) => ({ group: "posterior", name, label: name })),
  });
  assert.match(page, /Out of line.*Change in 2 regions.*1 warning to check.*A gap/);
  assert.equal(page.match(/Out of line/g).length, 1);
  assert.match(page, /<h3>moved<.*The same in every draw: still 2\./);
  assert.doesNotMatch(page, /<h3>still/);
});

Deno.test("labels stay text, in volumes, slices and profiles", async () => {
  for (const shape of [[6, 6, 6], [9, 1, 9], [1, 30, 1]] as const) {
    const page = await renderReport(await fakeReport(regularGrid(shape), MARKUP));
    assert.ok(page.includes("&#60;b&#62;bold") && !page.includes("<img id"));
  }
});

Deno.test("every kind of predictor gets its plot, with no NaN from missing voxels", async () => {
  const read = async (row: number, into: Float32Array) => {
    await input.scans.read(row, into);
    if (row === 0) into.fill(NaN);
  };
  const cases: [Predictor, RegExp][] = [
    [{ kind: "number", label: "Age", values: [1, 2, 3, 4] }, /Intensity against Age/],
    [{ kind: "spline", label: "Years", values: [0, 1, 0, 0.5] }, /Intensity against Years/],
    [{ kind: "category", values: [..."abab"], level: "b", reference: "a" }, /Intensity in a and b/],
    [{ kind: "image", label: "T1", read }, /Intensity against T1/],
    [{ kind: "scans", label: "Score", response: [4, 3, 2, 1] }, /Score against intensity/],
  ];
  for (const [predictor, plot] of cases) {
    const page = await body({ scans: { ...input.scans, read }, terms: [{ ...term, predictor }] });
    assert.match(page, plot);
    assert.equal(page.match(/<circle/g)!.length, 2 * 3);
    assert.doesNotMatch(page, /NaN|undefined/);
  }
});

Deno.test("backdrops are the earliest and latest scans, or else their mean", async () => {
  const read = (row: number, into: Float32Array) => Promise.resolve(void into.fill(row || NaN));
  const shown = async (times?: number[]) => {
    const { backdrops } = await readScans({ ...input, scans: { ...input.scans, read, times } }, []);
    return backdrops.map(({ values }) => values[0]);
  };
  assert.deepEqual(await shown([1, 3, 0, 2]), [2, 1]);
  assert.deepEqual(await shown(), [2]);
});

Deno.test("other terms are taken out of the dots, but splines are drawn together", () => {
  const [a, b] = [Float64Array.of(-1, 0, 1), Float64Array.of(1, -2, 1)];
  const course = { intensity: a.map((x, i) => 10 + 2 * x + 3 * b[i]), predictors: [a, b] };
  const separated = (kind: "number" | "spline") => {
    const terms = [2, 3].map((effect) => ({
      ...term,
      predictor: { kind, label: "", values: [] },
      summary: { ...term.summary, mean: Float32Array.of(effect) },
    }));
    return separateEffects(terms, 0, Uint32Array.of(0), course);
  };
  assert.deepEqual([...separated("number").intensity], [8, 10, 12]);
  const effect = { estimate: 2, lower: 1, upper: 4 };
  const line = fittedBand({ x: a, own: a, ...separated("number") }, effect);
  assert.deepEqual([line.lower, line.upper].map((c) => c.map(([, y]) => y)), [[6, 10, 11], [
    9,
    10,
    14,
  ]]);
  const curve = fittedBand({ x: a, own: a, ...separated("spline") }, effect);
  assert.deepEqual(curve.estimate.map(([, y]) => y), [...course.intensity]);
});

Deno.test("the display runs right, forward and up, whatever the file's order", () => {
  const display = new Display(spaceOf(TURNED_GRID), 1);
  assert.deepEqual(display.axes.map((axis) => axis.millimetres), [3, 1, 1]);
  // The first voxel is the rightmost, foremost and lowest.
  assert.deepEqual(display.cellOf([0, 0, 0]), [9, 23, 0]);
});

Deno.test("a coarse display keeps a lone region and the strongest effect, and thick slices whole", () => {
  const cells = new Cells(new Display(spaceOf(regularGrid([4, 1, 1])), 2));
  const numbers = cells.numbers({ regions: [{ id: 300, members: [0] }] });
  assert.deepEqual([...new Uint16Array(numbers.buffer)], [300, 0]);
  assert.deepEqual([...new Int8Array(cells.effect(Float32Array.of(-4, 1, 1, 999), 1).buffer)], [
    -4,
    127,
  ]);
  assert.deepEqual([...cells.scan(Float32Array.of(0, 254, NaN, NaN), [0, 254])], [128, 0]);
  const { axes } = new Display(spaceOf(TURNED_GRID), 2);
  assert.deepEqual(axes.map((axis) => axis.millimetres), [3, 2, 2]);
});

const words = (page) => page.replace(/<[^>]*>/g, " ").replace(/\s+/g, " ");

Deno.test("lesions are counted by kind, and their cards stand likeliest first", async () => {
  const text = words(await body(withLesions(input)));
  assert.match(
    text,
    /4 visits: time 0 · time 1 · time 2 · time 3 1 new .* 0 enlarging .* 1 resolved .*18% or more/,
  );
  assert.match(text, /resolved #2 .*22% darker When by time 3 Probability 0.97 .* 4 minus 3 /);
  assert.match(text, /#2 .* new #1 .*31% brighter When by time 1 Reverted by time 2 .* 2 minus 1 /);
});

Deno.test("with nothing listed, the limit is stated and the candidates are folded away", async () => {
  const page = await body(withLesions(input, 2));
  assert.match(words(page), /No change was detected.*5 mm lesion.*2 regions just under the line/);
  assert.match(page, /<details class="under" >/);
  assert.match(await body(withLesions(input, 1)), /<details class="under" open>/);
});

Deno.test("of many visits a card shows those around the onset, and the end", () => {
  const telling = (onsetScan, endScan) => tellingVisits({ lesion: { onsetScan, endScan } }, 12);
  assert.deepEqual(telling(5, 8), { shown: [3, 4, 7, 11], before: 3, after: 4 });
  assert.deepEqual(telling(12, null), { shown: [0, 10, 11], before: 10, after: 11 });
  assert.deepEqual(tellingVisits({}, 12), { shown: [0, 11], before: 0, after: 11 });
});

Deno.test("a lesion that grows slowly is shown at its height, which ends before it reverts", async () => {
  const rises = [0, 0, 1, 2, 5, 4, 0, 9];
  const scans = {
    labels: rises.map((_, n) => `v${n + 1}`),
    times: [...rises.keys()],
    read: (row, into) => Promise.resolve(void into.fill(10 + rises[row])),
  };
  const [lesions] = withLesions(input).terms;
  const [region] = lesions.summary.regions;
  const regions = [{ ...region, lesion: { ...region.lesion, onsetScan: 3, endScan: 7 } }];
  const terms = [{ ...lesions, summary: { ...lesions.summary, regions } }];
  const text = words(await body(withRegions({ ...input, scans, terms })));
  assert.match(text, /When by v3 Reverted by v7 .* 2: v2 3: v3 5: v5 7: v7 5 minus 2 /);
});

Deno.test("putting verdicts into a report gives what rendering it with them does", async () => {
  const name = `$& <!--count--> <!--/list--> ${MARKUP}`;
  const plain = withLesions(await fakeReport(undefined, name), 1);
  const judgements = plain.reading.entries.map(({ term, place }) => ({
    term,
    place,
    verdict: "accepted",
    note: name,
  }));
  judgements.push({ ...judgements[0], place: `p${plain.reading.subject}_9u1_0` });
  const judged = withRegions(plain, judgements);
  const [before, after] = [await renderReport(plain), await renderReport(judged)];
  assert.match(words(after), /Change in 1 region 2 confirmed.*is no longer found/);
  assert.ok(
    withReading(before, judged.reading) === after && withReading(after, plain.reading) === before,
  );
});

Deno.test("numbers keep three digits, and their whole part", () => {
  const shown = [1234567.8, -0.012345, 2e-7, 0, null].map((value) => number(value));
  assert.deepEqual(shown, ["1,234,568", "−0.0123", "2.00e−7", "0", "–"]);
});

Deno.test("the report can be stopped", async () => {
  await assert.rejects(renderReport({ ...input, signal: AbortSignal.abort() }), StoppedError);
});
