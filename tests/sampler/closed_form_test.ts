import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { Random } from "../../src/math/random.ts";
import { summariseScalar } from "../../src/results/scalar.ts";
import { sweep } from "../../src/sampler/chain.ts";
import { impute } from "../../src/sampler/lattice/impute.ts";
import {
  covariance,
  dataOf,
  hats,
  holedSpace,
  latticePoints,
  maskPoints,
  meanOf,
  noPause,
  openSampler,
  priors,
  quasiMatern,
  readImage,
  sdOf,
} from "./small_problem.ts";

const [SHAPE, LATTICE, SPACING] = [[4, 3, 2], [6, 5, 3], [1, 1, 2]];
const SPACE = holedSpace(SHAPE, SPACING);
const POINTS = maskPoints(SPACE);
const SCALE = Random.seeded(1).normals(POINTS.length).map((x) => Math.exp(x / 3));
const NOISE = { sd: 0.8, share: 0.64, range: 2, smoothness: 0.7 };
const NOISE_PARAMETERS = [0.8, 4, 2, 0.7].map(Math.log);

/** Each column of draws has the expected mean and variance, within its Monte Carlo error. */
function assertGaussian(draws, mean, covariance) {
  const scores = mean.flatMap((expected, i) => {
    const series = Float64Array.from(draws, (draw) => draw[i]);
    const sd = Math.sqrt(covariance.get(i, i));
    const squares = series.map((x) => ((x - expected) / sd) ** 2);
    const [ess, squaresEss] = [series, squares].map((x) => summariseScalar([x]).essBulk);
    assert.ok(Math.min(ess, squaresEss) > 60, `element ${i}: ESS ${ess} and ${squaresEss}`);
    return [
      (meanOf(series) - expected) / sd * Math.sqrt(ess),
      (meanOf(squares) - 1) / Math.sqrt(2 / squaresEss),
    ];
  });
  assert.ok(Math.max(...scores.map(Math.abs)) < 4, `z-scores ${scores.map((z) => z.toFixed(1))}`);
  assert.ok(sdOf(scores) < 1.5);
}

Deno.test("imputed errors and random effects have their dense conditional distribution", async () => {
  const random = Random.seeded(2);
  const image = Float32Array.from(random.normals(POINTS.length), (x) => 2 * x);
  const data = dataOf(SPACE, [image, image.map((x) => -x)], [[0, 1]], SCALE);
  using sampler = await openSampler(data, { q: 1, lattice: LATTICE, basis: [2, 2, 1] });
  const { model, bench } = sampler;
  const [error] = sampler.createState().images;
  const precisions = [0.5, 1, 2, 0.25];

  // The unknowns are the errors off the mask, then γ. The complete error is offset + A·unknowns.
  const all = latticePoints(LATTICE);
  const place = all.map((p) => POINTS.findIndex((q) => `${p}` === `${q}`));
  const outside = [...all.keys()].filter((v) => place[v] < 0);
  const basis = hats(SPACE, POINTS);
  const design = new Matrix(place.map((i, v) => [
    ...outside.map((u) => Number(u === v)),
    ...precisions.map((_, j) => i < 0 ? 0 : -basis.get(i, j) / SCALE[i]),
  ]));
  const offset = Matrix.columnVector(place.map((i) => i < 0 ? 0 : image[i] / SCALE[i]));
  const pull = design.transpose().mmul(
    inverse(covariance(LATTICE, quasiMatern(LATTICE, SPACING, NOISE), all)),
  );
  const posterior = inverse(
    pull.mmul(design).add(Matrix.diag([...outside.map(() => 0), ...precisions])),
  );
  const mean = posterior.mmul(pull).mmul(offset).neg().to1DArray();

  const draws = [];
  for (let i = 0; i < 1000; i++) {
    model.place(error, image.slice());
    const effects = {
      ...model.effects,
      gamma: new Float64Array(4),
      precision: Float64Array.from(Matrix.diag(precisions).to1DArray()),
      perturbation: random.normals(4).map((x, j) => x * Math.sqrt(precisions[j])),
    };
    const noise = model.noise.tabulate("errorSpectrum", NOISE_PARAMETERS);
    await impute(bench, { error, weight: model.weight, noise, effects }, random.for(i), noPause);
    const completed = readImage(bench.engine, error);
    draws.push([...outside.map((v) => completed[v]), ...effects.gamma]);
  }
  assertGaussian(draws, mean, posterior);
});

/** The posterior of the coefficients at q = 1, by generalised least squares on every observation. */
function densePosterior(scans, predictors, prior) {
  const n = POINTS.length;
  const noise = covariance(LATTICE, quasiMatern(LATTICE, SPACING, NOISE), POINTS);
  const terms = predictors.length;
  // The intercept is the last block of unknowns, and has no prior precision.
  const precision = Matrix.zeros((terms + 1) * n, (terms + 1) * n);
  const pull = Matrix.zeros((terms + 1) * n, 1);
  prior.forEach((spectrum, j) =>
    precision.setSubMatrix(inverse(covariance(LATTICE, spectrum, POINTS)), j * n, j * n)
  );
  scans.forEach((scan, row) => {
    const seen = [...scan.keys()].filter((v) => !Number.isNaN(scan[v]));
    const design = new Matrix(
      seen.map((v) =>
        [...predictors.map((column) => column[row][v] ?? column[row]), 1]
          .flatMap((x) => POINTS.map((_, u) => u === v ? x / SCALE[v] : 0))
      ),
    );
    const weighted = design.transpose().mmul(inverse(noise.selection(seen, seen)));
    precision.add(weighted.mmul(design));
    pull.add(weighted.mmul(Matrix.columnVector(seen.map((v) => scan[v] / SCALE[v]))));
  });
  const posterior = inverse(precision);
  return { mean: posterior.mmul(pull).to1DArray().slice(0, terms * n), posterior };
}

const images = (count, seed) =>
  Array.from(
    { length: count },
    (_, i) => Float32Array.from(Random.seeded(seed).for(i).normals(POINTS.length)),
  );

const CASES = {
  "two visits": { scans: images(2, 3), predictors: [[0, 7]] },
  "two correlated covariates, and scans with gaps": {
    scans: images(5, 4).map((scan, row) =>
      scan.map((y, v) => (v + 3 * row) % 15 < 2 && row !== 2 ? NaN : y)
    ),
    predictors: [[0, 1, 2, 3, 5], [0, 0, 1, 0, 1]],
  },
  "an image and a number": { scans: images(4, 5), predictors: [images(4, 6), [1, 2, 4, 3]] },
};

for (const [name, { scans, predictors }] of Object.entries(CASES)) {
  Deno.test(`at q = 1 the draws have the dense posterior: ${name}`, async () => {
    const data = dataOf(SPACE, scans, predictors, SCALE);
    using sampler = await openSampler(data, {
      q: 1,
      lattice: LATTICE,
      priors: priors(1e-3),
      warmup: 60,
    });
    const prior = sampler.model.survey.spreads.map((spread) =>
      quasiMatern(LATTICE, SPACING, { sd: 1 / spread, range: 2, smoothness: 1 })
    );
    const { mean, posterior } = densePosterior(scans, predictors, prior);

    // The noise is held at its known parameters.
    const held = {
      updates: (state) =>
        sampler.updates(state).filter(({ name }) => name !== "noise")
          .toSpliced(state.iteration ? 0 : 1, 0, {
            name: "hold",
            run: () => void (state.noise = NOISE_PARAMETERS),
          }),
    };
    const state = sampler.createState();
    const draws = [];
    while (state.iteration < 1260) {
      await sweep(held, state, Random.seeded(7), noPause);
      const drawn = sampler.draw(state).posterior;
      if (state.iteration > 60) draws.push(predictors.flatMap((_, j) => [...drawn[`b${j}`]]));
    }
    assertGaussian(draws, mean, posterior);
  });
}
