/** Removes from one scan the smooth differences between it and the template. */

import { type Triple, triple } from "../../math/grid.ts";
import type { Frame } from "./frame.ts";
import { fitGlobal, LocalFit, type Observations } from "./least_squares.ts";
import { cauchyWeights, quantiles, spreadSample, valuesAt } from "./robust.ts";
import type { Template } from "./template.ts";
import { FIELDS, TERM_COUNT, Terms } from "./terms.ts";

/** The width at which errors are judged: about that of the smallest lesion. */
export const LESION_SCALE = 1.5;
/** The window of the gain and displacement, several times wider than a large lesion. */
const WINDOW = 15;
/** The window of each thick slice's own gain and displacement, within its plane. */
const SLICE_WINDOW = 18;
/**
 * A displacement in this window, or in each slice, can also take up some of a lesion's growth. So it is
 * fitted only if it explains this share of what is left. In real pairs, chance explains about 0.03.
 */
const FINE = { window: 7, share: 0.1 };
const SAMPLE_SIZE = 80_000;
/** The few global coefficients need fewer observations than the local ones. */
const GLOBAL_SAMPLE_SIZE = 20_000;

/** How a scan differed from the mean of all the scans. */
export interface Adjustment {
  /** The root mean square displacement over the mask, in millimetres. */
  readonly shiftMm: number;
  /** The 2nd and 98th percentiles of the gain over the mask. */
  readonly gainRange: readonly [number, number];
  /** How much more it shows of what is brighter than all tissue. Format 1 lacks it. */
  readonly brightSlope?: number;
}

/** Global coefficients, and local refinements of the gain and displacement that they imply. */
interface Nuisance {
  readonly global: Float64Array;
  readonly local: LocalFit[];
  /** Finer refinements, of the displacement alone. */
  readonly fine: LocalFit[];
}

/** Corrects scans towards one template. */
export class Corrector {
  readonly #frame: Frame;
  readonly #template: Template;
  readonly #terms: Terms;
  readonly #sliceWindow: Triple | undefined;
  readonly #voxels: Uint32Array;
  readonly #regressors: Float32Array;
  /** The gain minus 1, then the displacement, at the voxel last predicted. */
  readonly #fields = new Float64Array(FIELDS);
  readonly #displacement = this.#fields.subarray(1);

  constructor(frame: Frame, template: Template) {
    this.#frame = frame;
    this.#template = template;
    this.#terms = new Terms(frame, template);
    this.#sliceWindow = sliceWindow(frame);
    this.#voxels = spreadSample(frame.size, SAMPLE_SIZE).filter((i) => template.shared[i]);
    this.#regressors = new Float32Array(this.#voxels.length * TERM_COUNT);
    this.#voxels.forEach((voxel, k) => {
      this.#terms.visit(voxel);
      this.#regressors.set(this.#terms.complete(), k * TERM_COUNT);
    });
  }

  /**
   * Writes the corrected scan to `into`. A faint lesion stands out only once the residual is
   * smoothed, so a first fit finds such places and a second one discounts them.
   */
  correct(scan: Float32Array, into: Float32Array): Adjustment {
    const { mean, level } = this.#template;
    const voxels = this.#voxels;
    this.#terms.reload();
    const response = valuesAt(voxels, (i) => (scan[i] - mean[i]) / level[i]);
    const first = this.#observe(response, cauchyWeights(response, 4));
    const rough = this.#fit(first);
    const needed: Triple[] = [];
    for (const window of [this.#sliceWindow, triple(() => FINE.window)]) {
      if (window && this.#displace(rough, first, window, FINE.share)) needed.push(window);
    }
    this.#residual(scan, rough, into);
    const pointwise = cauchyWeights(valuesAt(voxels, (i) => into[i]), 4);
    this.#frame.average(into, LESION_SCALE);
    this.#terms.reload();
    const regional = cauchyWeights(valuesAt(voxels, (i) => into[i]), 5);
    const second = this.#observe(response, regional.map((weight, k) => weight ** 2 * pointwise[k]));
    const nuisance = this.#fit(second);
    for (const window of needed) this.#displace(nuisance, second, window, 0);
    this.#residual(scan, nuisance, into);
    for (let i = 0; i < into.length; i++) {
      into[i] = Number.isNaN(mean[i]) ? scan[i] : mean[i] + into[i] * level[i];
    }
    return this.#describe(nuisance, response);
  }

  #observe(response: Float32Array, weights: Float32Array): Observations {
    const [voxels, regressors] = [this.#voxels, this.#regressors];
    return { voxels, regressors, width: TERM_COUNT, response, weights };
  }

  /** What a nuisance leaves over, with less weight where that is much. */
  #remainder({ response, weights }: Observations, nuisance: Nuisance): Observations {
    const left = response.map((value, k) => value - this.#predict(this.#voxels[k], nuisance));
    return this.#observe(left, cauchyWeights(left, 8).map((weight, k) => weight * weights[k]));
  }

  /** Fits from the stiffest part to the most flexible, each to what the last left over. */
  #fit(data: Observations): Nuisance {
    const stride = Math.ceil(data.voxels.length / GLOBAL_SAMPLE_SIZE);
    const globally = (weights: Float32Array): Nuisance => (
      { global: fitGlobal({ ...data, weights }, stride), local: [], fine: [] }
    );
    const nuisance = globally(this.#remainder(data, globally(data.weights)).weights);
    const refine = (count: number, window: Triple): void => {
      const left = this.#remainder(data, nuisance);
      nuisance.local.push(new LocalFit(this.#frame, left, count, window));
    };
    refine(FIELDS, [WINDOW, WINDOW, WINDOW]);
    if (this.#sliceWindow) refine(1, this.#sliceWindow);
    return nuisance;
  }

  /** Adds a finer displacement to a nuisance, if it explains over a `share` of what that leaves. */
  #displace(nuisance: Nuisance, data: Observations, window: Triple, share: number): boolean {
    const left = this.#remainder(data, nuisance);
    const derivatives = { ...left, regressors: left.regressors.subarray(1) };
    const fit = new LocalFit(this.#frame, derivatives, FIELDS - 1, window);
    const helps = fit.explained(derivatives) > share;
    if (helps) nuisance.fine.push(fit);
    return helps;
  }

  /** The expected difference from the template at a voxel, in units of the tissue level. */
  #predict(voxel: number, { global, local, fine }: Nuisance): number {
    const terms = this.#terms, fields = this.#fields;
    terms.visit(voxel);
    terms.fields(global, fields);
    for (let f = 0; f < local.length; f++) local[f].addTo(voxel, fields);
    for (let f = 0; f < fine.length; f++) fine[f].addTo(voxel, this.#displacement);
    let sum = terms.protocol(global);
    for (let j = 0; j < FIELDS; j++) sum += fields[j] * terms.values[j];
    return sum;
  }

  /** What the nuisance leaves unexplained, divided by the gain so that lesions keep their size. */
  #residual(scan: Float32Array, nuisance: Nuisance, into: Float32Array): void {
    const { mean, level } = this.#template;
    for (let i = 0; i < scan.length; i++) {
      const left = (scan[i] - mean[i]) / level[i] - this.#predict(i, nuisance);
      into[i] = left / Math.max(0.25, 1 + this.#fields[0]);
    }
  }

  #describe(nuisance: Nuisance, response: Float32Array): Adjustment {
    const seen = this.#voxels.filter((_, k) => !Number.isNaN(response[k]));
    if (seen.length === 0) return { shiftMm: 0, gainRange: [1, 1] };
    const fields = this.#fields;
    let squares = 0;
    const gains = valuesAt(seen, (voxel) => {
      this.#predict(voxel, nuisance);
      const gain = Math.max(0.25, 1 + fields[0]);
      squares += (fields[1] ** 2 + fields[2] ** 2 + fields[3] ** 2) / gain ** 2;
      return gain;
    });
    const [low, high] = quantiles(gains.length, (k) => gains[k], [0.02, 0.98]);
    return {
      shiftMm: this.#frame.unit * Math.sqrt(squares / seen.length),
      gainRange: [low, high],
      brightSlope: this.#terms.brightSlope(nuisance.global),
    };
  }
}

/**
 * Thick slices are excited one by one, and often in two passes. So each has a gain of its own, and the
 * head may have moved for it. Other grids have no such window.
 */
function sliceWindow({ spacing, strides }: Frame): Triple | undefined {
  const [, middle, thickest] = spacing.toSorted((a, b) => a - b);
  if (strides.includes(0) || thickest < 2 * middle) return undefined;
  return triple((axis) => spacing[axis] === thickest ? 0 : SLICE_WINDOW);
}
