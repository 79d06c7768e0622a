/** Summaries of intensities that lesions and outliers barely move. */
import { median } from "../../math/order.ts";

/** Enough voxels to put a median within a hundredth of a standard deviation. */
const SAMPLE_SIZE = 100_000;
const GOLDEN_SECTION = (Math.sqrt(5) - 1) / 2;
const MAD_TO_SD = 1.4826;

/** All indices below `length`, or if they are many an even spread that follows no grid's rows. */
export function sampleIndices(length: number, most = SAMPLE_SIZE): Uint32Array {
  const count = Math.min(length, most);
  return new Uint32Array(count).map((_, i) =>
    Math.floor((i + (count < length ? i * GOLDEN_SECTION % 1 : 0)) * (length / count))
  );
}

/** The values at some indices. */
export function pick(values: Float32Array, indices: ArrayLike<number>): Float64Array {
  return new Float64Array(indices.length).map((_, i) => values[indices[i]]);
}

/** The median, and the median absolute deviation on the scale of a standard deviation. */
export function centreAndSpread(values: Float64Array): { centre: number; spread: number } {
  const centre = median(values);
  return { centre, spread: MAD_TO_SD * median(values.map((value) => Math.abs(value - centre))) };
}

/** The most frequent finite value, or NaN if there is none. */
export function mode(values: Float64Array): number {
  const counts = new Map<number, number>();
  let best = NaN;
  for (const value of values.filter(Number.isFinite)) {
    const count = (counts.get(value) ?? 0) + 1;
    counts.set(value, count);
    if (count > (counts.get(best) ?? 0)) best = value;
  }
  return best;
}

export function moments(values: Float64Array): { mean: number; deviation: number } {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  return { mean, deviation: Math.sqrt(squares / (values.length - 1)) };
}

export function correlation(x: Float64Array, y: Float64Array): number {
  const [ofX, ofY] = [moments(x), moments(y)];
  const products = x.reduce((sum, value, i) => sum + (value - ofX.mean) * (y[i] - ofY.mean), 0);
  return products / ((x.length - 1) * ofX.deviation * ofY.deviation);
}
