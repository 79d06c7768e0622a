import assert from "node:assert/strict";
import { InputError, StoppedError } from "../../src/errors.ts";
import { coordinates, regularGrid } from "../../src/math/grid.ts";
import { quantile } from "../../src/math/order.ts";
import { Random } from "../../src/math/random.ts";
import { summariseTerm } from "../../src/results/summarise.ts";
import { verdict } from "../../src/results/verdict.ts";
import { fakeDraws, spaceOf } from "./fake_draws.ts";

const term = { key: "time", name: "time", minEffect: 0.5 };
const options = { fdr: 0.05, memoryBytes: 2 ** 24 };
const line = (length: number) => spaceOf(regularGrid([length, 1, 1]));

function near(actual: number | null, expected: number, tolerance: number) {
  assert.ok(Math.abs(actual! - expected) <= tolerance, `${actual} is not near ${expected}`);
}

/** A growing 3×3×2 block that touches a fading 2×2×2 one, on a flipped grid with a hole. */
function twoBlocks() {
  const affine = [[-1, 0, 0, 10], [0, 2, 0, -5], [0, 0, 3, 0], [0, 0, 0, 1]];
  const space = spaceOf({ shape: [9, 7, 5], affine, spaceCode: 1 }, (index) => index % 9 !== 8);
  const centre = Array.from(space.voxels, (index) => {
    const [x, y, z] = coordinates(index, space.grid.shape);
    if (z < 1 || z > 2 || y < 2) return 0;
    if (x >= 1 && x <= 3 && y <= 4) return x === 2 && y === 3 && z === 2 ? 3.8 : 2;
    return x >= 4 && x <= 5 && y <= 3 ? -3 : 0;
  });
  return { space, centre, source: fakeDraws(centre, { sd: 0.1 }) };
}

Deno.test("the maps are those of a normal posterior", async () => {
  const source = fakeDraws([2, -4], { draws: 10_000, sd: 2 });
  const summary = await summariseTerm(source, line(2), term, options);
  near(summary.mean[0], 2, 0.05);
  near(summary.sd[0], 2, 0.05);
  near(summary.z[1], -2, 0.05);
  near(summary.lower[0], 2 - 3.92, 0.12);
  near(summary.upper[1], -4 + 3.92, 0.12);
  near(summary.prob_positive[0], 0.8413, 0.01);
  near(summary.prob_positive[1], 0.0228, 0.005);
});

Deno.test("every voxel's maps are those of its sorted draws, across tiles and blocks", async () => {
  for (const [voxels, draws] of [[1103, 60], [7, 401], [3, 1]]) {
    const source = fakeDraws(Array.from({ length: voxels }, (_, v) => v % 5 - 2), { draws });
    const summary = await summariseTerm(source, line(voxels), term, {
      ...options,
      memoryBytes: 3e5,
    });
    for (let v = 0; v < voxels; v++) {
      const own = Array.from({ length: 2 * draws }, (_, row) => source.values[row * voxels + v]);
      const mean = own.reduce((sum, x) => sum + x) / own.length;
      near(summary.mean[v], mean, 1e-6);
      near(
        summary.sd[v],
        Math.hypot(...own.map((x) => x - mean)) / Math.sqrt(own.length - 1),
        1e-6,
      );
      near(summary.lower[v], quantile(own, 0.025), 1e-6);
      near(summary.upper[v], quantile(own, 0.975), 1e-6);
      near(summary.prob_positive[v], own.filter((x) => x > 0).length / own.length, 1e-6);
    }
  }
});

Deno.test("regions have the right sign, place, size and change", async () => {
  const { space, centre, source } = twoBlocks();
  const summary = await summariseTerm(source, space, term, options);
  assert.deepEqual([...summary.detected], centre.map(Math.sign));
  const [growing, fading] = summary.regions;
  assert.deepEqual(summary.regions.map((r) => r.direction), ["growing", "fading"]);
  assert.deepEqual([growing.centre, fading.centre], [[8, 1, 4.5], [5.5, 0, 4.5]]);
  assert.deepEqual(growing.volume, { estimate: 108, lower: 108, upper: 108 });
  assert.deepEqual([summary.growingVolume.estimate, summary.fadingVolume.estimate], [108, 48]);
  assert.deepEqual([growing.peakVoxel, growing.probability], [[2, 3, 2], 1]);
  near(growing.peakChange, 3.8, 0.03);
  near(growing.meanChange.estimate, 2.1, 0.01);
  near(fading.meanChange.upper - fading.meanChange.lower, 3.92 * 0.1 / Math.sqrt(8), 0.03);
});

Deno.test("a region's volume is uncertain by the voxels on its rim", async () => {
  // Each of the two rim voxels is beyond the least effect in half of the draws.
  const source = fakeDraws([0, 0.5, 3, 3, 3, 0.5, 0], { sd: 0.1 });
  const { regions } = await summariseTerm(source, line(7), term, options);
  assert.equal(regions[0].voxels, 3);
  assert.deepEqual(regions[0].volume, { estimate: 4, lower: 3, upper: 5 });
});

Deno.test("the memory budget bounds each read and changes nothing", async () => {
  const { space, source } = twoBlocks();
  const expected = await summariseTerm(source, space, term, options);
  for (const memoryBytes of [800, 7000, 50_000]) {
    const readBlock: typeof source.readBlock = (name, start, count, into) => {
      assert.ok(into.buffer.byteLength <= memoryBytes);
      return source.readBlock(name, start, count, into);
    };
    const small = { ...options, memoryBytes };
    assert.deepEqual(await summariseTerm({ ...source, readBlock }, space, term, small), expected);
  }
});

Deno.test("under an exact posterior the false discovery rate is held, and not wasted", async () => {
  // Effects are N(0, 4) and seen with unit noise, so the posterior is N(0.8 y, 0.8).
  const random = Random.seeded(3);
  const truth = random.normals(4000).map((x) => 2 * x);
  const centre = truth.map((effect) => 0.8 * (effect + random.normal()));
  const source = fakeDraws(centre, { sd: Math.sqrt(0.8) });
  const summary = await summariseTerm(source, line(4000), term, options);
  const wrong = summary.detected.filter((sign, i) => sign !== 0 && sign * truth[i] <= 0.5);
  near(wrong.length / summary.detectedVoxels, 0.05, 0.015);
});

Deno.test("a rate finer than the draws can count still finds a sure effect, and only that", async () => {
  const centre = Float32Array.from({ length: 2000 }, (_, v) => v < 30 ? 8.5 : v < 60 ? 3 : 0);
  for (const fdr of [0.001, 1e-5]) {
    const { detected } = await summariseTerm(fakeDraws(centre), line(2000), term, {
      ...options,
      fdr,
    });
    assert.deepEqual(detected, Int8Array.from(centre, (effect) => +(effect > 8)));
  }
});

const rates = { errors: 1, errorScale: 0.3, lesions: 1 };

Deno.test("a lesion's volume ends at half its height, or at its outline if it has no slope", async () => {
  const source = fakeDraws([0, 2, 10, 10, 10, 7, 0, 1, 0, 0, 1], { sd: 0.2 });
  const lesion = { kind: "new", probability: 1, percentChange: 10, score: 9 };
  const candidates = [
    { ...lesion, members: Uint32Array.of(2, 3, 4), steadiness: 1 },
    { ...lesion, members: Uint32Array.of(8, 9), steadiness: 0 },
  ];
  const proposal = { candidates, rates, regionFdr: 0.2, slopePerPercent: 1 };
  const { regions } = await summariseTerm(source, line(11), term, { ...options, proposal });
  assert.deepEqual(regions.map(({ volume }) => volume.estimate), [4, 2]);
});

Deno.test("the posterior outlines a lesion, beyond the first look's and apart from the next", async () => {
  const source = fakeDraws([5, 5, 5, 10, 10, 1, 0, 0, 8, 8, 8, 8, 0], { sd: 0.05 });
  const lesion = { kind: "new", probability: 1, percentChange: 10, score: 9, steadiness: 1 };
  const candidates = [[3, 4, 5], [8], [10, 11]].map((own) => (
    { ...lesion, members: Uint32Array.from(own) }
  ));
  const proposal = { candidates, rates, regionFdr: 0.2, slopePerPercent: 1 };
  const { regions } = await summariseTerm(source, line(13), term, { ...options, proposal });
  assert.deepEqual(regions.map(({ members }) => [...members]), [[0, 1, 2, 3, 4], [8, 9], [10, 11]]);
});

Deno.test("a list of lesions with no candidate is empty", async () => {
  const proposal = { candidates: [], rates, regionFdr: 0.2, slopePerPercent: 1 };
  const summary = await summariseTerm(fakeDraws([9, 0]), line(2), term, { ...options, proposal });
  assert.deepEqual([summary.detectedVoxels, summary.regions], [0, []]);
});

Deno.test("short or slow chains around zero detect nothing, though some never cross it", async () => {
  for (const settings of [{ draws: 6 }, { draws: 50, rho: 0.96 }]) {
    const source = fakeDraws(new Float32Array(10_000), settings);
    const summary = await summariseTerm(source, line(10_000), { ...term, minEffect: 0 }, options);
    assert.ok(summary.prob_positive.includes(1));
    assert.deepEqual([summary.detectedVoxels, summary.regions], [0, []]);
    assert.ok(summary.diagnostics.essBulk! < 20);
  }
});

Deno.test("R-hat covers the mask, and the effective sample size the detected voxels", async () => {
  const source = fakeDraws(new Float32Array(300), { draws: 400, sd: 0.1 });
  const slow = fakeDraws([5], { draws: 400, rho: 0.8, sd: 0.1 });
  slow.values.forEach((value, row) => source.values[row * 300] = value);
  for (let row = 0; row < 400; row++) source.values[row * 300 + 7] += 0.3;
  const { diagnostics } = await summariseTerm(source, line(300), term, options);
  assert.ok(diagnostics.rhatMax! > 1.5 && diagnostics.rhat99! < 1.02);
  near(diagnostics.essBulk, 800 / 9, 40);
});

Deno.test("chains that disagree on a region's mean have not converged, though no voxel shows it", async () => {
  const source = fakeDraws(Array.from({ length: 900 }, (_, v) => v < 400 ? 5 : 0), { draws: 400 });
  const judge = async () => {
    const { diagnostics } = await summariseTerm(source, line(900), term, options);
    assert.ok(diagnostics.rhat99! < 1.05 && diagnostics.essBulk! > 100);
    return verdict([diagnostics], source);
  };
  assert.ok((await judge()).converged);
  // A tenth of a voxel's standard deviation is twice that of the mean of 400.
  source.values.forEach((_, i) => source.values[i] += i < 400 * 900 && i % 900 < 400 ? 0.1 : 0);
  const { converged, sentences } = await judge();
  assert.ok(!converged);
  assert.match(sentences.join(" "), /mean change of a region has an R-hat of 1\.[3-6]/);
});

Deno.test("one draw gives maps and no diagnostics, and none is refused", async () => {
  const one = fakeDraws([9, 0], { chains: 1, draws: 1 });
  const summary = await summariseTerm(one, line(2), term, options);
  assert.deepEqual([summary.mean, summary.detectedVoxels], [one.values, 0]);
  assert.deepEqual(Object.values(summary.diagnostics), [null, null, null, null, null]);
  await assert.rejects(summariseTerm({ ...one, draws: 0 }, line(2), term, options), InputError);
});

Deno.test("a signal from the event loop stops the summary between blocks", async () => {
  const { space, source } = twoBlocks();
  const controller = new AbortController();
  setTimeout(() => controller.abort());
  const stoppable = { ...options, memoryBytes: 800, signal: controller.signal };
  await assert.rejects(summariseTerm(source, space, term, stoppable), StoppedError);
});
