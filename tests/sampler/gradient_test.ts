import assert from "node:assert/strict";
import { TablePass } from "../../src/engine/passes.ts";
import { Cut } from "../../src/engine/program.ts";
import { Random } from "../../src/math/random.ts";
import { expandWhittle } from "../../src/model/whittle.ts";
import { sweep } from "../../src/sampler/chain.ts";
import { climbHypers, principalAxes } from "../../src/sampler/lattice/curvature.ts";
import { AT_REST, STILL, total, Trajectory } from "../../src/sampler/lattice/dynamics.ts";
import { hmc } from "../../src/sampler/lattice/hmc.ts";
import { dataOf, holedSpace, noPause, openSampler, priors } from "./small_problem.ts";

/** A chain one sweep into a regression on a number and an image, with w and thick slices. */
async function started(q, choices = {}) {
  const random = Random.seeded(q);
  const space = holedSpace([5, 4, 3], [1, 1.5, 3]);
  const images = () => Array.from({ length: 4 }, () => random.normals(space.voxels.length));
  const noiseScale = random.normals(space.voxels.length).map((x) => Math.exp(x / 4));
  const data = dataOf(space, images(), [[0, 1, 3, 4], images()], noiseScale);
  const sampler = await openSampler(data, { q, lattice: [7, 6, 5], basis: [2, 2, 1], ...choices });
  const state = sampler.createState();
  await sweep(sampler, state, random, noPause);
  const likelihood = sampler.model.likelihood(state.images, state.noise);
  return { sampler, state, likelihood, stiffnesses: state.tuning.terms };
}

function assertNear(actual, expected, label) {
  assert.ok(Math.abs(expected) > 1e-2, `${label}: ${expected} is too small to test`);
  assert.ok(
    Math.abs(actual - expected) < 0.01 * Math.abs(expected) + 0.01,
    `${label}: ${actual} ≠ ${expected}`,
  );
}

for (const [q, graded] of [[1], [2], [3], [5], [3, true]]) {
  const name = `gradients equal finite differences at q = ${q}${graded ? ", graded" : ""}`;
  Deno.test(name, async () => {
    const choices = { priors: { ...priors(), graded } };
    const { sampler, state, likelihood, stiffnesses } = await started(q, choices);
    using _ = sampler;
    using trajectory = new Trajectory(sampler.dynamics, likelihood);
    const { engine } = sampler.bench;
    const steps = { stepSize: 1e6, largestStep: 1e-3, outer: 0.5 };
    const begin = () => trajectory.begin(state, stiffnesses, steps, Random.seeded(9));
    const potential = (hypers, drifts) => {
      begin();
      const { energy } = trajectory.advance(hypers, { drifts, kicks: 0 });
      return energy + trajectory.halfNorm(trajectory.white) - trajectory.logJacobian;
    };

    begin();
    const { hyperGradients } = trajectory.advance(state.hypers, STILL);
    state.hypers.forEach((hyper, j) =>
      hyper.forEach((value, i) => {
        const at = (h) => potential(state.hypers.with(j, hyper.with(i, value + h)), 0);
        assertNear(hyperGradients[j][i], (at(5e-3) - at(-5e-3)) / 1e-2, `hyperparameter ${j}.${i}`);
      })
    );

    // A drift moves z by 0.001·p, and a kick moves p by -0.001·gradient.
    const difference = (potential(state.hypers, 2) - potential(state.hypers, -2)) / 4e-3;
    begin();
    const before = trajectory.halfNorm(trajectory.momenta);
    trajectory.advance(state.hypers, { drifts: 0, kicks: 1 });
    const forth = trajectory.halfNorm(trajectory.momenta);
    trajectory.advance(state.hypers, { drifts: 0, kicks: -2 });
    const back = total(engine.sheets((pass) =>
      trajectory.momenta.flat().map((p) => pass.dot(p, p))
    )) / 2;
    assert.notEqual(forth, before);
    assertNear((back - forth) / 2e-3, difference, "components");
  });
}

/** The energy error of a path that is then rejected. */
async function energyError({ sampler, state, likelihood }, path) {
  using trajectory = new Trajectory(sampler.dynamics, likelihood);
  const outcome = await hmc(trajectory, state, path, Random.seeded(4), noPause, () => false);
  return outcome.energyError;
}

function pathOf({ stiffnesses }, steps, outer) {
  const step = 0.8 / steps;
  const directions = [[step / 8, 0, 0], [0, step / 8, step / 16]];
  const metrics = stiffnesses.map((stiffness) => ({ ...stiffness, directions }));
  return { steps, stepSize: step, largestStep: step, outer, metrics };
}

Deno.test("a path's energy error falls with the square of its step", async () => {
  const chain = await started(3);
  using _ = chain.sampler;
  for (const outer of [0.5, 0.43]) {
    const coarse = await energyError(chain, pathOf(chain, 16, outer));
    const fine = await energyError(chain, pathOf(chain, 32, outer));
    assert.ok(Math.abs(coarse / fine - 4) < 0.4, `${coarse} and ${fine}`);
  }
});

/** How far from its start a path ends that is turned round and begun anew. */
function missOnReturn({ sampler, state, likelihood, stiffnesses }) {
  using trajectory = new Trajectory(sampler.dynamics, likelihood);
  const { engine } = sampler.bench;
  const steps = { stepSize: 0.1, largestStep: 0.1, outer: 0.5 };
  const route = [0, 1, 2, 3, 4].map((i) => state.hypers.map((own) => own.map((x) => x + i / 20)));
  const follow = (stops) =>
    stops.forEach((hypers, i) =>
      trajectory.advance(hypers, { drifts: Math.min(i, 1), kicks: i % 4 ? 1 : 0.5 })
    );
  const read = (fields) =>
    fields.flat().flatMap((field) =>
      Array.from({ length: 7 }, (_, kx) => engine.readSlab(field, Cut.Sheet, kx).slice())
    );
  const write = (fields, sheets, sign) =>
    sheets.forEach((sheet, i) =>
      engine.writeSlab(
        fields.flat()[Math.floor(i / 7)],
        Cut.Sheet,
        i % 7,
        (into) => into.set(sheet.map((x) => sign * x)),
      )
    );
  trajectory.begin(state, stiffnesses, steps, Random.seeded(4));
  follow(route);
  const [white, momenta] = [read(trajectory.white), read(trajectory.momenta)];
  trajectory.begin({ ...state, hypers: route[4] }, stiffnesses, steps, null);
  write(trajectory.white, white, 1);
  write(trajectory.momenta, momenta, -1);
  follow(route.toReversed());
  const start = read(state.white);
  return Math.max(
    ...read(trajectory.white).map((sheet, i) =>
      Math.max(...sheet.map((x, v) => Math.abs(x - start[i][v])))
    ),
  );
}

Deno.test("a path retraces itself, and would not if a drift took its step from one end", async () => {
  const chain = await started(3);
  using _ = chain.sampler;
  assert.ok(missOnReturn(chain) < 1e-4, `${missOnReturn(chain)}`);
  const { steps } = TablePass.prototype;
  TablePass.prototype.steps = function (...given) {
    for (let twice = 0; twice < 2; twice++) steps.apply(this, given);
  };
  try {
    assert.ok(missOnReturn(chain) > 1e-3, "a drift that is not symmetric went unseen");
  } finally {
    TablePass.prototype.steps = steps;
  }
});

Deno.test("without data a path keeps its energy, however long its steps", async () => {
  const chain = await started(3);
  using _ = chain.sampler;
  const evaluation = {
    observe() {},
    energy: () => 0,
    gradient: (pass, gradients) => gradients.forEach((gradient) => pass.clear(gradient)),
  };
  const likelihood = { ...chain.likelihood, open: () => evaluation };
  const metrics = chain.stiffnesses.map((own) => ({ ...own, slope: 0, offset: 0, directions: [] }));
  const path = { steps: 2, stepSize: 1, largestStep: 0.8, outer: 0.43, metrics };
  const error = await energyError({ ...chain, likelihood }, path);
  assert.ok(Math.abs(error) < 1e-3, `${error}`);
});

Deno.test("hyperparameters far from their mode are led to it", async () => {
  const { sampler, state, likelihood, stiffnesses } = await started(3);
  using _ = sampler;
  using trajectory = new Trajectory(sampler.dynamics, likelihood);
  const axes = stiffnesses.map(({ curvature }) => principalAxes(curvature));
  const energyAt = (position, hypers) => {
    trajectory.begin(position, stiffnesses, AT_REST, null);
    const { energy } = trajectory.advance(hypers, STILL);
    return energy + trajectory.halfNorm(trajectory.white) - trajectory.logJacobian;
  };
  const far = { ...state, hypers: state.hypers.map((hyper) => hyper.with(0, hyper[0] + 3)) };
  const led = await climbHypers(trajectory, far, stiffnesses, axes, noPause);
  const left = trajectory.halfNorm(trajectory.white);
  const [before, after] = [energyAt(far, far.hypers), energyAt(far, led)];
  assert.ok(after < before - 20, `${before} fell to ${after}`);
  // The components that it leaves are those that belong to the new hyperparameters.
  assert.ok(Math.abs(trajectory.halfNorm(trajectory.white) / left - 1) < 1e-4);
});

const NUGGETED = { ...priors(), leastNugget: 0.2 };
const NOISES = {
  "a Gaussian-process intercept": { intercept: "gp" },
  "a flexible spectrum": { spectrum: "flexible" },
  "a least nugget": { priors: NUGGETED },
  "a flexible spectrum and a least nugget": { spectrum: "flexible", priors: NUGGETED },
};

for (const [name, choices] of Object.entries(NOISES)) {
  Deno.test(`the noise's gradient equals finite differences with ${name}`, async () => {
    const { sampler, state } = await started(1, choices);
    using _ = sampler;
    const { noise } = sampler.model;
    const power = Float32Array.from(
      Random.seeded(5).normals(noise.frequencies.count),
      (x) => 9 * x * x,
    );
    const spectrum = choices.intercept ? noise.meanSpectrum : noise.errorSpectrum;
    const expand = (x) => expandWhittle(noise, [{ images: 2, power, spectrum }], x);
    state.noise.forEach((value, i) => {
      const at = (h) => expand(state.noise.with(i, value + h)).energy;
      const difference = (at(1e-5) - at(-1e-5)) / 2e-5;
      assert.ok(Math.abs(expand(state.noise).gradient[i] - difference) < 1e-4, `parameter ${i}`);
    });
  });
}
