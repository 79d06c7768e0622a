/** The ways in which a scan may differ from the template without anything having changed. */

import type { Frame } from "./frame.ts";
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
  /** The regressors at the voxel last visited. The slopes and curvatures wait for `complete`. */
  readonly values = new Float64Array(TERM_COUNT);
  #volume: Float32Array;
  readonly #knots: number[];
  readonly #index = new Int32Array(3);
  /** The first cell of the row last visited. */
  #rowStart = -Infinity;
  /** The first of the two hat functions that are not 0. */
  #hat = CONTRASTS;
  /** From −1 to 1 across a head. */
  readonly #place = new Float64Array(3);

  constructor(readonly frame: Frame, readonly template: Template) {
    const { mean, level } = template;
    this.#volume = frame.spread(mean);
    this.#knots = quantiles(frame.size, (i) => mean[i] / level[i], KNOTS);
    for (let k = 1; k < KNOTS.length; k++) {
      this.#knots[k] = Math.max(this.#knots[k], this.#knots[k - 1] + KNOT_GAP);
    }
  }

  /** The template lies in the frame's shared volume. Call this after other uses of the frame. */
  reload(): void {
    this.#volume = this.frame.spread(this.template.mean);
  }

  /** Fills `values` for a voxel at which the template is known. */
  visit(voxel: number): void {
    const { frame, values } = this, volume = this.#volume;
    const cell = frame.cells[voxel];
    const scale = 1 / this.template.level[voxel], own = volume[cell];
    values[0] = own * scale;
    for (let axis = 0; axis < 3; axis++) {
      const next = volume[cell + frame.strides[axis]], last = volume[cell - frame.strides[axis]];
      const ahead = (next - own || 0) * scale, behind = (last - own || 0) * scale;
      values[1 + axis] = (ahead - behind) / (2 * frame.spacing[axis]);
      values[BLURS + axis] = ahead + behind;
      values[SIDES + 2 * axis] = Number.isNaN(last) ? values[0] : 0;
      values[SIDES + 2 * axis + 1] = Number.isNaN(next) ? values[0] : 0;
    }
    if (cell < this.#rowStart || cell >= this.#rowStart + frame.shape[0]) {
      frame.locate(voxel, this.#index);
      this.#rowStart = cell - this.#index[0];
      this.#setPlace(1, this.#index[1]);
      this.#setPlace(2, this.#index[2]);
    }
    this.#setPlace(0, cell - this.#rowStart);
    this.#fillContrast(values[0]);
  }

  /** Adds the products with the place, which a fit needs and a prediction does not. */
  complete(): Float64Array {
    const { values } = this, place = this.#place;
    for (let axis = 0, next = CURVATURES; axis < 3; axis++) {
      for (let j = 0; j < FIELDS; j++) values[SLOPES + FIELDS * axis + j] = values[j] * place[axis];
      for (let b = 0; b <= axis; b++) values[next++] = values[0] * place[axis] * place[b];
    }
    return values;
  }

  /** Writes the gain and displacement that coefficients `c` amount to at the voxel last visited. */
  fields(c: Float64Array, into: Float64Array): void {
    const x = this.#place[0], y = this.#place[1], z = this.#place[2];
    const X = SLOPES, Y = X + FIELDS, Z = Y + FIELDS, Q = CURVATURES;
    into[0] = c[0] + c[X] * x + c[Q] * x * x +
      c[Y] * y + c[Q + 1] * y * x + c[Q + 2] * y * y +
      c[Z] * z + c[Q + 3] * z * x + c[Q + 4] * z * y + c[Q + 5] * z * z;
    for (let j = 1; j < FIELDS; j++) into[j] = c[j] + c[X + j] * x + c[Y + j] * y + c[Z + j] * z;
  }

  /** What blur, the surface and contrast add at the voxel last visited. */
  protocol(coefficients: Float64Array): number {
    const { values } = this, hat = this.#hat;
    let sum = 0;
    for (let j = BLURS; j < CONTRASTS; j++) sum += coefficients[j] * values[j];
    return sum + coefficients[hat] * values[hat] + coefficients[hat + 1] * values[hat + 1];
  }

  #setPlace(axis: number, index: number): void {
    const { shape, spacing } = this.frame;
    this.#place[axis] = (index - (shape[axis] - 1) / 2) * spacing[axis] / 80;
  }

  /** The slope at which the curve of contrast runs on past its last knot. */
  brightSlope(coefficients: Float64Array): number {
    const [below, top] = this.#knots.slice(-2);
    return (coefficients[TERM_COUNT - 1] - coefficients[TERM_COUNT - 2]) / (top - below);
  }

  /**
   * Hat functions, but for the median's: there the gain alone sets the intensity. The last piece
   * runs on upwards, or stable lesions would seem to change with the protocol.
   */
  #fillContrast(intensity: number): void {
    const { values } = this, knots = this.#knots;
    values[this.#hat] = values[this.#hat + 1] = 0;
    let k = 0;
    for (let next = 1; next < knots.length - 1; next++) k += +(intensity > knots[next]);
    const share = Math.max(0, (intensity - knots[k]) / (knots[k + 1] - knots[k]));
    this.#hat = CONTRASTS + k;
    values[CONTRASTS + k] = 1 - share;
    values[CONTRASTS + k + 1] = share;
    values[CONTRASTS + MEDIAN_KNOT] = 0;
  }
}
