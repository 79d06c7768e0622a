/** The ways in which a scan may differ from the template without anything having changed. */

import { type Frame, step } from "./frame.ts";
import type { Part } from "./parts.ts";
import { quantiles } from "./robust.ts";
import type { Template } from "./template.ts";

/** The template and its three derivatives, whose coefficients are a gain and a displacement. */
export const FIELDS = 4;
/** Each field also has a slope along each axis, which makes the displacement affine. */
const SLOPES = FIELDS;
/** Quadratic terms of the gain. */
const CURVATURES = SLOPES + 3 * FIELDS;
/** Second differences along each axis, which blur or sharpen. */
const BLURS = CURVATURES + 6;
/**
 * A gain for the voxels on each of the mask's six sides. Their outer neighbours are unknown, so the
 * derivatives miss what displacement and blur bring in from there.
 */
const SIDES = BLURS + 3;
/** A piecewise linear function of the template's intensity. */
const CONTRASTS = SIDES + 6;
/** Its knots, as quantiles. None lies among the brightest voxels, which may be all lesion. */
const KNOTS = [0.01, 0.08, 0.25, 0.5, 0.75, 0.97];
const MEDIAN_KNOT = KNOTS.indexOf(0.5);
/** Knots any closer, as a share of the tissue level, would let the curve follow noise. */
const KNOT_GAP = 0.04;
export const TERM_COUNT = CONTRASTS + KNOTS.length;

/** Evaluates the regressors at mask voxels, in units of the local tissue level. */
export class Terms {
  /** The regressors at the voxel last visited. */
  readonly values = new Float64Array(TERM_COUNT);
  #volume: Float32Array;
  readonly #knots: number[];
  readonly #index = new Int32Array(3);
  /** From −1 to 1 across a head. */
  readonly #place = new Float64Array(3);
  readonly #displacement: number;
  readonly #blur: number;
  readonly #surface: number;
  readonly #contrast: number;

  constructor(readonly frame: Frame, readonly template: Template, without: readonly Part[]) {
    const { mean, level } = template;
    this.#volume = frame.spread(mean);
    this.#knots = quantiles(frame.size, (i) => mean[i] / level[i], KNOTS);
    for (let k = 1; k < KNOTS.length; k++) {
      this.#knots[k] = Math.max(this.#knots[k], this.#knots[k - 1] + KNOT_GAP);
    }
    this.#displacement = Number(!without.includes("displacement"));
    this.#blur = Number(!without.includes("blur"));
    this.#surface = Number(!without.includes("surface"));
    this.#contrast = Number(!without.includes("contrast"));
  }

  /** The template lies in the frame's shared volume. Call this after other uses of the frame. */
  reload(): void {
    this.#volume = this.frame.spread(this.template.mean);
  }

  /** Fills `values` for a voxel at which the template is known. */
  visit(voxel: number): void {
    const { frame, values } = this;
    const place = this.#place;
    const cell = frame.cells[voxel];
    const scale = 1 / this.template.level[voxel];
    values[0] = this.#volume[cell] * scale;
    const exposed = this.#surface * values[0];
    frame.locate(voxel, this.#index);
    for (let axis = 0; axis < 3; axis++) {
      const stride = frame.strides[axis];
      const ahead = step(this.#volume, cell, stride) * scale;
      const behind = step(this.#volume, cell, -stride) * scale;
      values[1 + axis] = this.#displacement * (ahead - behind) / (2 * frame.spacing[axis]);
      values[BLURS + axis] = this.#blur * (ahead + behind);
      values[SIDES + 2 * axis] = Number.isNaN(this.#volume[cell - stride]) ? exposed : 0;
      values[SIDES + 2 * axis + 1] = Number.isNaN(this.#volume[cell + stride]) ? exposed : 0;
      place[axis] = (this.#index[axis] - (frame.shape[axis] - 1) / 2) * frame.spacing[axis] / 80;
    }
    for (let axis = 0, next = CURVATURES; axis < 3; axis++) {
      for (let j = 0; j < FIELDS; j++) values[SLOPES + FIELDS * axis + j] = values[j] * place[axis];
      for (let b = 0; b <= axis; b++) values[next++] = values[0] * place[axis] * place[b];
    }
    this.#fillContrast(values[0]);
  }

  /** Writes the gain and displacement that `coefficients` amount to at the voxel last visited. */
  fields(coefficients: Float64Array, into: Float64Array): void {
    const place = this.#place;
    for (let j = 0; j < FIELDS; j++) into[j] = coefficients[j];
    for (let axis = 0, next = CURVATURES; axis < 3; axis++) {
      const first = SLOPES + FIELDS * axis;
      for (let j = 0; j < FIELDS; j++) into[j] += coefficients[first + j] * place[axis];
      for (let b = 0; b <= axis; b++) into[0] += coefficients[next++] * place[axis] * place[b];
    }
  }

  /** What blur, the surface and contrast add at the voxel last visited. */
  protocol(coefficients: Float64Array): number {
    let sum = 0;
    for (let j = BLURS; j < TERM_COUNT; j++) sum += coefficients[j] * this.values[j];
    return sum;
  }

  /**
   * Hat functions, but for the median's: there the gain alone sets the intensity. The last piece
   * runs on upwards, or stable lesions would seem to change with the protocol.
   */
  #fillContrast(intensity: number): void {
    const knots = this.#knots;
    for (let j = CONTRASTS; j < TERM_COUNT; j++) this.values[j] = 0;
    let k = 0;
    while (k < knots.length - 2 && intensity > knots[k + 1]) k++;
    const share = Math.max(0, (intensity - knots[k]) / (knots[k + 1] - knots[k]));
    this.values[CONTRASTS + k] = this.#contrast * (1 - share);
    this.values[CONTRASTS + k + 1] = this.#contrast * share;
    this.values[CONTRASTS + MEDIAN_KNOT] = 0;
  }
}
