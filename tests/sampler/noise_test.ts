/** The updates of the noise and of the effects' scale, each against its distribution worked out anew. */
import assert from "node:assert/strict";
import { determinant, Matrix } from "ml-matrix";
import { Cholesky } from "../../src/math/dense.ts";
import { Random } from "../../src/math/random.ts";
import { normal } from "../../src/model/hyperpriors.ts";
import { EffectsPrior } from "../../src/sampler/lattice/effects_prior.ts";
import { overrelaxNoise } from "../../src/sampler/lattice/noise_update.ts";
import {
  dataOf,
  holedSpace,
  latticePoints,
  meanOf,
  openSampler,
  priors,
  quasiMatern,
  sdOf,
} from "./small_problem.ts";

const [LATTICE, SPACING] = [[12, 1, 1], [1, 1, 1]];
const [IMAGES, NUGGET] = [6, 0.05];

/** The largest z-score of the mean changes, which are zero if the update keeps the distribution. */
function worstScore(changes) {
  return Math.max(...changes[0].map((_, i) => {
    const column = changes.map((change) => change[i]);
    return Math.abs(meanOf(column) / sdOf(column)) * Math.sqrt(column.length);
  }));
}

/** Geweke's test: parameters from the prior, a periodogram from them, and then one update. */
async function noiseChanges(claimedImages = IMAGES) {
  const random = Random.seeded(3);
  const space = holedSpace([9, 1, 1]);
  const scans = [0, 1].map(() => random.normals(space.voxels.length));
  const choices = { q: 1, lattice: LATTICE, priors: { ...priors(), leastNugget: NUGGET } };
  using sampler = await openSampler(dataOf(space, scans, [[0, 1]]), choices);
  const { noise } = sampler.model;
  return Array.from({ length: 3000 }, () => {
    const before = [0.3, 1, 1, 1].map((sd) => sd * random.normal());
    if (!noise.admits(before)) return [];
    const [sd, odds, range, smoothness] = before.map(Math.exp);
    const share = (1 - NUGGET) * (odds / (1 + odds)) ** 2;
    const spectrum = quasiMatern(LATTICE, SPACING, { sd, share, range, smoothness });
    const power = new Float32Array(noise.frequencies.count);
    latticePoints(LATTICE).forEach(([k]) =>
      power[Math.min(k, LATTICE[0] - k)] += spectrum[k] * 2 * random.gamma(IMAGES / 2)
    );
    const periodograms = [{ images: claimedImages, power, spectrum: noise.errorSpectrum }];
    const after = overrelaxNoise({ noise, periodograms }, before, 0.3, random);
    return [after.flatMap((x, i) => [x - before[i], x * x - before[i] ** 2])];
  }).flat();
}

Deno.test("the noise's update keeps its posterior, and would not if it were slightly wrong", async () => {
  const changes = await noiseChanges();
  assert.ok(meanOf(changes.map(([change]) => Number(change !== 0))) > 0.5, "it hardly moves");
  assert.ok(worstScore(changes) < 3.3, `z = ${worstScore(changes)}`);

  assert.ok(worstScore(await noiseChanges(1.05 * IMAGES)) > 4, "5% more images went unseen");
  const { logDeterminant } = Cholesky.prototype;
  Cholesky.prototype.logDeterminant = () => 0;
  try {
    assert.ok(worstScore(await noiseChanges()) > 4, "a missing Jacobian went unseen");
  } finally {
    Cholesky.prototype.logDeterminant = logDeterminant;
  }
});

Deno.test("the effects' scale keeps its matrix-t posterior, and would not if it were slightly wrong", () => {
  const [size, images, random] = [3, 4, Random.seeded(4)];
  const gammas = random.normals(size * images);
  const rows = Matrix.from1DArray(images, size, [...gammas]);
  const freedom = size + 0.1;
  const grid = Array.from({ length: 4000 }, (_, i) => -3 + i * 0.0015);
  let total = 0;
  const cumulative = grid.map((x) => {
    const scale = Matrix.eye(size).mul(Math.exp(2 * x) / freedom);
    const updated = rows.transpose().mmul(rows).add(scale);
    return total += Math.exp(-x * x / 2) * determinant(scale) ** (freedom / 2) /
      determinant(updated) ** ((freedom + images) / 2);
  });
  const changes = (prior) =>
    Array.from({ length: 4000 }, () => {
      const level = total * random.uniform();
      const logScale = grid[cumulative.findIndex((sum) => sum >= level)];
      const moved = prior.overrelaxScale({ gammas, logScale }, random);
      return [moved - logScale, moved ** 2 - logScale ** 2];
    });
  assert.ok(worstScore(changes(new EffectsPrior(size, images, normal(0, 1)))) < 3.3);
  assert.ok(worstScore(changes(new EffectsPrior(size, images, normal(0.2, 1)))) > 4);
});

Deno.test("with little imputed, the noise's update changes its distance from the mode too", async () => {
  const random = Random.seeded(5);
  const space = holedSpace([9, 1, 1]);
  const scans = [0, 1].map(() => random.normals(space.voxels.length));
  using sampler = await openSampler(dataOf(space, scans, [[0, 1]]), { q: 1, lattice: LATTICE });
  const { noise } = sampler.model;
  const power = new Float32Array(noise.frequencies.count);
  noise.frequencies.forEach((index, _, weight) => void (power[index] = 200 * weight));
  const evidence = { noise, periodograms: [{ images: 200, power, spectrum: noise.errorSpectrum }] };
  let parameters = [0, -1, -1, 0];
  const logSds = Array.from(
    { length: 600 },
    () => (parameters = overrelaxNoise(evidence, parameters, 0.1, random))[0],
  );
  const centred = (values) => values.map((x) => x - meanOf(values));
  const distances = centred(centred(logSds).map(Math.abs));
  const lagged = meanOf(distances.slice(1).map((x, i) => x * distances[i])) / sdOf(distances) ** 2;
  assert.ok(lagged < 0.45, `the distances have a correlation of ${lagged}`);
});
