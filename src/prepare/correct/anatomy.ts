/** Decides whether images are anatomical scans, which are the only ones worth correcting. */

import { type Frame, step } from "./frame.ts";
import { Moments } from "./moments.ts";
import { quantiles, spreadSample } from "./robust.ts";

/** Fewer voxels than this cannot pin down a correction. */
const FEWEST_VOXELS = 500;
/** Voxels this far apart share their gain, but hardly any noise. */
const LAG = 4;
/**
 * Scans scatter this many times more at the steepest tenth of the edges than in the flatter half. It is
 * about 1 for stationary noise, and 1.2 to 2.4 in crops of real pairs.
 */
const AT_EDGES = 1.2;
/** Bias fields make scans scatter this many times more than their short-range noise explains. */
const WITH_BIAS = 1.5;

/** Measures the noise between scans from short-range differences, which bias fields do not reach. */
export class NoiseProbe {
  readonly #voxels: Uint32Array;
  readonly #moments: Moments;

  constructor(size: number) {
    this.#voxels = size > LAG ? spreadSample(size - LAG, 20_000) : new Uint32Array();
    this.#moments = new Moments(this.#voxels.length);
  }

  add(scan: Float32Array): void {
    this.#moments.add(Float32Array.from(this.#voxels, (i) => scan[i + LAG] - scan[i]));
  }

  /** The median standard error of a voxel's mean. */
  standardError(): number {
    const { count, squares } = this.#moments;
    const variance = (k: number): number => squares[k] / (count[k] - 1) / count[k] / 2;
    return Math.sqrt(quantiles(count.length, (k) => count[k] > 1 ? variance(k) : NaN, [0.5])[0]);
  }
}

/**
 * Whether the scans are magnitude images of something: positive, with dark parts that noise does not
 * explain or bright parts in all of them. Otherwise their mean is mostly the effect itself, and a
 * correction would absorb it.
 */
export function showsAnatomy({ count, mean, squares }: Moments, noise: NoiseProbe): boolean {
  if (count.reduce((total, scans) => total + Number(scans > 1), 0) < FEWEST_VOXELS) return false;
  const compared = (i: number): number => count[i] > 1 ? mean[i] : NaN;
  const [least, low, middle] = quantiles(mean.length, compared, [0.02, 0.1, 0.5]);
  if (!(middle > 0 && least > -middle / 10)) return false;
  const steady = (i: number): number => compared(i) - Math.sqrt(squares[i] / count[i]);
  const [bright] = quantiles(mean.length, steady, [0.95]);
  // In pure noise the first ratio lies between 1.3 (many scans) and 1.9 (two).
  return middle - low > 3 * noise.standardError() || bright > 1.2 * middle;
}

/** Whether the images differ as a scanner's do, by more than noise: at edges that moved, or in gain. */
export function differAsScans(
  frame: Frame,
  { count, mean, squares }: Moments,
  noise: NoiseProbe,
): boolean {
  const volume = frame.spread(mean);
  const steepness = (i: number): number =>
    Math.hypot(
      ...frame.strides.map((stride) =>
        step(volume, frame.cells[i], stride) - step(volume, frame.cells[i], -stride)
      ),
    );
  const errorWhere = (holds: (voxel: number) => boolean): number => {
    const error = (i: number): number => Math.sqrt(squares[i] / (count[i] - 1) / count[i]);
    return quantiles(frame.size, (i) => count[i] > 1 && holds(i) ? error(i) : NaN, [0.5])[0];
  };
  const [flat, steep] = quantiles(frame.size, steepness, [0.5, 0.9]);
  const usual = errorWhere((i) => steepness(i) <= flat);
  return errorWhere((i) => steepness(i) >= steep) > AT_EDGES * usual ||
    usual > WITH_BIAS * noise.standardError();
}
