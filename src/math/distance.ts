/** Euclidean distance transform. */

import type { Triple } from "./grid.ts";

/**
 * Replaces each value by its distance to the nearest zero of the volume, or by `limit` if that is
 * less. Time grows with `limit`. Distances are in the units of `spacing`.
 */
export function distanceToZero(
  volume: Float32Array,
  shape: Triple,
  spacing: Triple,
  limit: number,
): void {
  for (let i = 0; i < volume.length; i++) if (volume[i] !== 0) volume[i] = limit * limit;
  let stride = 1;
  for (let axis = 0; axis < 3; axis++) {
    relaxAxis(volume, shape[axis], stride, spacing[axis]);
    stride *= shape[axis];
  }
  for (let i = 0; i < volume.length; i++) volume[i] = Math.sqrt(volume[i]);
}

/** Squared distance is a sum over axes, so it can be minimised along one axis at a time. */
function relaxAxis(squared: Float32Array, length: number, stride: number, step: number): void {
  const line = new Float64Array(length);
  for (let block = 0; block < squared.length; block += length * stride) {
    for (let start = block; start < block + stride; start++) {
      for (let i = 0; i < length; i++) line[i] = squared[start + i * stride];
      for (let i = 0; i < length; i++) {
        let best = line[i];
        for (let k = 1; k < length; k++) {
          const travelled = k * k * step * step;
          if (travelled >= best) break;
          if (i >= k) best = Math.min(best, line[i - k] + travelled);
          if (i + k < length) best = Math.min(best, line[i + k] + travelled);
        }
        squared[start + i * stride] = best;
      }
    }
  }
}
