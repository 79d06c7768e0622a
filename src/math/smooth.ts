/** Gaussian smoothing of volumes. */

import type { Triple } from "./grid.ts";

/**
 * Convolves a volume with a Gaussian, in place, taking it to be zero beyond its faces.
 * `sigma` is in voxels. An axis of size 1 is left alone, so 2-D images keep their scale.
 */
export function smooth(volume: Float32Array, shape: Triple, sigma: Triple): void {
  let stride = 1;
  for (let axis = 0; axis < 3; axis++) {
    if (shape[axis] > 1 && sigma[axis] > 0) {
      convolveAxis(volume, shape[axis], stride, halfKernel(sigma[axis]));
    }
    stride *= shape[axis];
  }
}

/** Weights at offsets 0, 1, 2, … out to three standard deviations. Both sides sum to 1. */
function halfKernel(sigma: number): Float64Array {
  const length = Math.round(3 * sigma) + 1;
  const weights = Float64Array.from({ length }, (_, k) => Math.exp(-0.5 * (k / sigma) ** 2));
  const total = 2 * weights.reduce((sum, weight) => sum + weight) - weights[0];
  return weights.map((weight) => weight / total);
}

function convolveAxis(
  volume: Float32Array,
  length: number,
  stride: number,
  kernel: Float64Array,
): void {
  const radius = kernel.length - 1;
  const line = new Float64Array(length + 2 * radius);
  for (let block = 0; block < volume.length; block += length * stride) {
    for (let start = block; start < block + stride; start++) {
      for (let i = 0; i < length; i++) line[radius + i] = volume[start + i * stride];
      // Half of a masked volume is zero, and stays so beyond the kernel's reach.
      let first = 0, last = length - 1;
      while (first < length && line[radius + first] === 0) first++;
      if (first === length) continue;
      while (line[radius + last] === 0) last--;
      const end = Math.min(length, last + radius + 1);
      for (let i = Math.max(0, first - radius); i < end; i++) {
        const centre = radius + i;
        let sum = kernel[0] * line[centre];
        for (let k = 1; k <= radius; k++) sum += kernel[k] * (line[centre - k] + line[centre + k]);
        volume[start + i * stride] = sum;
      }
    }
  }
}
