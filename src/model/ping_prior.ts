/**
 * The PING prior on a lattice. A coefficient is the product of q components F⁻¹(amplitude·z), where
 * z is white and the amplitude is σ^(1/q) times the root of a quasi-Matérn spectrum of mean 1.
 */
import type { Engine } from "../engine/engine.ts";
import { fillTable } from "../engine/exchange.ts";
import type { MaternShape, MaternTables, PlanePass, Table } from "../engine/passes.ts";
import type { Field, Operand } from "../engine/program.ts";
import type { Frequencies } from "./frequencies.ts";
import type { Hyperprior } from "./hyperpriors.ts";

/** log σ, log φ and log ν. */
export type Hyper = readonly number[];

/** The prior of one coefficient image. */
export interface PingTerm extends MaternTables {
  readonly q: number;
}

const LARGEST_LOG_SCALE = 25;

export class PingPrior {
  readonly terms: readonly PingTerm[];
  /** h(ω) */
  readonly h: Table;

  /** How many tables the prior takes from its engine. */
  static tables(terms: number): number {
    return 1 + 3 * terms;
  }

  constructor(
    private readonly engine: Engine,
    readonly frequencies: Frequencies,
    /** The number of components of each coefficient. */
    qs: readonly number[],
    private readonly hyperpriors: readonly Hyperprior[],
  ) {
    const h = new Float32Array(frequencies.count);
    frequencies.forEach((index, value) => h[index] = value);
    this.h = engine.table();
    fillTable(engine.layout, this.h, (index) => h[index]);
    this.terms = qs.map((q) => ({
      q,
      amplitude: engine.table(),
      logBase: engine.table(),
      share: engine.table(),
    }));
  }

  /** The amplitude of term j's components. */
  shape(j: number, [logScale, logRange, logSmoothness]: Hyper): MaternShape {
    const logMean = this.frequencies.logMean(logRange, logSmoothness).value;
    return {
      logScale: logScale / this.terms[j].q - logMean / 2,
      power: this.frequencies.exponent(logSmoothness) / 2,
      range2: Math.exp(2 * logRange),
    };
  }

  /** Sets every term's tables. */
  tabulate(hypers: readonly Hyper[]): void {
    this.engine.tables((pass) =>
      this.terms.forEach((term, j) => pass.matern(term, this.h, this.shape(j, hypers[j])))
    );
  }

  /** The negative log density of one term's hyperparameters. */
  energy(hyper: Hyper): number {
    const admitted = Math.abs(hyper[0]) < LARGEST_LOG_SCALE &&
      this.frequencies.admits(hyper[1], hyper[2]);
    if (!admitted) return Infinity;
    return this.hyperpriors.reduce((sum, prior, i) => sum + prior(hyper[i]).energy, 0);
  }

  /**
   * The gradient of the posterior's energy in a term's hyperparameters. `moments` are sums of
   * its gradient in the logarithm of the amplitude: alone, times `share` and times `logBase`.
   */
  hyperGradient({ q }: PingTerm, hyper: Hyper, moments: readonly number[]): number[] {
    const [plain, byShare, byLogBase] = moments;
    const logMean = this.frequencies.logMean(hyper[1], hyper[2]);
    const likelihood = [
      plain / q,
      -this.frequencies.exponent(hyper[2]) * byShare - logMean.byRange * plain / 2,
      -(Math.exp(hyper[2]) * byLogBase + logMean.bySmoothness * plain) / 2,
    ];
    return likelihood.map((slope, i) => slope + this.hyperpriors[i](hyper[i]).slope);
  }
}

/** Finishes the inverse transform of a term's components, in place, and multiplies them. */
export function multiplyComponents(pass: PlanePass, product: Operand, halves: Field[]): void {
  halves.forEach((component, k) => {
    pass.inverse(component, component);
    if (k > 0) pass.multiply(product, k === 1 ? halves[0] : product, component);
  });
  if (halves.length === 1) pass.copy(product, halves[0]);
}

/**
 * Replaces each component by the half transform of the gradient in it, which is the gradient in
 * their product times all the other components. `gradient` and q - 1 `spare` slabs are overwritten.
 */
export function pullBack(
  pass: PlanePass,
  components: Field[],
  gradient: Operand,
  spare: readonly Operand[],
): void {
  // later[k] is the product of the components after k, and `gradient` collects those before it.
  const last = components.length - 1;
  const later: Operand[] = [];
  for (let k = last - 1; k >= 0; k--) {
    later[k] = k === last - 1 ? components[last] : spare[k + 1];
    if (k < last - 1) pass.multiply(later[k], later[k + 1], components[k + 1]);
  }
  for (let k = 0; k < last; k++) {
    pass.multiply(spare[0], gradient, later[k]);
    pass.multiply(gradient, gradient, components[k]);
    pass.forward(components[k], spare[0]);
  }
  pass.forward(components[last], gradient);
}
