/**
 * The soft-thresholded Gaussian process of Kang, Reich and Staicu: β = σ·soft(B·a, λ), where a is a
 * conditional autoregression on the knots, and B·a has variance 1. It is sampled knot by knot.
 */
import { addScaled, apply, dot } from "../../src/math/dense.ts";
import { coordinates } from "../../src/math/grid.ts";
import type { Random } from "../../src/math/random.ts";
import { addAt, addGram, Factor, rowProducts } from "../../src/math/symmetric.ts";
import { createWalk, walk } from "../../src/math/walk.ts";
import { KernelBasis } from "../../src/model/dense/kernel_basis.ts";
import { combineRows, transposed } from "../../src/model/dense/quadratic.ts";
import type { PeaksStudy } from "../../src/simulate/table3.ts";
import { type Centred, centred, softThreshold } from "./estimate.ts";
import { neighbours } from "./fused_lasso.ts";

/** The autoregression's parameter is held here. λ is uniform within its limits, and σ half-normal. */
const DEPENDENCE = 0.9;
const THRESHOLDS = [0, 2.5];
const THINNING = 5;

interface Prior {
  /** Of a, with both its triangles. */
  readonly precision: Float64Array;
  /** B, with a row a knot. */
  readonly kernels: Float64Array;
}

function createPrior({ grid, coefficient }: PeaksStudy, knots: number): Prior {
  const size = knots * knots;
  const precision = new Float64Array(size * size);
  for (const [v, w] of neighbours(knots)) {
    precision[v * (size + 1)]++, precision[w * (size + 1)]++;
    precision[v * size + w] = precision[w * size + v] = -DEPENDENCE;
  }
  const basis = new KernelBasis(
    Array.from(coefficient, (_, v) => coordinates(v, grid.shape)),
    knots,
  );
  const byKnot = new Float64Array(size * coefficient.length);
  for (let knot = 0; knot < size; knot++) {
    byKnot.set(basis.expand(new Float64Array(size).with(knot, 1)), knot * coefficient.length);
  }
  const [byPixel, factor] = [transposed(byKnot, size), new Factor(precision.slice())];
  const sds = coefficient.map((_, v) =>
    Math.hypot(...factor.whiten(byPixel.slice(v * size, (v + 1) * size)))
  );
  return { precision, kernels: byKnot.map((value, at) => value / sds[at % sds.length]) };
}

class Chain {
  /** log σ and λ. */
  #hyper = [0, 0.5];
  #noiseVariance = 1;
  readonly #knots: Float64Array;
  readonly #latent: Float64Array;
  #residuals: Float64Array;
  readonly #steps: Float64Array;
  readonly #hyperWalk = createWalk(2, 0.02);
  /** For each knot, the pixels that it reaches. */
  readonly #reach: number[][];

  /** It starts at the posterior mean that no threshold would give. */
  constructor(private readonly prior: Prior, private readonly data: Centred) {
    const count = data.response.length, size = data.pixels.length / count;
    const design = rowProducts(prior.kernels, transposed(data.pixels, size), size);
    const factor = new Factor(addGram(prior.precision.slice(), 1, design));
    this.#knots = factor.solve(apply(design, data.response));
    this.#latent = combineRows(prior.kernels, this.#knots);
    this.#residuals = this.#residualsAt(this.#hyper);
    this.#steps = this.#knots.map(() => 0.3);
    this.#reach = Array.from(
      this.#knots,
      (_, knot) => [...this.#latent.keys().filter((v) => prior.kernels[knot * size + v] > 0)],
    );
  }

  coefficient([logScale, threshold] = this.#hyper): Float64Array {
    return this.#latent.map((value) => Math.exp(logScale) * softThreshold(value, threshold));
  }

  #residualsAt(hyper: number[]): Float64Array {
    const residuals = this.data.response.slice();
    addScaled(residuals, -1, combineRows(this.data.pixels, this.coefficient(hyper)));
    return residuals;
  }

  #logRatio(residuals: Float64Array): number {
    return (dot(this.#residuals, this.#residuals) - dot(residuals, residuals)) /
      this.#noiseVariance / 2;
  }

  #moveKnot(knot: number, gain: number, random: Random): void {
    const [{ precision, kernels }, knots, latent] = [this.prior, this.#knots, this.#latent];
    const [scale, threshold] = [Math.exp(this.#hyper[0]), this.#hyper[1]];
    const change = this.#steps[knot] * random.normal();
    const residuals = this.#residuals.slice(),
      count = residuals.length,
      first = knot * latent.length;
    for (const v of this.#reach[knot]) {
      const rise = softThreshold(latent[v] + change * kernels[first + v], threshold) -
        softThreshold(latent[v], threshold);
      if (rise !== 0) addAt(residuals, 0, -scale * rise, this.data.pixels, v * count, count);
    }
    const row = precision.subarray(knot * knots.length, (knot + 1) * knots.length);
    const logRatio = this.#logRatio(residuals) -
      change * (dot(row, knots) + change * row[knot] / 2);
    this.#steps[knot] *= Math.exp(gain * (Math.min(1, Math.exp(logRatio)) - 0.4));
    if (Math.log(random.uniform()) > logRatio) return;
    knots[knot] += change;
    for (const v of this.#reach[knot]) latent[v] += change * kernels[first + v];
    this.#residuals = residuals;
  }

  sweep(gain: number, random: Random): void {
    const squares = dot(this.#residuals, this.#residuals);
    this.#noiseVariance = (0.1 + squares / 2) /
      random.gamma(0.1 + (this.#residuals.length - 1) / 2);
    for (let knot = 0; knot < this.#knots.length; knot++) this.#moveKnot(knot, gain, random);
    const logPrior = ([logScale, threshold]: number[]): number =>
      threshold > THRESHOLDS[0] && threshold < THRESHOLDS[1]
        ? logScale - Math.exp(2 * logScale) / 2
        : -Infinity;
    const before = this.#hyper;
    let residuals = this.#residuals;
    const logRatio = (hyper: number[]): number =>
      this.#logRatio(residuals = this.#residualsAt(hyper)) + logPrior(hyper) - logPrior(before);
    this.#hyper = walk(before, this.#hyperWalk, logRatio, gain, random);
    if (this.#hyper !== before) this.#residuals = residuals;
  }
}

/** Draws of β, one after another, from the second half of the sweeps. */
export function softThresholdedDraws(
  study: PeaksStudy,
  knots: number,
  sweeps: number,
  random: Random,
): Float64Array {
  const chain = new Chain(createPrior(study, knots), centred(study));
  const draws: number[] = [];
  for (let sweep = 0; sweep < sweeps; sweep++) {
    chain.sweep(0.3 * Math.max(0, 1 - 2 * sweep / sweeps), random);
    if (2 * sweep >= sweeps && sweep % THINNING === 0) draws.push(...chain.coefficient());
  }
  return Float64Array.from(draws);
}
