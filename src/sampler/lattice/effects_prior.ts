/**
 * The random effects' prior: γ_i ~ N(0, Σ) with Σ ~ IW(J + 0.1, c/(J + 0.1)·I). Σ is integrated
 * out, since given Σ the scale c is known to a fraction of a percent and hardly moves.
 */
import { addOuter, addScaled, Cholesky, dot, eigen } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { Hyperprior } from "../../model/hyperpriors.ts";

/** The effects of every rotated image, a row each. Those of a flat intercept's image stay 0. */
export interface EffectsState {
  readonly gammas: Float64Array;
  /** log √c */
  logScale: number;
}

/** A Gaussian prior for one image's effects. */
export interface GaussianEffects {
  readonly precision: Float64Array;
  /** A draw from N(0, precision). */
  readonly perturbation: Float64Array;
}

const BISECTIONS = 40;

/** The mirror image of a point in a random slice under a log-concave density, which it keeps. */
function sliceMirror(logDensity: (x: number) => number, x: number, random: Random): number {
  const level = logDensity(x) + Math.log(random.uniform());
  const reach = (sign: number): number => {
    let [inside, outside] = [0, sign];
    while (logDensity(x + outside) > level) outside *= 2;
    for (let i = 0; i < BISECTIONS; i++) {
      const middle = (inside + outside) / 2;
      if (logDensity(x + middle) > level) inside = middle;
      else outside = middle;
    }
    return inside;
  };
  return x + reach(-1) + reach(1);
}

export class EffectsPrior {
  readonly #freedom: number;

  /** `images` of the rotated images have effects, each with `size` coefficients. */
  constructor(readonly size: number, readonly images: number, readonly scalePrior: Hyperprior) {
    this.#freedom = size + 0.1;
  }

  /** The log √c at which effects that are all zero have about the noise's variance. */
  get looseLogScale(): number {
    return Math.log(this.#freedom);
  }

  row(gammas: Float64Array, index: number): Float64Array {
    return gammas.subarray(index * this.size, (index + 1) * this.size);
  }

  #rows(gammas: Float64Array): Float64Array[] {
    return Array.from(
      { length: this.size && gammas.length / this.size },
      (_, i) => this.row(gammas, i),
    );
  }

  /** Σ γγᵀ over the images. */
  scatter(gammas: Float64Array): Float64Array {
    const scatter = new Float64Array(this.size ** 2);
    for (const gamma of this.#rows(gammas)) addOuter(scatter, 1, gamma);
    return scatter;
  }

  /** The effects of a unit combination of the rotated images. */
  combine(gammas: Float64Array, weights: ArrayLike<number>): Float64Array {
    const gamma = new Float64Array(this.size);
    this.#rows(gammas).forEach((row, i) => addScaled(gamma, weights[i], row));
    return gamma;
  }

  /**
   * Given the others, whose Σ γγᵀ is `rest`, one image's effects are multivariate t. This draws the
   * t's mixing variable given `gamma`, which leaves a Gaussian.
   */
  conditional(
    gamma: Float64Array,
    rest: Float64Array,
    logScale: number,
    random: Random,
  ): GaussianEffects {
    const spread = rest.slice();
    const ridge = Math.exp(2 * logScale) / this.#freedom;
    // Taking one image out of a sum leaves rounding errors, which may not outweigh the ridge.
    const rounding = 1e-13 * dot(gamma, gamma);
    for (let i = 0; i < this.size; i++) spread[i * (this.size + 1)] += ridge + rounding;
    const factor = new Cholesky(spread);
    const whitened = factor.solveLower(gamma);
    const mixing = 2 * random.gamma((this.#freedom + this.images) / 2) /
      (1 + dot(whitened, whitened));
    return {
      precision: factor.inverse().map((entry) => mixing * entry),
      perturbation: factor.solveUpper(random.normals(this.size)).map((x) => Math.sqrt(mixing) * x),
    };
  }

  /** A new log √c given all the effects, on the far side of its mode as the noise's parameters are. */
  overrelaxScale({ gammas, logScale }: EffectsState, random: Random): number {
    const rows = this.#rows(gammas);
    // The smaller of the two Gram matrices has the same eigenvalues, but for zeros.
    const gram = rows.length < this.size
      ? rows.flatMap((a) => rows.map((b) => dot(a, b)))
      : this.scatter(gammas);
    const values = eigen(gram).map(({ value }) => Math.max(0, value));
    const logDensity = (x: number): number => {
      const ridge = Math.exp(2 * x) / this.#freedom;
      const logDeterminant = values.reduce((sum, value) => sum + Math.log1p(value / ridge), 0);
      return -this.size * this.images * x - (this.#freedom + this.images) / 2 * logDeterminant -
        this.scalePrior(x).energy;
    };
    return sliceMirror(logDensity, logScale, random);
  }
}
