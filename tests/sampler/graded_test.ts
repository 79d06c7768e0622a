/** Components that are graded in size: their start, their masses, and paths in which each has its own. */
import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { transform } from "../../src/engine/convolve.ts";
import { imageView } from "../../src/engine/exchange.ts";
import { TablePass } from "../../src/engine/passes.ts";
import { Random } from "../../src/math/random.ts";
import { simulateTable1, TABLE1_VARIANCES } from "../../src/simulate/table1.ts";
import { sweep } from "../../src/sampler/chain.ts";
import { AT_REST, Trajectory } from "../../src/sampler/lattice/dynamics.ts";
import { grade } from "../../src/sampler/lattice/grading.ts";
import { hmc } from "../../src/sampler/lattice/hmc.ts";
import { choosePath, styleOf } from "../../src/sampler/lattice/tuning.ts";
import { openInMemory, pose } from "./in_memory.ts";
import {
  covariance,
  dataOf,
  holedSpace,
  latticePoints,
  maskPoints,
  meanOf,
  noPause,
  openSampler,
  priors,
  quasiMatern,
  sdOf,
} from "./small_problem.ts";

const [SPACE, LATTICE, SITES] = [holedSpace([4, 3, 1]), [5, 4, 1], 20];
const INSIDE = maskPoints(SPACE).map(([x, y]) => x + LATTICE[0] * y);
const SPECTRUM = quasiMatern(LATTICE, [1, 1, 1], { sd: 1, share: 0.81, range: 2, smoothness: 1 });
const NOISE = [1, 9, 2, 1].map(Math.log);
const ROOT = covariance(LATTICE, SPECTRUM.map(Math.sqrt), latticePoints(LATTICE));

/**
 * Geweke's test. Parameters come from the prior and data from them, so paths that keep the posterior
 * change no function's mean. Returns the largest z-score of a change, and how far each moves.
 */
async function followPaths(moving) {
  const random = Random.seeded(3);
  const scans = [0, 1].map(() => random.normals(INSIDE.length));
  const choices = { q: 3, lattice: LATTICE, priors: { ...priors(1), graded: true } };
  using sampler = await openSampler(dataOf(SPACE, scans, [[-1, 1]]), choices);
  const { bench: { engine }, model, dynamics } = sampler;
  const state = sampler.createState();
  const [image] = state.images;
  const write = (values) => imageView(engine, image).write(0, 1, Float32Array.from(values));
  const functionals = () => [
    ...state.hypers[0],
    ...engine.sheets((pass) => state.white[0].map((z) => pass.dot(z, z))).map(({ value }) => value),
    Math.log(meanOf(sampler.draw(state).posterior.b0.map(Math.abs))),
  ];
  const metric = {
    ...{ reference: choices.priors.start, slope: 4, offset: 0, multiples: [2.5, 0.4, 0.1] },
    directions: moving ? [] : [[0.15, 0, 0], [0, 0.08, 0], [0, 0, 0.08]],
  };
  const path = {
    steps: 6,
    stepSize: 0.2,
    largestStep: 0.2,
    outer: 0.45,
    metrics: [metric],
    moving,
  };

  const changes = [];
  for (let replicate = 0; replicate < 500; replicate++) {
    state.hypers = [choices.priors.start.map((centre) => centre + random.normal())];
    for (const z of state.white[0]) {
      write(random.normals(SITES));
      transform(engine, z, image, image);
    }
    const beta = sampler.draw(state).posterior.b0;
    const data = ROOT.mmul(Matrix.columnVector([...random.normals(SITES)])).to1DArray();
    INSIDE.forEach((site, v) => data[site] += model.loadings[0][0].factor * beta[v]);
    write(data);
    const before = functionals();
    for (let i = 0; i < 6; i++) {
      using trajectory = new Trajectory(dynamics, model.likelihood(state.images, NOISE));
      const accepts = ({ energyError }) => energyError < -Math.log(random.uniform());
      await hmc(trajectory, state, path, random.for(replicate).for(i), noPause, accepts);
    }
    changes.push(functionals().map((after, i) => after - before[i]));
  }
  const columns = changes[0].map((_, i) => changes.map((change) => change[i]));
  const moves = columns.map(sdOf);
  const scores = columns.filter((_, i) => moves[i] > 0).map((own) =>
    Math.abs(meanOf(own)) / sdOf(own) * Math.sqrt(own.length)
  );
  return { z: Math.max(...scores), moves };
}

Deno.test("paths with unequal masses keep the posterior, and would not if slightly wrong", async () => {
  const { z, moves } = await followPaths();
  assert.ok(z < 3.2, `z = ${z}`);
  assert.ok(moves[0] > 0.5, `log σ moves by only ${moves[0]}`);

  // The second component's Jacobian is counted again in place of the third's.
  const { rescaling } = TablePass.prototype;
  TablePass.prototype.rescaling = function (...given) {
    rescaling.apply(this, given);
    return this.sums[Math.min(1, this.sums.length - 1)];
  };
  try {
    const wrong = await followPaths();
    assert.ok(wrong.z > 4.5, `another component's Jacobian went unseen: z = ${wrong.z}`);
  } finally {
    TablePass.prototype.rescaling = rescaling;
  }
});

Deno.test("paths that hold a component keep the posterior, and would not if slightly wrong", async () => {
  const { z, moves } = await followPaths([[2, 0]]);
  assert.ok(z < 3.2, `z = ${z}`);
  assert.deepEqual(moves.map((move) => move > 0), [false, false, false, true, false, true, true]);
  assert.ok(moves[3] > 2 && moves[5] > 2, `the others move by only ${moves}`);

  // The held component is taken to be a fifth larger than it is.
  const { restrict } = Trajectory.prototype;
  Trajectory.prototype.restrict = function (...given) {
    const scale = (z, factor) =>
      this.bench.engine.sheets((pass) => pass.combine(z, factor, z, 0, z));
    scale(this.white[0][1], 1.2);
    restrict.apply(this, given);
    scale(this.white[0][1], 1 / 1.2);
  };
  try {
    const wrong = await followPaths([[2, 0]]);
    assert.ok(wrong.z > 4.5, `a wrong held component went unseen: z = ${wrong.z}`);
  } finally {
    Trajectory.prototype.restrict = restrict;
  }
});

Deno.test("a restricted trajectory has the energy and the kicks of a whole one, in every term", async () => {
  const random = Random.seeded(5);
  const scans = [0, 1, 2, 3].map(() => random.normals(INSIDE.length));
  const data = dataOf(SPACE, scans, [[-1, 0, 1, 3], [1, -1, 2, 0]]);
  const choices = { q: 5, lattice: LATTICE, priors: { ...priors(1), graded: true } };
  using sampler = await openSampler(data, choices);
  const state = sampler.createState();
  while (state.iteration < 3) await sweep(sampler, state, random, noPause);
  const moving = [[4, 0, 2], [0, 1, 2, 3, 4]];
  const [whole, light] = [false, true].map((restricted) => {
    const likelihood = sampler.model.likelihood(state.images, state.noise);
    using trajectory = new Trajectory(sampler.dynamics, likelihood);
    trajectory.begin(state, state.tuning.terms, AT_REST, null);
    if (restricted) trajectory.restrict(state.hypers, moving);
    const { energy } = trajectory.advance(state.hypers, { drifts: 0, kicks: 1 });
    const momenta = moving.flatMap((own, j) => own.map((k) => trajectory.momenta[j][k]));
    return [energy, ...momenta.map((p) => trajectory.halfNorm([[p]]))];
  });
  whole.forEach((value, i) =>
    assert.ok(Math.abs(light[i] / value - 1) < 1e-4, `${whole} ${light}`)
  );
});

Deno.test("components that are alike share a mass, and only flat ones are held", () => {
  assert.deepEqual(grade([2, 2, 2, 2]), { multiples: [1, 1, 1, 1] });
  assert.deepEqual(grade([40, 6, 700, 15, 55]).shaped, [2, 4, 0]);
  assert.equal(grade([700, 50, 1]).shaped, undefined);
  const { multiples, shaped } = grade([60, 8, 18, 8, 5]);
  assert.equal(shaped, undefined);
  assert.ok(Math.min(...multiples) > 0.5 && Math.abs(meanOf(multiples) - 1) < 1e-9, `${multiples}`);
});

Deno.test("the paper's model starts near the truth, with the detail on one stiff component", async () => {
  const cube = await simulateTable1(TABLE1_VARIANCES.get(5), 1);
  using sampler = await openInMemory(
    pose({ ...cube, scalars: [cube.times] }, { preset: "paper", q: 5 }),
  );
  const state = sampler.createState();
  await sweep(sampler, state, Random.seeded(1), noPause);
  const truth = cube.slope.filter((_, v) => cube.mask[v]);
  const error = meanOf(sampler.draw(state).posterior.x1.map((x, v) => (x - truth[v]) ** 2));
  assert.ok(error < 0.2 * meanOf(truth.map((x) => x * x)), `mean squared error ${error}`);
  const { multiples } = state.tuning.terms[0];
  assert.ok(Math.abs(meanOf(multiples) - 1) < 1e-6, `${multiples}`);
  assert.ok(multiples[0] > 4 && multiples.slice(1).every((x) => x > 0.1), `${multiples}`);

  const paths = [159, 160, 161, 162, 163].map((iteration) => {
    const schedule = { iteration, warmup: 160, steps: 48 };
    return choosePath(state.tuning, schedule, styleOf(state.tuning, 1), Random.seeded(1));
  });
  const light = [[0, 1, 2]];
  assert.deepEqual(paths.map(({ moving }) => moving), [undefined, undefined, light, light, light]);
  assert.deepEqual(paths.map(({ metrics }) => metrics[0].directions.length), [3, 3, 0, 0, 0]);
});
