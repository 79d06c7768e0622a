/** Puts scans on one intensity scale. */
import { median } from "../../math/order.ts";
import { centreAndSpread, correlation, moments } from "./intensities.ts";

/** A stored value is `offset + gain * value`, where `value` is the file's. */
export interface Scaling {
  readonly offset: number;
  readonly gain: number;
}

export const UNSCALED: Scaling = { offset: 0, gain: 1 };

/** Noise alone cannot part the spreads of scans that correlate this well by more than 1.25 times. */
const SAME_ANATOMY = 0.8;
const SPREAD_MISMATCH = 1.35;

/**
 * Brings a scan to the scale of a reference, given both at the same voxels.
 *
 * The gain is the median of |reference / scan| over the voxels that both have. Unlike a ratio of
 * medians, that stays meaningful for data centred on zero. There is an offset only when the two
 * plainly have different zeros, as when one was z-scored.
 */
export function matchScale(scan: Float64Array, reference: Float64Array): Scaling {
  const shared = (_: number, i: number): boolean => !Number.isNaN(scan[i] + reference[i]);
  const [x, y] = [scan.filter(shared), reference.filter(shared)];
  const ratio = median(x.map((value, i) => Math.abs(y[i] / value) || NaN));
  if (Number.isNaN(ratio)) return { offset: 0, gain: magnitude(reference) / magnitude(scan) || 1 };

  const [from, to] = [centreAndSpread(x), centreAndSpread(y)];
  const gain = to.spread / from.spread;
  if (!(gain > 0 && gain < Infinity)) return { offset: 0, gain: ratio };
  const distances = [from, to].map(({ centre, spread }) => Math.abs(centre) / spread);
  const oneIsCentred = Math.min(...distances) < 1 && Math.max(...distances) > 3;
  const contrastDiffers = Math.max(gain / ratio, ratio / gain) > SPREAD_MISMATCH;
  return oneIsCentred || (contrastDiffers && correlation(x, y) > SAME_ANATOMY)
    ? { offset: to.centre - gain * from.centre, gain }
    : { offset: 0, gain: ratio };
}

/** The scaling that gives the values mean 0 and variance 1, or null if they do not vary. */
export function standardise(values: Float64Array): Scaling | null {
  const { mean, deviation } = moments(values.filter(Number.isFinite));
  return deviation > 0 ? { offset: -mean / deviation, gain: 1 / deviation } : null;
}

/** The typical size of the values other than zero. */
function magnitude(values: Float64Array): number {
  return median(values.map((value) => Math.abs(value) || NaN));
}
