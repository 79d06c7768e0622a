/**
 * Geweke's joint-distribution test of the whole sweep. Parameters are drawn from the prior and data
 * from them, by dense algebra that shares nothing with the sampler. Sweeps that keep the posterior
 * then leave the joint distribution as it was, so every function of both keeps its mean.
 */
import assert from "node:assert/strict";
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { transform } from "../../src/engine/convolve.ts";
import { imageView } from "../../src/engine/exchange.ts";
import { Random } from "../../src/math/random.ts";
import { sweep } from "../../src/sampler/chain.ts";
import {
  covariance,
  dataOf,
  hats,
  holedSpace,
  maskPoints,
  meanOf,
  noPause,
  openSampler,
  priors,
  quasiMatern,
  sdOf,
} from "./small_problem.ts";

const [SHAPE, LATTICE, SPACING] = [[4, 4, 1], [6, 5, 1], [1, 1, 1]];
const SPACE = holedSpace(SHAPE);
const POINTS = maskPoints(SPACE);
const BASIS = hats(SPACE, POINTS);
/** Centred, with mean square 1. */
const TIMES = [-3, -1, 1, 3].map((t) => t / Math.sqrt(5));
const [REPLICATES, SWEEPS] = [400, 4];

function drawGaussian(covariance, random) {
  const root = new CholeskyDecomposition(covariance.clone().add(covariance.transpose()).div(2));
  return root.lowerTriangularMatrix.mmul(Matrix.columnVector([...random.normals(covariance.rows)]))
    .to1DArray();
}

function drawField(parameters, random) {
  const [sd, odds, range, smoothness] = parameters.map(Math.exp);
  const spectrum = quasiMatern(LATTICE, SPACING, {
    sd,
    share: (odds / (1 + odds)) ** 2,
    range,
    smoothness,
  });
  return drawGaussian(covariance(LATTICE, spectrum, POINTS), random);
}

/** Σ ~ IW(J + 0.1, c/(J + 0.1)·I), by Bartlett's decomposition. */
function drawEffectsCovariance(logScale, random) {
  const freedom = BASIS.columns + 0.1;
  const root = Matrix.zeros(BASIS.columns, BASIS.columns).apply(function (i, j) {
    if (j <= i) {
      this.set(i, j, i === j ? Math.sqrt(2 * random.gamma((freedom - i) / 2)) : random.normal());
    }
  });
  return inverse(root.mmul(root.transpose())).mul(Math.exp(2 * logScale) / freedom);
}

/** Sets the state to a draw from the prior, and the scans to a draw from the model. */
function drawJoint(sampler, state, scans, { scale, missing, intercept }, random) {
  const { bench, model } = sampler;
  state.hypers = [[0, Math.log(2), 0].map((centre) => centre + 0.3 * random.normal())];
  do {
    state.noise = model.noise.families.flatMap(() =>
      [0.3, 1, 1, 1].map((sd) => sd * random.normal())
    );
  } while (!model.noise.admits(state.noise));
  state.effects.logScale = 0.5 + 0.3 * random.normal();
  for (const z of state.white[0]) {
    using loan = bench.pool.borrow();
    const [image] = loan.take(1);
    imageView(bench.engine, image).write(
      0,
      1,
      Float32Array.from(random.normals(LATTICE[0] * LATTICE[1])),
    );
    transform(bench.engine, z, image, image);
  }
  const beta = sampler.draw(state).posterior.b0;
  const alpha = intercept === "gp" ? drawField(state.noise.slice(4), random) : POINTS.map(() => 5);
  const sigma = drawEffectsCovariance(state.effects.logScale, random);
  const gammas = TIMES.map(() => drawGaussian(sigma, random));
  scans.forEach((scan, row) => {
    const smooth = BASIS.mmul(Matrix.columnVector(gammas[row])).to1DArray();
    const whole = drawField(state.noise.slice(0, 4), random)
      .map((error, v) => alpha[v] + TIMES[row] * beta[v] + smooth[v] + scale[v] * error);
    state.gaps[row].set(whole.filter((_, v) => missing(row, v)));
    scan.set(whole.map((y, v) => missing(row, v) ? NaN : y));
  });
  for (let j = 0; j < BASIS.columns; j++) {
    model.rotation.apply(gammas.map((gamma) => gamma[j]))
      .forEach((value, i) =>
        state.effects.gammas[i * BASIS.columns + j] = i > 0 || intercept === "gp" ? value : 0
      );
  }
}

/** Functions of the parameters and the data, tamed where their tails are heavy. */
function functionals(sampler, state, scans) {
  const beta = sampler.draw(state).posterior.b0;
  const slopes = POINTS.map((_, v) => (scans[3][v] - scans[0][v]) / (TIMES[3] - TIMES[0]));
  const misfit = slopes.map((slope, v) => slope - beta[v]).filter(Number.isFinite);
  const roughness = (values) =>
    Math.log(meanOf(values.slice(1).map((x, v) => (x - values[v]) ** 2)));
  const parameters = [...state.hypers[0], ...state.noise, state.effects.logScale];
  const gammas = state.effects.gammas;
  return [
    ...parameters,
    ...parameters.map((x) => x * x),
    ...[0, 5, 13].flatMap((v) => [Math.asinh(beta[v]), Math.log(Math.abs(beta[v]))]),
    roughness([...beta]),
    roughness(misfit),
    roughness(misfit) * state.noise[0],
    roughness([...beta]) * state.hypers[0][0],
    ...[4, 9, 15].map((i) => Math.log(Math.abs(gammas[i]))),
    Math.tanh(gammas[4]) * Math.tanh(misfit[0]),
    // A flat prior calibrates only what is free of the intercept, such as differences of scans.
    ...scans.flatMap((scan, row) =>
      [...scans[0].filter((_, v) => Number.isNaN(scan[v]))]
        .map((first, gap) => state.gaps[row][gap] - first)
        .flatMap((rise) => [Math.asinh(rise), Math.log(Math.abs(rise))])
    ),
  ];
}

const CASES = {
  "varying noise and gaps": {
    intercept: "flat",
    scale: POINTS.map(([x, y]) => 0.6 + 0.2 * x + 0.1 * y),
    missing: (row, v) => (row === 1 && v > 10) || (row === 3 && v === 7),
  },
  "a Gaussian-process intercept": {
    intercept: "gp",
    scale: POINTS.map(() => 1),
    missing: () => false,
  },
};

for (const [name, design] of Object.entries(CASES)) {
  Deno.test(`the whole sweep at q = 3 keeps the joint distribution: ${name}`, async () => {
    const random = Random.seeded(11);
    const scans = TIMES.map((_, row) =>
      Float32Array.from(POINTS, (_, v) => design.missing(row, v) ? NaN : random.normal())
    );
    const { intercept, scale } = design;
    const choices = {
      q: 3,
      lattice: LATTICE,
      basis: [2, 2, 1],
      priors: priors(),
      intercept,
      warmup: 50,
    };
    using sampler = await openSampler(dataOf(SPACE, scans, [TIMES], scale), choices);
    // Fitted scans are centred first, which data from a prior of mean zero must not be.
    sampler.model.centreMean = () => 1;
    const state = sampler.createState();
    while (state.iteration < 50) await sweep(sampler, state, random, noPause);

    const changes = [];
    const [starts, acceptance] = [[], []];
    for (let replicate = 0; replicate < REPLICATES; replicate++) {
      drawJoint(sampler, state, scans, design, random);
      // New scans are read by a sweep whose number every period divides.
      state.iteration = 60 * (replicate + 1);
      const before = functionals(sampler, state, scans);
      for (let i = 0; i < SWEEPS; i++) await sweep(sampler, state, random, noPause);
      starts.push(before);
      acceptance.push(state.stats.acceptance_rate);
      changes.push(functionals(sampler, state, scans).map((after, i) => after - before[i]));
    }
    assert.ok(meanOf(acceptance) > 0.4, `acceptance ${meanOf(acceptance)}`);
    const scores = changes[0].map((_, i) => {
      const column = changes.map((change) => change[i]);
      assert.ok(
        sdOf(column) > 0.1 * sdOf(starts.map((start) => start[i])),
        `functional ${i} hardly moved`,
      );
      return meanOf(column) / sdOf(column) * Math.sqrt(REPLICATES);
    });
    assert.ok(
      Math.max(...scores.map(Math.abs)) < 3.7,
      `z-scores ${scores.map((z) => z.toFixed(1))}`,
    );
  });
}
