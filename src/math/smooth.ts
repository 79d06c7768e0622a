/** Gaussian smoothing of volumes. */

import type { Triple } from "./grid.ts";
import { SMOOTH_BASE64 } from "./smooth_wasm.ts";

/** The kernels of assembly/smooth.ts. */
interface Kernels {
  readonly memory: WebAssembly.Memory;
  convolve(...values: number[]): void;
}

const PAGE = 65536;
/** The floats that are copied to the kernel at once, and its widest row: both fit in the cache. */
const PANEL = { values: 2 ** 14, width: 344 };

let loaded: Kernels | undefined;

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
  const block = length * stride;
  if (stride <= PANEL.width) {
    const most = block * Math.ceil(PANEL.values / block);
    const { data, convolve } = workbench(most, length, stride, kernel);
    for (let start = 0; start < volume.length; start += most) {
      const part = volume.subarray(start, start + most);
      data.set(part);
      convolve(part.length / block, stride);
      part.set(data.subarray(0, part.length));
    }
    return;
  }
  const { data, convolve } = workbench(length * PANEL.width, length, PANEL.width, kernel);
  for (let first = 0; first < volume.length; first += block) {
    for (let column = 0; column < stride; column += PANEL.width) {
      const width = Math.min(PANEL.width, stride - column);
      for (let row = 0, at = first + column; row < length; row++, at += stride) {
        data.set(volume.subarray(at, at + width), row * width);
      }
      convolve(1, width);
      for (let row = 0, at = first + column; row < length; row++, at += stride) {
        volume.set(data.subarray(row * width, (row + 1) * width), at);
      }
    }
  }
}

/** Room for `size` floats in the kernel's memory, as panels of `length` rows of up to `widest`. */
function workbench(
  size: number,
  length: number,
  widest: number,
  kernel: Float64Array,
): { data: Float32Array; convolve(panels: number, width: number): void } {
  const { memory, convolve } = loaded ??= new WebAssembly.Instance(
    new WebAssembly.Module(Uint8Array.fromBase64(SMOOTH_BASE64)),
  ).exports as unknown as Kernels;
  const radius = Math.min(kernel.length, length) - 1;
  const data = kernel.byteLength, work = 64 * Math.ceil((data + 4 * size) / 64);
  const lacking = work + 8 * (length + 2 * radius) * widest + 128 - memory.buffer.byteLength;
  if (lacking > 0) memory.grow(Math.ceil(lacking / PAGE));
  new Float64Array(memory.buffer).set(kernel);
  return {
    data: new Float32Array(memory.buffer, data, size),
    convolve: (panels, width) => convolve(data, panels, length, width, 0, radius, work),
  };
}
