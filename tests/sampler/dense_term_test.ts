import assert from "node:assert/strict";
import { Random } from "../../src/math/random.ts";
import { addGram } from "../../src/math/symmetric.ts";
import { KernelBasis } from "../../src/model/dense/kernel_basis.ts";
import { factoredQuadratic, matrixQuadratic } from "../../src/model/dense/quadratic.ts";
import { normal } from "../../src/model/hyperpriors.ts";
import { summariseScalar } from "../../src/results/scalar.ts";
import { DenseTerm } from "../../src/sampler/dense/term.ts";

/** Two knots, whose correlation depends on both hyperparameters. */
const link = (logRange, logSmoothness) => Math.tanh(logRange + logSmoothness / 2);
const correlation = {
  size: 2,
  admits: () => true,
  matrix: (...shape) => Float64Array.of(1, 0, link(...shape), 1),
};
const priors = { coefficient: [normal(0, 0.5), normal(0, 1), normal(0, 1)], start: [0, 0, 0] };

/** Three sites are seen through two measurements, with unit noise. */
const ROWS = Float64Array.of(2, 0, 0.5, 0.5, 0, 2);
const SEEN = [2.5, 0.5];
const basis = new KernelBasis([[0, 0, 0], [0.4, 0, 0], [1, 0, 0]], 2);
const linear = Float64Array.from(
  [0, 1, 2],
  (v) => ROWS[2 * v] * SEEN[0] + ROWS[2 * v + 1] * SEEN[1],
);

/** Posterior means of β, the hyperparameters and q, by weighing draws from the prior. */
function importanceMeans(Q, random) {
  const kernels = [0, 0.4, 1].map((x) => 1 / (1 + Math.exp((x * x - (1 - x) ** 2) / 2)));
  const [sums, totals] = [new Float64Array(7), [0, 0]];
  for (let i = 0; i < 80_000; i++) {
    const hyper = [random.normal() / 2, random.normal(), random.normal()];
    const [rho, beta] = [link(hyper[1], hyper[2]), kernels.map(() => Math.exp(hyper[0]))];
    let q = 0;
    for (let k = 0; k < Q; k++) {
      if (k > 0 && random.uniform() < 0.5) continue;
      const a = random.normal(), b = rho * a + Math.sqrt(1 - rho * rho) * random.normal();
      kernels.forEach((share, v) => beta[v] *= share * a + (1 - share) * b);
      q++;
    }
    const misses = SEEN.map((y, m) =>
      beta.reduce((rest, own, v) => rest - own * ROWS[2 * v + m], y)
    );
    const weight = Math.exp(-(misses[0] ** 2 + misses[1] ** 2) / 2);
    [...beta, ...hyper, q].forEach((value, j) => sums[j] += weight * value);
    totals[0] += weight, totals[1] += weight * weight;
  }
  return { means: sums.map((sum) => sum / totals[0]), ess: totals[0] ** 2 / totals[1] };
}

Deno.test("low-rank components under a prior on q agree with importance sampling", () => {
  const [prior, random] = [new DenseTerm(correlation, basis, priors), Random.seeded(1)];
  const [term, quadratic] = [prior.createState(3), factoredQuadratic(ROWS, 1, linear)];
  prior.start(term, Float64Array.of(1, 1, 1), random);
  const draws = Array.from({ length: 4500 }, (_, i) => {
    const gain = Math.max(0, 1 - i / 500);
    for (const k of [0, 1, 2]) prior.drawComponent(term, k, quadratic, k > 0, random);
    prior.drawScale(term, quadratic, random);
    prior.moveShape(term, gain, random);
    prior.moveCollapsed(term, quadratic, gain, random);
    return [
      ...prior.coefficient(term),
      term.logScale,
      ...term.shape,
      term.included.filter(Boolean).length,
    ];
  }).slice(500);
  const { means, ess } = importanceMeans(3, random);
  means.forEach((expected, j) => {
    const { mean, sd, essBulk } = summariseScalar([Float64Array.from(draws, (draw) => draw[j])]);
    assert.ok(essBulk > 50, `figure ${j} has ${essBulk} effective draws`);
    assert.ok(
      Math.abs(mean - expected) < 4 * sd * Math.sqrt(1 / essBulk + 1 / ess),
      `figure ${j}: ${mean} against ${expected}`,
    );
  });
});

Deno.test("a likelihood gives one precision as a matrix and as its factor", () => {
  const forms = [
    factoredQuadratic(ROWS, 3, linear),
    matrixQuadratic(addGram(new Float64Array(9), 1, ROWS), 3, linear),
  ];
  for (const [own, size] of [[basis, 2], [null, 3]]) {
    const [first, second] = forms.map((form) => {
      const precision = new Float64Array(size * size);
      form.addTo(precision, Float64Array.of(1, -2, 0.5), own);
      return precision.filter((_, at) => at % size <= at / size);
    });
    first.forEach((value, at) => assert.ok(Math.abs(value - second[at]) < 1e-12));
  }
});
