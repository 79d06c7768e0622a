/** The stationary noise of an image response and, if it has one, its Gaussian-process intercept. */
import type { Engine } from "../engine/engine.ts";
import { fillTable } from "../engine/exchange.ts";
import type { Table } from "../engine/passes.ts";
import type { Frequencies } from "./frequencies.ts";
import type { Priors } from "./hyperpriors.ts";
import {
  flexibleSpectrum,
  maternSpectrum,
  type NoiseSpectrum,
  type SpectrumAt,
} from "./noise_spectrum.ts";

const FAMILIES = { matern: maternSpectrum, flexible: flexibleSpectrum };

export type NoiseFamily = keyof typeof FAMILIES;

/** A spectrum's inverse and its root. */
export interface NoiseTables {
  readonly precision: Table;
  readonly sd: Table;
  /** The spectrum with its peak flattened, which preconditions solves outside the mask. */
  readonly flattened: Table;
  /** The most by which the spectrum exceeds `flattened`, as a factor. */
  flattening: number;
  /** The largest precision. */
  stiffest: number;
}

/**
 * The mask's edge pins the longest waves, so their variance outside it is far below the spectrum's.
 * A preconditioner that followed the peak would also amplify single precision's rounding.
 */
const UNFLATTENED_RANGE = 300;

export class Noise {
  static readonly TABLES = 3;
  /** The noise's spectrum, then the intercept's. Their parameters are joined in that order. */
  readonly families: readonly NoiseSpectrum[];
  readonly tables: NoiseTables;
  readonly #values: Float32Array;
  #tabulated = "";

  /** `interceptScans` is the number of scans if the intercept is a Gaussian process, or else 0. */
  constructor(
    private readonly engine: Engine,
    readonly frequencies: Frequencies,
    priors: Priors,
    family: NoiseFamily,
    private readonly interceptScans: number,
  ) {
    const intercept = interceptScans > 0 ? [maternSpectrum(frequencies, priors)] : [];
    this.families = [FAMILIES[family](frequencies, priors), ...intercept];
    const [precision, sd, flattened] = [engine.table(), engine.table(), engine.table()];
    this.tables = { precision, sd, flattened, flattening: 1, stiffest: 1 };
    this.#values = new Float32Array(frequencies.count);
  }

  /** The parameters of each family. */
  split(parameters: ArrayLike<number>): number[][] {
    const rest = Array.from(parameters);
    return this.families.map(({ priors }) => rest.splice(0, priors.length));
  }

  admits(parameters: ArrayLike<number>): boolean {
    return this.split(parameters).every((own, i) => this.families[i].admits(own));
  }

  /** The spectrum of one scan's noise. */
  readonly errorSpectrum = (parameters: ArrayLike<number>): SpectrumAt =>
    this.families[0].at(parameters);

  /** The spectrum of √n times the mean scan, with the intercept integrated out. */
  readonly meanSpectrum = (parameters: ArrayLike<number>): SpectrumAt => {
    const parts = this.split(parameters);
    const [error, intercept] = parts.map((own, i) => this.families[i].at(own));
    const first = parts[0].length;
    const interceptSlopes = new Float64Array(parts[1].length);
    return (h, k, slopes) => {
      const own = this.interceptScans * intercept(h, k, interceptSlopes);
      const total = own + error(h, k, slopes);
      for (let i = 0; slopes && i < slopes.length; i++) {
        if (i < first) slopes[i] *= 1 - own / total;
        else slopes[i] = interceptSlopes[i - first] * own / total;
      }
      return total;
    };
  };

  /** Sets the tables, unless they hold this spectrum already. */
  tabulate(which: "errorSpectrum" | "meanSpectrum", parameters: readonly number[]): NoiseTables {
    const key = `${which} ${parameters}`;
    if (key === this.#tabulated) return this.tables;
    const [values, at, { layout }] = [this.#values, this[which](parameters), this.engine];
    this.frequencies.forEach((index, h, _, k) => void (values[index] = at(h, k)));
    let [least, most] = [Infinity, 0];
    for (const value of values) {
      least = Math.min(least, value);
      most = Math.max(most, value);
    }
    const ceiling = least * Math.max(UNFLATTENED_RANGE, Math.sqrt(most / least));
    fillTable(layout, this.tables.flattened, (index) => 1 / (1 / values[index] + 1 / ceiling));
    this.tables.flattening = 1 + most / ceiling;
    this.tables.stiffest = 1 / least;
    fillTable(layout, this.tables.precision, (index) => 1 / values[index]);
    fillTable(layout, this.tables.sd, (index) => Math.sqrt(values[index]));
    this.#tabulated = key;
    return this.tables;
  }
}
