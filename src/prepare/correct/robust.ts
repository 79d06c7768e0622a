/** Subsamples, quantiles and weights for fits that lesions must not pull. */

const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * At most `limit` ascending indices below `length`, one from each of equal stretches. The offset
 * within a stretch varies, or the sample could line up with the rows of an image.
 */
export function spreadSample(length: number, limit: number): Uint32Array {
  const stretch = Math.ceil(length / limit);
  return Uint32Array.from(
    { length: Math.floor(length / stretch) },
    (_, k) => k * stretch + Math.floor(((k * GOLDEN_RATIO) % 1) * stretch),
  );
}

/** The quantiles of `value` over a sample of the indices below `length`, leaving out NaN. */
export function quantiles(
  length: number,
  value: (index: number) => number,
  levels: readonly number[],
): number[] {
  const sorted = Float64Array.from(spreadSample(length, 20_000), value)
    .filter((entry) => !Number.isNaN(entry)).sort();
  return levels.map((level) => {
    const position = level * (sorted.length - 1);
    return (sorted[Math.floor(position)] + sorted[Math.ceil(position)]) / 2;
  });
}

/** The median absolute value, leaving out NaN; NaN when nothing is left. */
export function medianSize(values: ArrayLike<number>): number {
  return quantiles(values.length, (index) => Math.abs(values[index]), [0.5])[0];
}

/** Cauchy weights, which halve at `cutoff` times the median residual. NaN gets no weight. */
export function cauchyWeights(residual: Float32Array, cutoff: number): Float32Array {
  const scale = cutoff * medianSize(residual) || Infinity;
  return residual.map((value) => Number.isNaN(value) ? 0 : 1 / (1 + (value / scale) ** 2));
}
