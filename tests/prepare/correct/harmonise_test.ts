import assert from "node:assert/strict";
import { StoppedError } from "../../../src/errors.ts";
import { coordinates, regularGrid, type Triple, voxelCount } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { drawNoise } from "../../../src/simulate/phantom_scanner.ts";
import { difference, excessKurtosis, mean, phantomStudy, rms, run } from "./study.ts";

/** The standard deviation of a difference of two phantom visits that differ by noise alone. */
const NOISE = 4 * Math.SQRT2;
const FAULTS = { biasField: 0.3, misregistration: 0.5, otherProtocol: [1] };

function within(value: number, low: number, high: number) {
  assert.ok(value > low && value < high, `${value} is not between ${low} and ${high}`);
}

/** The regression of the change found on the true change. */
function shareKept(change: Float32Array, truth: Float32Array) {
  return mean(truth.map((value, i) => value * change[i])) / rms(truth) ** 2;
}

Deno.test("a known gain is measured and removed, and lesions keep their size", async () => {
  const study = phantomStudy({});
  const { grid, voxels } = study.space;
  const gain = Float32Array.from(voxels, (v) => Math.exp(coordinates(v, grid.shape)[1] / 90 - 0.3));
  study.scans[1] = study.scans[1].map((value, i) => value * gain[i]);
  const { change, scans, checks, noiseScale } = await run(study);
  within(rms(change.map((value, i) => value - study.truth[i])) / NOISE, 0.95, 1.05);
  within(shareKept(change, study.truth), 0.93, 1.07);
  within(mean(noiseScale.filter((_, i) => study.truth[i])), 0.8, 1.15);
  const againstMean = gain.map((value) => 2 * value / (1 + value)).sort();
  [0.02, 0.98].forEach((level, k) => {
    within(scans[1].gainRange[k] - againstMean[Math.floor(level * gain.length)], -0.015, 0.015);
  });
  assert.deepEqual(checks, []);
});

Deno.test("a half-voxel shift is measured, and most of its error removed", async () => {
  const study = phantomStudy({ change: false, misregistration: 0.5 });
  const { change, scans, checks } = await run(study);
  within((scans[0].shiftMm + scans[1].shiftMm) / (182 / 46), 0.4, 0.6);
  const excess = (values: Float32Array) => rms(values) ** 2 - NOISE ** 2;
  within(excess(change) / excess(difference(study.scans)), 0, 0.4);
  assert.deepEqual(checks, []);
});

/** A pair in 3 mm slices. The second is `later` of the anatomy, with a lesion. Noise has variance 1. */
async function slicedPair(later) {
  const grid = regularGrid([64, 64, 12], [1, 1, 3]);
  const voxels = Uint32Array.from({ length: voxelCount(grid.shape) }, (_, v) => v)
    .filter((v) => Math.hypot(v % 64 - 31.5, (v >> 6) % 64 - 31.5) < 31);
  const image = (value) => Float32Array.from(voxels, (v) => value(...coordinates(v, grid.shape)));
  const anatomy = (x, y, z) => 100 + 30 * Math.sin(x / 3 + z * z) * Math.cos(y / 4 + z);
  const truth = image((x, y, z) => 30 * Number(Math.hypot(x - 30, y - 34, 3 * (z - 5)) < 4));
  const random = Random.seeded(4);
  const second = image((...at) => later(anatomy, ...at)).map((value, i) => value + truth[i]);
  const scans = [image(anatomy), second].map((scan) => scan.map((x) => x + random.normal()));
  const { change } = await run({ space: { grid, voxels }, scans, times: [0, 1] });
  const excess = (values) => rms(values.map((value, i) => value - truth[i])) ** 2 - 2;
  return { left: excess(change) / excess(difference(scans)), kept: shareKept(change, truth) };
}

Deno.test("each thick slice loses its own gain and displacement, and a lesion stays", async () => {
  const { left, kept } = await slicedPair((anatomy, x, y, z) =>
    z % 2 ? 1.05 * anatomy(x + 0.8, y - 0.5, z) : anatomy(x, y, z)
  );
  within(left, 0, 0.15);
  within(kept, 0.9, 1.05);
});

Deno.test("a deformation that is finer than the gain's window is removed, and a lesion stays", async () => {
  const { left, kept } = await slicedPair((anatomy, x, y, z) =>
    anatomy(x + Math.sin(y / 8), y + Math.cos(x / 8), z)
  );
  within(left, 0, 0.25);
  within(kept, 0.9, 1.05);
});

Deno.test("a shift is removed at the mask's surface, where outer neighbours are unknown", async () => {
  const study = phantomStudy({ change: false, misregistration: 0.5, scalpInMask: true });
  const { grid: { shape: [nx, ny] }, voxels } = study.space;
  const inside = new Set(voxels);
  const onSurface = (_: number, i: number) =>
    [1, nx, nx * ny].some((by) => !inside.has(voxels[i] - by) || !inside.has(voxels[i] + by));
  const excess = (values: Float32Array) => rms(values.filter(onSurface)) ** 2 - NOISE ** 2;
  const { change } = await run(study);
  within(excess(change) / excess(difference(study.scans)), 0, 0.15);
});

Deno.test("with no change but every fault, the difference over w is near Gaussian", async () => {
  const study = phantomStudy({ ...FAULTS, change: false, scalpInMask: true, misregistration: 0.7 });
  const { change, noiseScale, checks } = await run(study);
  within(excessKurtosis(change), 1, Infinity);
  within(excessKurtosis(change.map((value, i) => value / noiseScale[i])), -0.3, 0.5);
  within(noiseScale.toSorted()[noiseScale.length >> 1], 0.98, 1.02);
  assert.deepEqual(checks.map(({ row }) => row), [null]);
  assert.match(checks[0].message, /scalp/);
});

Deno.test("a mask that takes in a dark scalp is reported", async () => {
  const study = phantomStudy({ shape: [91, 109, 1], scalpInMask: true });
  const brain = new Set(phantomStudy({ shape: [91, 109, 1] }).space.voxels);
  const darken = (value: number, i: number) => brain.has(study.space.voxels[i]) ? value : 30;
  const { checks } = await run({ ...study, scans: study.scans.map((scan) => scan.map(darken)) });
  assert.deepEqual(checks.map(({ row }) => row), [null]);
  assert.match(checks[0].message, /beyond the brain/);
});

Deno.test("w covers bright edges when fluid is bright, as on T2", async () => {
  const study = phantomStudy({ change: false, misregistration: 0.8 });
  study.scans = study.scans.map((scan) => scan.map((value) => 100 + Math.abs(value - 122)));
  const { change, noiseScale } = await run(study);
  const standardised = change.map((value, i) => value / noiseScale[i]);
  within(excessKurtosis(standardised) / excessKurtosis(change), -0.1, 0.3);
});

Deno.test("a change of protocol does not pass for change in stable lesions", async () => {
  const study = phantomStudy({ change: false, otherProtocol: [1] });
  const { change } = await run(study);
  const inTissue = (values: Float32Array) => rms(values.filter((_, i) => study.scans[0][i] > 130));
  within(inTissue(change), 0, 1.25 * NOISE);
  within(rms(change) / rms(difference(study.scans)), 0, 0.75);
});

Deno.test("with many visits w follows scatter about the trend, and not the trend", async () => {
  const study = phantomStudy({ shape: [110, 130, 1], visits: 8 });
  const { grid, voxels } = study.space;
  const ghost = (i: number) => Math.abs(coordinates(voxels[i], grid.shape)[1] - 65) < 4;
  const random = Random.seeded(1);
  study.scans = study.scans.map((scan) => scan.map((v, i) => v + +ghost(i) * 12 * random.normal()));
  const { noiseScale, change, checks } = await run(study);
  within(mean(noiseScale.filter((_, i) => ghost(i))), 1.4, 3.5);
  within(mean(noiseScale.filter((_, i) => study.truth[i] && !ghost(i))), 0.8, 1.15);
  within(shareKept(change, study.truth), 0.9, 1.1);
  assert.deepEqual(checks, []);
});

Deno.test("the empty part of a visit becomes missing and leaves no seam", async () => {
  const study = phantomStudy({
    shape: [36, 44, 36],
    visits: 3,
    change: false,
    biasField: 0.3,
    truncatedVisit: 2,
  });
  const { written, change, checks, noiseScale } = await run(study);
  study.scans[2].forEach((value, i) => assert.ok(value !== 0 || Number.isNaN(written[2][i])));
  assert.ok(written[0].every(Number.isFinite) && noiseScale.every((w) => w > 0 && w < 5));
  within(rms(change.filter(Number.isFinite)) / NOISE, 0.85, 1.2);
  within(rms(difference(written.slice(0, 2))) / NOISE, 0.85, 1.2);
  assert.deepEqual(checks.map(({ row }) => row), [2]);
  assert.match(checks[0].message, /empty in 1\d% of the mask/);
});

Deno.test("a gap loses its dimmed border and no more, also if it came in as missing", async () => {
  for (const fade of [[], [0.5], [0.25, 0.5, 0.75]]) {
    const study = phantomStudy({ shape: [91, 109, 1], change: false });
    const { grid, voxels } = study.space;
    const row = (i: number) => coordinates(voxels[i], grid.shape)[1] - 20;
    study.scans[1] = study.scans[1].map((v, i) => row(i) < 0 ? NaN : v * (fade[row(i)] ?? 1));
    const { written } = await run(study);
    written[1].forEach((value, i) => {
      const central = Math.abs(coordinates(voxels[i], grid.shape)[0] - 45) < 12;
      if (row(i) < fade.length) assert.ok(Number.isNaN(value));
      else if (central || row(i) >= fade.length + 4) assert.ok(Number.isFinite(value));
    });
    assert.ok(written[0].every(Number.isFinite));
  }
});

Deno.test("what one scan alone sees does not count as its disagreement with the other", async () => {
  const whole = { shape: [24, 29, 24] as Triple, misregistration: 0.5, biasField: 0.3 };
  const [cut, uncut] = [
    await run(phantomStudy({ ...whole, truncatedVisit: 1 })),
    await run(phantomStudy(whole)),
  ];
  within(cut.scans[0].residual / uncut.scans[0].residual, 0.7, 1.4);
});

Deno.test("poor alignment, an outlying scan and background in the mask are reported", async () => {
  const shape: Triple = [182, 218, 1];
  for (const misregistration of [2, 6]) {
    const { checks } = await run(phantomStudy({ shape, misregistration }));
    assert.match(checks.map(({ message }) => message).join(), /poorly aligned/);
  }
  const study = phantomStudy({ shape, visits: 4 });
  study.scans[2] = phantomStudy({ shape, visits: 4, noise: 20 }).scans[2];
  const { checks } = await run(study);
  assert.deepEqual(checks.map(({ row }) => row), [2]);
  assert.match(checks[0].message, /outlier/);

  const half = phantomStudy({ shape });
  const dim = (value: number, i: number) => i < 0.35 * half.truth.length ? value / 50 : value;
  half.scans = half.scans.map((scan) => scan.map(dim));
  assert.match((await run(half)).checks[0].message, /background/);
});

Deno.test("rescaling the intensities only rescales the output", async () => {
  const study = phantomStudy({ ...FAULTS, shape: [46, 54, 10] });
  const plain = await run(study);
  const scaled = await run({ ...study, scans: study.scans.map((s) => s.map((v) => v / 275)) });
  within(rms(scaled.change.map((value, i) => value * 275 - plain.change[i])), -1, 0.01);
  within(rms(scaled.noiseScale.map((value, i) => value - plain.noiseScale[i])), -1, 0.001);
});

Deno.test("images without anatomy, and tiny ones, pass through unchanged", async () => {
  const cases: [Triple, number][] = [
    [[20, 20, 20], 0],
    [[20, 20, 20], 100],
    [[900, 1, 1], 0],
    [[3, 3, 2], 100],
    [[1, 1, 1], 100],
  ];
  for (const [shape, offset] of cases) {
    const voxels = new Uint32Array(voxelCount(shape)).map((_, i) => i);
    const bump = (i: number) =>
      8 * Math.exp(-(Math.hypot(...coordinates(i, shape).map((at) => at - 8)) ** 2) / 30);
    const times = [0, 1, 2];
    const scans = times.map((time) =>
      drawNoise(shape, 1, Random.seeded(time)).map((error, i) => offset + time * bump(i) + error)
    );
    const result = await run({ space: { grid: regularGrid(shape), voxels }, scans, times });
    assert.deepEqual(result.written, scans);
    assert.ok(!result.corrected && result.noiseScale.every((w) => w === 1));
  }
});

Deno.test("identical and wholly missing scans give finite results", async () => {
  const study = phantomStudy({ shape: [60, 72, 1], visits: 3 });
  const [first] = study.scans;
  const copies = await run({ ...study, scans: [first, first, first] });
  within(rms(copies.change), -1, 1e-4);
  assert.ok(copies.noiseScale.every((w) => w === 1));
  study.scans[1].fill(NaN);
  const gap = await run(study);
  assert.ok(gap.change.every(Number.isFinite) && gap.noiseScale.every(Number.isFinite));
  assert.ok(gap.written[1].every(Number.isNaN));
});

Deno.test("an aborted signal stops the work", async () => {
  const study = phantomStudy({ shape: [40, 48, 1] });
  await assert.rejects(run(study, { signal: AbortSignal.abort() }), StoppedError);
});
