/** Imputation where it is hard: smooth noise, and masks that differ from visit to visit. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { Matrix, solve } from "ml-matrix";
import { fit } from "../../mod.ts";
import { Random } from "../../src/math/random.ts";
import { sweep } from "../../src/sampler/chain.ts";
import { impute, MOST_ITERATIONS } from "../../src/sampler/lattice/impute.ts";
import { solveWarnings } from "../../src/sampler/lattice/mover.ts";
import { createPhantom } from "../../src/simulate/phantom.ts";
import { writeVisits } from "../../src/simulate/studies.ts";
import { QUICK } from "../run/small_study.ts";
import { scratch } from "../store/faults.ts";
import { openInMemory, pose } from "./in_memory.ts";
import {
  covariance,
  dataOf,
  holedSpace,
  latticePoints,
  maskPoints,
  noPause,
  openSampler,
  quasiMatern,
  readImage,
} from "./small_problem.ts";

Deno.test("under a spectrum that spans six orders, imputation is kriging to within its tolerance", async () => {
  const [lattice, space] = [[16, 15, 1], holedSpace([10, 9, 1])];
  const [all, points] = [latticePoints(lattice), maskPoints(space)];
  const parameters = [1, 1e5, 4, 5];
  const share = (1 + 1 / parameters[1]) ** -2;
  const spectrum = quasiMatern(lattice, [1, 1, 1], { sd: 1, share, range: 4, smoothness: 5 });
  assert.ok(Math.max(...spectrum) > 1e6 * Math.min(...spectrum));
  const whole = covariance(lattice, spectrum, all);
  const inside = points.map(([x, y]) => x + lattice[0] * y);
  const white = Matrix.columnVector([...Random.seeded(1).normals(all.length)]);
  const field = covariance(lattice, spectrum.map(Math.sqrt), all).mmul(white).to1DArray();
  const image = Float32Array.from(inside, (v) => field[v]);
  const kriged = whole.selection([...all.keys()], inside)
    .mmul(solve(whole.selection(inside, inside), Matrix.columnVector([...image]))).to1DArray();

  const data = dataOf(space, [image, image.map((x) => -x)], [[0, 1]]);
  using sampler = await openSampler(data, { q: 1, lattice });
  const { model, bench } = sampler;
  const [error] = sampler.createState().images;
  const noise = model.noise.tabulate("errorSpectrum", parameters.map(Math.log));
  const complete = async (values, tolerance) => {
    model.place(error, values);
    const job = { error, weight: model.weight, noise, effects: null, tolerance };
    await impute(bench, job, Random.seeded(2), noPause);
    return readImage(bench.engine, error);
  };
  // Two draws with the same random numbers differ by the conditional mean of their difference.
  const miss = async (tolerance) => {
    const drawn = await complete(image.slice(), tolerance);
    const plain = await complete(image.map(() => 0), tolerance);
    const gap = Matrix.columnVector(kriged.map((x, v) => drawn[v] - plain[v] - x));
    return Math.sqrt(gap.dot(solve(whole, gap)) / all.length);
  };
  assert.ok(await miss() < 3e-3, `${await miss()} conditional standard deviations`);
  assert.ok(await miss(0.3) > 3e-3, "a solve that stops early went unseen");
});

/** A chain of a few sweeps on a phantom's visits, of which zeros are missing. */
async function sweepPhantom(faults, options, overrides = {}, disturb = () => {}) {
  const phantom = createPhantom({ shape: [20, 24, 20], visits: 3, ...faults });
  const scans = phantom.times.map((_, i) => phantom.visit(i).map((y) => y || NaN));
  const arrays = { ...phantom, scans, scalars: [phantom.times] };
  const { data, settings } = pose(arrays, { sampler: "hmc", q: 1, steps: 2, ...options });
  using sampler = await openInMemory({ data, settings: { ...settings, ...overrides } });
  const state = sampler.createState();
  let most = 0;
  while (state.iteration < options.warmup + 2) {
    await sweep(sampler, state, Random.seeded(1), noPause);
    most = Math.max(most, state.stats.imputation_steps);
    disturb(state);
  }
  assert.ok(sampler.draw(state).posterior.x1.every(Number.isFinite));
  return { most, warnings: solveWarnings([state]), gaps: data.gaps };
}

/** With these voxels of 9 mm, as 8 mm is to voxels of 2 mm. */
const SMOOTHED = { smoothing: 36, change: false, biasField: 0 };

for (const noise of ["stationary", "mri"]) {
  Deno.test(`smoothed scans are imputed well within the limit: --noise ${noise}`, async () => {
    const { most, warnings } = await sweepPhantom(SMOOTHED, { noise, warmup: 8 });
    assert.ok(most > 10 && most < MOST_ITERATIONS / 4, `${most} iterations`);
    assert.deepEqual(warnings, []);
  });
}

Deno.test("a noise with no nugget at all reaches the limit, and goes on with a warning", async () => {
  const disturb = (state) => state.noise = [0, 20, Math.log(20), Math.log(20)];
  const options = { noise: "stationary", warmup: 1 };
  const { most, warnings } = await sweepPhantom(SMOOTHED, options, { leastNugget: 0 }, disturb);
  assert.equal(most, MOST_ITERATIONS);
  assert.match(warnings[0], /approximate/);
});

Deno.test("a whole fit of smoothed scans with stationary noise ends with its maps", async () => {
  using folder = scratch();
  await writeVisits(folder.path, createPhantom({ shape: [20, 24, 20], visits: 3, ...SMOOTHED }));
  const [table, run, mask] = ["scans.csv", "run", "mask.nii.gz"].map((x) => join(folder.path, x));
  const options = { ...QUICK, warmup: 5, chains: 1, noise: "stationary", mask };
  const { finished, warnings, parameters } = await fit(table, run, options);
  assert.ok(finished);
  assert.ok(parameters["noise.spatial_share"].mean <= 0.99, "the noise has lost its nugget");
  assert.doesNotMatch(warnings.join(), /approximate/);
});

Deno.test("visits that were each stripped with their own mask are imputed in few iterations", async () => {
  const { most, gaps } = await sweepPhantom({ stripped: true }, { warmup: 8 });
  assert.ok(gaps > 50, `${gaps} gaps`);
  assert.ok(most < 30, `${most} iterations`);
});
