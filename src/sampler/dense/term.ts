/**
 * The updates of one coefficient β = σ·Π_k (B·a_k)^(Z_k) by dense algebra. Each a_k is Gaussian
 * with a correlation matrix, B is a kernel basis or the identity, and Z_k says whether a component
 * is in the product.
 */
import { addScaled, dot } from "../../math/dense.ts";
import { median } from "../../math/order.ts";
import type { Random } from "../../math/random.ts";
import { sliceSample } from "../../math/slice.ts";
import { Factor } from "../../math/symmetric.ts";
import { createWalk, walk } from "../../math/walk.ts";
import type { Correlation } from "../../model/dense/correlation.ts";
import type { KernelBasis } from "../../model/dense/kernel_basis.ts";
import { energyOf, identityQuadratic, type Quadratic } from "../../model/dense/quadratic.ts";
import type { Priors } from "../../model/hyperpriors.ts";

/** One coefficient's part of a chain's state. */
export interface TermState {
  logScale: number;
  /** log φ and log ν. */
  shape: number[];
  readonly components: readonly Float64Array[];
  /** Z. The first is always true. */
  readonly included: boolean[];
  /** The steps of the two random walks. */
  readonly walks: Readonly<Record<"held" | "collapsed", number[]>>;
}

/** A component's Gaussian distribution given all else. */
interface Conditional {
  /** L, of its precision. */
  readonly factor: Factor;
  /** Lᵀ·mean */
  readonly centre: Float64Array;
  /** The log-likelihood with the component integrated out, less that of β = 0. */
  readonly logEvidence: number;
}

interface Collapsed extends Conditional, Pick<TermState, "logScale" | "shape"> {
  /** The other components. */
  readonly moved: Float64Array[];
  readonly logDensity: number;
}

/** Keeps the correlation of a very smooth component positive definite in double precision. */
const JITTER = 1e-6;

const SMALLEST_SCALE = 0.02;
const LARGEST_LOG_SCALE = 25;

/** At the start, components follow the estimate to within this share of their standard deviation. */
const SLACK = 0.1;

export class DenseTerm {
  /** By the shape's array, which is replaced and never changed. */
  readonly #known = new WeakMap<number[], { factor: Factor; precision?: Float64Array }>();
  readonly #sites: number;

  constructor(
    private readonly correlation: Correlation,
    private readonly basis: KernelBasis | null,
    private readonly priors: Priors,
  ) {
    this.#sites = basis?.sites ?? correlation.size;
  }

  createState(q: number): TermState {
    const [logScale, ...shape] = this.priors.start.map((value) => value ?? 0);
    return {
      logScale,
      shape,
      components: Array.from({ length: q }, () => new Float64Array(this.correlation.size)),
      included: new Array(q).fill(true),
      walks: { held: createWalk(2, 0.05), collapsed: createWalk(3, 0.2) },
    };
  }

  #prior(shape: number[]): { factor: Factor; precision?: Float64Array } {
    if (!this.#known.has(shape)) {
      const matrix = this.correlation.matrix(shape[0], shape[1]);
      for (let at = 0; at < matrix.length; at += this.correlation.size + 1) matrix[at] += JITTER;
      this.#known.set(shape, { factor: new Factor(matrix) });
    }
    return this.#known.get(shape)!;
  }

  #product(logScale: number, components: readonly Float64Array[]): Float64Array {
    const product = new Float64Array(this.#sites).fill(Math.exp(logScale));
    for (const component of components) {
      const values = this.basis?.expand(component) ?? component;
      for (let site = 0; site < product.length; site++) product[site] *= values[site];
    }
    return product;
  }

  /** β, or all its factors but one. */
  coefficient({ logScale, components, included }: TermState, without = -1): Float64Array {
    return this.#product(logScale, components.filter((_, k) => included[k] && k !== without));
  }

  /** For a component that is multiplied by `scales`. */
  #conditional(
    shape: number[],
    quadratic: Quadratic,
    scales: Float64Array,
  ): Conditional {
    const prior = this.#prior(shape);
    const precision = (prior.precision ??= prior.factor.inverse()).slice();
    quadratic.addTo(precision, scales, this.basis);
    const linear = this.basis?.gather(scales, quadratic.linear) ??
      quadratic.linear.map((value, site) => value * scales[site]);
    const factor = new Factor(precision);
    const centre = factor.whiten(linear);
    const logDeterminant = factor.logDeterminant() + prior.factor.logDeterminant();
    return { factor, centre, logEvidence: (dot(centre, centre) - logDeterminant) / 2 };
  }

  /** The posterior mean of β under a Gaussian prior of unit scale. */
  estimate({ shape }: TermState, quadratic: Quadratic): Float64Array {
    const { factor, centre } = this.#conditional(shape, quadratic, this.#product(0, []));
    return this.#product(0, [factor.solveUpper(centre)]);
  }

  /** Starts at the q-th root of the thresholded estimate, with its sign on one component alone. */
  start(term: TermState, estimate: Float64Array, random: Random): void {
    const limit = 3 * median(estimate.map(Math.abs));
    const kept = estimate.map((x) => Math.abs(x) > limit ? x - limit * limit / x : 0);
    const scale = Math.max(SMALLEST_SCALE, Math.sqrt(dot(kept, kept) / kept.length));
    term.logScale = this.priors.start[0] ?? Math.log(scale);
    const weights = this.#product(-Math.log(SLACK), []);
    term.components.forEach((component, k) => {
      const linear = kept.map((x) =>
        Math.abs(x / scale) ** (1 / term.components.length) * (k ? 1 : Math.sign(x)) / SLACK
      );
      component.set(
        drawFrom(this.#conditional(term.shape, identityQuadratic(linear), weights), random),
      );
    });
  }

  /**
   * Draws component k from its full conditional. If it is `optional`, Z_k is drawn first, with the
   * component integrated out and prior odds of 1.
   */
  drawComponent(
    term: TermState,
    k: number,
    quadratic: Quadratic,
    optional: boolean,
    random: Random,
  ): void {
    const rest = this.coefficient(term, k);
    const conditional = this.#conditional(term.shape, quadratic, rest);
    if (optional) {
      const logOdds = conditional.logEvidence + energyOf(quadratic, rest);
      term.included[k] = random.uniform() < 1 / (1 + Math.exp(-logOdds));
    }
    term.components[k].set(drawFrom(conditional, random));
  }

  /** Draws σ twice: with the components held, and with β held as they all grow or shrink. */
  drawScale(term: TermState, quadratic: Quadratic, random: Random): void {
    const logPrior = (logScale: number): number => this.#logPrior([logScale, ...term.shape]);
    const components = term.components.filter((_, k) => term.included[k]);
    const product = this.#product(0, components);
    const [form, pull] = [quadratic.form(product), dot(quadratic.linear, product)];
    const given = (x: number): number =>
      Math.exp(x) * pull - Math.exp(2 * x) * form / 2 + logPrior(x);
    term.logScale = sliceSample(given, term.logScale, 0.5, random);
    for (const component of components) {
      const white = this.#prior(term.shape).factor.whiten(component.slice());
      const squares = dot(white, white);
      const grown = (x: number): number =>
        white.length * x - Math.exp(2 * x) * squares / 2 + logPrior(term.logScale - x);
      const growth = sliceSample(grown, 0, 0.5, random);
      addScaled(component, Math.expm1(growth), component);
      term.logScale -= growth;
    }
  }

  /** The log prior of log σ, log φ and log ν. */
  #logPrior(hyper: readonly number[]): number {
    if (Math.abs(hyper[0]) > LARGEST_LOG_SCALE || !this.correlation.admits(hyper[1], hyper[2])) {
      return -Infinity;
    }
    return this.priors.coefficient.reduce((sum, prior, i) => sum - prior(hyper[i]).energy, 0);
  }

  /** Moves φ and ν with the components held, which suits a coefficient that the data pin down. */
  moveShape(term: TermState, gain: number, random: Random): void {
    const components = term.components.filter((_, k) => term.included[k]);
    const logDensity = (shape: number[]): number => {
      const logPrior = this.#logPrior([term.logScale, ...shape]);
      if (logPrior === -Infinity) return logPrior;
      const { factor } = this.#prior(shape);
      return components.map((component) => factor.whiten(component.slice()))
        .reduce((sum, white) => sum - (factor.logDeterminant() + dot(white, white)) / 2, logPrior);
    };
    const current = logDensity(term.shape);
    term.shape = walk(
      term.shape,
      term.walks.held,
      (shape) => logDensity(shape) - current,
      gain,
      random,
    );
  }

  /**
   * Moves σ, φ and ν with one component integrated out, and then draws it. The others keep their
   * white noise, so their prior does not resist, and the free one makes up for what they change.
   */
  moveCollapsed(term: TermState, quadratic: Quadratic, gain: number, random: Random): void {
    const others = term.components.filter((_, k) => term.included[k]);
    const [free] = others.splice(Math.floor(others.length * random.uniform()), 1);
    const whites = others.map((component) =>
      this.#prior(term.shape).factor.whiten(component.slice())
    );
    const evaluate = (logScale: number, shape: number[]): Collapsed => {
      const moved = whites.map((white) => this.#prior(shape).factor.colour(white.slice()));
      const conditional = this.#conditional(shape, quadratic, this.#product(logScale, moved));
      const logDensity = conditional.logEvidence + this.#logPrior([logScale, ...shape]);
      return { ...conditional, logScale, shape, moved, logDensity };
    };
    const [point, current] = [[term.logScale, ...term.shape], evaluate(term.logScale, term.shape)];
    let proposed = current;
    const logRatio = (hyper: number[]): number =>
      this.#logPrior(hyper) === -Infinity
        ? -Infinity
        : (proposed = evaluate(hyper[0], hyper.slice(1))).logDensity - current.logDensity;
    const chosen = walk(point, term.walks.collapsed, logRatio, gain, random) === point
      ? current
      : proposed;
    [term.logScale, term.shape] = [chosen.logScale, chosen.shape];
    others.forEach((component, k) => component.set(chosen.moved[k]));
    free.set(drawFrom(chosen, random));
  }
}

function drawFrom({ factor, centre }: Conditional, random: Random): Float64Array {
  addScaled(centre, 1, random.normals(centre.length));
  return factor.solveUpper(centre);
}
