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
/** The window of each thick slice's own gain, within its plane. */
const SLICE_WINDOW = 18;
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
    const rough = this.#fit(response, cauchyWeights(response, 4));
    this.#residual(scan, rough, into);
    const pointwise = cauchyWeights(valuesAt(voxels, (i) => into[i]), 4);
    this.#frame.average(into, LESION_SCALE);
    this.#terms.reload();
    const regional = cauchyWeights(valuesAt(voxels, (i) => into[i]), 5);
    const nuisance = this.#fit(response, regional.map((weight, k) => weight ** 2 * pointwise[k]));
    this.#residual(scan, nuisance, into);
    for (let i = 0; i < into.length; i++) {
      into[i] = Number.isNaN(mean[i]) ? scan[i] : mean[i] + into[i] * level[i];
    }
    return this.#describe(nuisance, response);
  }

  /** Fits from the stiffest part to the most flexible, each to what the last left over. */
  #fit(response: Float32Array, weights: Float32Array): Nuisance {
    const voxels = this.#voxels;
    const data = { voxels, regressors: this.#regressors, width: TERM_COUNT, response, weights };
    const stride = Math.ceil(voxels.length / GLOBAL_SAMPLE_SIZE);
    const remainder = (nuisance: Nuisance): Observations => {
      const left = response.map((value, k) => value - this.#predict(voxels[k], nuisance));
      const weighted = cauchyWeights(left, 8).map((weight, k) => weight * weights[k]);
      return { ...data, response: left, weights: weighted };
    };
    const first = remainder({ global: fitGlobal(data, stride), local: [] });
    const nuisance: Nuisance = { global: fitGlobal({ ...first, response }, stride), local: [] };
    const refine = (count: number, window: Triple): void => {
      nuisance.local.push(new LocalFit(this.#frame, remainder(nuisance), count, window));
    };
    refine(FIELDS, [WINDOW, WINDOW, WINDOW]);
    if (this.#sliceWindow) refine(1, this.#sliceWindow);
    return nuisance;
  }

  /** The expected difference from the template at a voxel, in units of the tissue level. */
  #predict(voxel: number, { global, local }: Nuisance): number {
    const terms = this.#terms, fields = this.#fields;
    terms.visit(voxel);
    terms.fields(global, fields);
    for (let f = 0; f < local.length; f++) local[f].addTo(voxel, fields);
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

/** Thick slices are excited one by one, so each has a gain of its own. Other grids have none. */
function sliceWindow({ spacing, strides }: Frame): Triple | undefined {
  const [, middle, thickest] = spacing.toSorted((a, b) => a - b);
  if (strides.includes(0) || thickest < 2 * middle) return undefined;
  return triple((axis) => spacing[axis] === thickest ? 0 : SLICE_WINDOW);
}
