/** Geweke's test of a path that moves the errors outside the mask, with no imputation to hide a fault. */
import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { transform } from "../../src/engine/convolve.ts";
import { imageView } from "../../src/engine/exchange.ts";
import { Random } from "../../src/math/random.ts";
import { OutsideErrors } from "../../src/model/outside_errors.ts";
import { Trajectory } from "../../src/sampler/lattice/dynamics.ts";
import { hmc } from "../../src/sampler/lattice/hmc.ts";
import {
  covariance,
  dataOf,
  holedSpace,
  latticePoints,
  maskPoints,
  meanOf,
  noPause,
  openSampler,
  quasiMatern,
  readImage,
  sdOf,
} from "./small_problem.ts";

/** Its last plane lies beyond the mask. */
const [SPACE, LATTICE, SITES] = [holedSpace([3, 3, 2]), [4, 3, 3], 36];
const INSIDE = maskPoints(SPACE).map(([x, y, z]) => x + LATTICE[0] * (y + LATTICE[1] * z));
const SPECTRUM = quasiMatern(LATTICE, [1, 1, 1], { sd: 1, share: 0.81, range: 2, smoothness: 1 });
const NOISE = [1, 9, 2, 1].map(Math.log);
const [ROOT, PRECISION] = [0.5, -1].map((power) =>
  covariance(LATTICE, SPECTRUM.map((x) => x ** power), latticePoints(LATTICE))
);

const times = (matrix, values) => matrix.mmul(Matrix.columnVector([...values])).to1DArray();

/** The z-score of the change in the outside errors' misfit to kriging, and how far a corner moves. */
async function followPaths() {
  const random = Random.seeded(6);
  const scans = [0, 1].map(() => random.normals(INSIDE.length));
  using sampler = await openSampler(dataOf(SPACE, scans, [[-1, 1]]), { q: 2, lattice: LATTICE });
  const { bench: { engine }, model, dynamics } = sampler;
  const state = sampler.createState();
  const [image] = state.images;
  const write = (values) =>
    imageView(engine, image).write(0, LATTICE[2], Float32Array.from(values));
  const addFitted = (values, sign) => {
    const beta = sampler.draw(state).posterior.b0;
    INSIDE.forEach((site, v) => values[site] += sign * model.loadings[0][0].factor * beta[v]);
    return values;
  };
  const misfit = (error) =>
    meanOf(times(PRECISION, error).filter((_, v) => !INSIDE.includes(v)).map((x) => x * x));
  Object.assign(state, { hypers: [[0, Math.log(2), 0]], noise: NOISE });
  const metrics = [{ reference: state.hypers[0], slope: 2, offset: 0, directions: [] }];
  const path = { steps: 6, stepSize: 0.25, largestStep: 0.2, outer: 0.5, metrics };

  const [changes, moves] = [[], []];
  for (let replicate = 0; replicate < 400; replicate++) {
    for (const z of state.white[0]) {
      write(random.normals(SITES));
      transform(engine, z, image, image);
    }
    const before = times(ROOT, random.normals(SITES));
    write(addFitted([...before], 1));
    for (let i = 0; i < 5; i++) {
      using trajectory = new Trajectory(dynamics, model.likelihood(state.images, NOISE), true);
      const accepts = ({ energyError }) => energyError < -Math.log(random.uniform());
      await hmc(trajectory, state, path, random.for(replicate).for(i), noPause, accepts);
    }
    const after = addFitted(readImage(engine, image), -1);
    changes.push(misfit(after) - misfit(before));
    moves.push(after.at(-1) - before.at(-1));
  }
  return { z: meanOf(changes) / sdOf(changes) * Math.sqrt(changes.length), move: sdOf(moves) };
}

Deno.test("a path keeps the outside errors' distribution, and would not if slightly wrong", async () => {
  const { z, move } = await followPaths();
  assert.ok(Math.abs(z) < 3, `z = ${z}`);
  assert.ok(move > 0.3, `they move by only ${move}`);

  const { kineticEnergy } = OutsideErrors.prototype;
  OutsideErrors.prototype.kineticEnergy = function () {
    return 0.85 * kineticEnergy.call(this);
  };
  try {
    const wrong = await followPaths();
    assert.ok(Math.abs(wrong.z) > 4, `a kinetic energy 15% short went unseen: z = ${wrong.z}`);
  } finally {
    OutsideErrors.prototype.kineticEnergy = kineticEnergy;
  }
});
