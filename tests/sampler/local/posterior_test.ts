/** The whole local sampler, from its own start, against posteriors that are worked out otherwise. */
import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { coordinates, voxelCount } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { smooth } from "../../../src/math/smooth.ts";
import { gatherEvidence } from "../../../src/sampler/local/evidence.ts";
import { findPlaces } from "../../../src/sampler/local/patches.ts";
import { bases, drawEffects, holedGeometry, simulate } from "./model.ts";

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const rootMeanSquare = (values) => Math.sqrt(mean(values.map((value) => value * value)));
const fullGeometry = (shape, spacing) => ({
  shape,
  spacing,
  cells: Uint32Array.from({ length: voxelCount(shape) }, (_, cell) => cell),
});

Deno.test("with one component the local sampler gives the dense posterior, unless it is 5% too hot", async () => {
  const geometry = holedGeometry([9, 7, 4], [0.8, 1.1, 3]);
  const [{ shape, rows }] = bases(geometry, 1);
  const { evidence } = simulate([{ shape, rows }], Random.seeded(1));
  assert.ok(findPlaces(evidence, geometry).length > 0, "no patch would be swept");
  const design = Matrix.zeros(rows.length, voxelCount(shape));
  rows.forEach((row, v) => row.forEach(([knot, w]) => design.set(v, knot, w * evidence.scale[v])));
  const weighed = design.transpose().mulRowVector([...evidence.precision]);
  const spread = design.mmul(inverse(weighed.mmul(design).add(Matrix.eye(design.columns))));
  const centre = spread.mmul(weighed.mmul(Matrix.columnVector([...evidence.estimate]))).to1DArray();
  const covariance = spread.mmul(design.transpose());
  const sd = covariance.diag().map(Math.sqrt);

  const errors = async (temperature) => {
    const [draws] = await drawEffects(evidence, geometry, {
      q: 1,
      warmup: 50,
      draws: 4000,
      temperature,
    });
    const scores = sd.map((own, v) => draws.map((draw) => (draw[v] - centre[v]) / own));
    const correlations = sd.slice(1).map((own, v) =>
      mean(scores[v].map((z, i) => z * scores[v + 1][i])) - covariance.get(v, v + 1) / own / sd[v]
    );
    return {
      mean: rootMeanSquare(scores.map(mean)),
      variance: mean(scores.map((own) => rootMeanSquare(own) ** 2)) - 1,
      correlation: rootMeanSquare(correlations),
    };
  };
  const [right, hot] = [await errors(1), await errors(1.05)];
  assert.ok(right.mean < 0.03 && right.correlation < 0.03, JSON.stringify(right));
  assert.ok(
    Math.abs(right.variance) < 0.015 && hot.variance > 0.015,
    `${right.variance}, ${hot.variance}`,
  );
});

/** The posterior mean and variance of a product of three normals. Two are summed over, one is exact. */
function productPosterior(estimate, precision) {
  let [total, first, second] = [0, 0, 0];
  for (let a = 0.005; a < 6; a += 0.01) {
    for (let b = 0.005; b < 6; b += 0.01) {
      const prior = (a * b) ** 2, marginal = prior + 1 / precision;
      const weight = Math.exp(-(a * a + b * b + estimate ** 2 / marginal) / 2) /
        Math.sqrt(marginal);
      const centre = estimate * prior / marginal;
      total += weight;
      first += weight * centre;
      second += weight * (centre ** 2 + prior / marginal / precision);
    }
  }
  return { centre: first / total, variance: second / total - (first / total) ** 2 };
}

Deno.test("with three components it gives the posterior by quadrature, unless it is 5% too hot", async () => {
  // Voxels this coarse each have knots of their own, and so are independent.
  const geometry = fullGeometry([12, 10, 8], [5, 5, 5]);
  const levels = [0.3, -1.2, 2, -9];
  const levelOf = (v) => coordinates(v, geometry.shape)[2] >> 1;
  const filled = (value) => Float32Array.from(geometry.cells, value);
  const evidence = {
    estimate: filled((v) => levels[levelOf(v)]),
    precision: filled(() => 4),
    scale: filled(() => 1),
  };
  assert.equal(findPlaces(evidence, geometry).length, 1);
  const exact = levels.map((level) => productPosterior(level, 4));
  const errors = async (temperature) => {
    const [draws] = await drawEffects(evidence, geometry, {
      q: 3,
      warmup: 30,
      draws: 500,
      temperature,
    });
    return exact.map(({ centre, variance }, level) => {
      const gaps = draws.flatMap((draw) => [...draw.subarray(240 * level, 240 * (level + 1))])
        .map((value) => (value - centre) / Math.sqrt(variance));
      return Math.max(Math.abs(mean(gaps)), Math.abs(rootMeanSquare(gaps) ** 2 - 1));
    });
  };
  const [right, hot] = [await errors(1), await errors(1.05)];
  assert.ok(right.every((error) => error < 0.015), `${right}`);
  assert.ok(hot.every((error) => error > 0.015), `${hot}`);
});

Deno.test("the local sampler's chains differ, and do not depend on the threads that they share", async () => {
  const geometry = holedGeometry([22, 13, 9], [1, 1.2, 3]);
  const { evidence } = simulate(bases(geometry, 3), Random.seeded(2));
  const run = (threads) =>
    drawEffects(evidence, geometry, { q: 3, chains: 3, warmup: 0, draws: 4, threads });
  const bits = (effects) =>
    effects.map((chain) => chain.map(({ buffer }) => new Uint32Array(buffer)));
  const alone = bits(await run(1));
  assert.notDeepEqual(alone[0], alone[1]);
  for (const threads of [2, 3]) assert.deepEqual(bits(await run(threads)), alone);
});

Deno.test("the evidence is each voxel's least squares, with the error of a lesion-sized mean", async () => {
  const geometry = fullGeometry([40, 40, 30], [1, 1, 1]);
  const times = [2020, 2020.5, 2023];
  const gather = (scans) =>
    gatherEvidence(
      {
        space: { voxels: geometry.cells },
        read: (row, into) => Promise.resolve(into.set(scans[row])),
        readNoiseScale: (into) => Promise.resolve(into.fill(2)),
        lesionPrior: {
          tissue: 100,
          readDiffuse: (into) => Promise.resolve(into.fill(0).fill(0.25, 1, 3)),
          readShare: (into) => Promise.resolve(into.fill(1).fill(0.5, 0, 1)),
        },
      },
      times,
      geometry,
      3,
      () => Promise.resolve(),
    );
  const scans = times.map((_, row) =>
    Float32Array.from(Random.seeded(row).normals(geometry.cells.length), (x) => 6 * x)
  );
  const blurred = scans.map((scan) => scan.slice());
  [[1, 2, 7], [1, NaN, 7], [NaN, NaN, 7]].forEach((series, v) =>
    series.forEach((y, row) => scans[row][v] = y)
  );
  const { estimate, precision, scale, noiseSd } = await gather(scans);
  const variance = (2 * noiseSd) ** 2;
  const expected = [2, 2 - 0.25, 0, 31 / 6 * 0.5 ** 2, 4.5, 0, 0.5];
  [...estimate.slice(0, 3), ...precision.slice(0, 3).map((p) => p * variance), scale[0] / scale[1]]
    .forEach((value, i) => assert.ok(Math.abs(value - expected[i]) < 1e-4, `${i}: ${value}`));
  assert.ok(Math.abs(noiseSd / 3 - 1) < 0.08, `${noiseSd}`);
  // A blur of 0.7 leaves a quarter of one voxel's error, but (1 + 0.7² / 1.3²)^(−3/4) of a lesion's.
  blurred.forEach((scan) => smooth(scan, geometry.shape, [0.7, 0.7, 0.7]));
  const kept = (await gather(blurred)).noiseSd / noiseSd;
  assert.ok(Math.abs(kept - 0.826) < 0.04, `${kept}`);
  await assert.rejects(
    gather([scans[0], ...[1, 2].map(() => scans[0].map(() => NaN))]),
    /no voxel of the mask is seen at two times/,
  );
});
