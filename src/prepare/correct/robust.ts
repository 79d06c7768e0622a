/** Subsamples, quantiles and weights for fits that lesions must not pull. */

import { dropNaN, neighboursOf } from "../../math/order.ts";

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * At most `limit` ascending indices below `length`, one from each of equal stretches. The offset
 * within a stretch varies, or the sample could line up with the rows of an image.
 */
export function spreadSample(length: number, limit: number): Uint32Array {
  const stretch = Math.ceil(length / limit);
  const sample = new Uint32Array(Math.floor(length / stretch));
  for (let k = 0; k < sample.length; k++) {
    const turns = k * GOLDEN_RATIO;
    sample[k] = k * stretch + Math.floor((turns - Math.floor(turns)) * stretch);
  }
  return sample;
}

/** As `Float32Array.from`, which is many times slower. */
export function valuesAt(indices: Uint32Array, value: (index: number) => number): Float32Array {
  const values = new Float32Array(indices.length);
  for (let k = 0; k < values.length; k++) values[k] = value(indices[k]);
  return values;
}

/** The quantiles of `value` over a sample of the indices below `length`, leaving out NaN. */
export function quantiles(
  length: number,
  value: (index: number) => number,
  levels: readonly number[],
): number[] {
  const sample = spreadSample(length, 20_000), values = new Float64Array(sample.length);
  for (let k = 0; k < values.length; k++) values[k] = value(sample[k]);
  const known = dropNaN(values);
  return levels.map((level) => {
    const [below, above] = neighboursOf(known, level * (known.length - 1));
    return (below + above) / 2;
  });
}

/** The median absolute value, leaving out NaN; NaN when nothing is left. */
export function medianSize(values: ArrayLike<number>): number {
  return quantiles(values.length, (index) => Math.abs(values[index]), [0.5])[0];
}

/** As a share of tissue's intensity. Without it, a simulation free of noise would weigh all alike. */
const LEAST_RESIDUAL = 1e-4;

/** Cauchy weights, which halve at `cutoff` times the median residual. NaN gets no weight. */
export function cauchyWeights(residual: Float32Array, cutoff: number): Float32Array {
  const scale = cutoff * Math.max(medianSize(residual), LEAST_RESIDUAL) || Infinity;
  return residual.map((value) => Number.isNaN(value) ? 0 : 1 / (1 + (value / scale) ** 2));
}
