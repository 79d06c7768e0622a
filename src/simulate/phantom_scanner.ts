/** What scanning and registration do to an image. Each function works on a volume in place. */

import { type Triple, triple } from "../math/grid.ts";
import { type Random, threefry } from "../math/random.ts";
import { smooth } from "../math/smooth.ts";
import { WHITE_MATTER } from "./phantom_anatomy.ts";

/** The width of the noise's correlation, in voxels. Neighbours correlate by about a quarter. */
const NOISE_WIDTH = 0.5;

/** Another protocol: stronger contrast between tissues, and a lower resolution. */
export function changeProtocol(volume: Float32Array, shape: Triple): void {
  for (let i = 0; i < volume.length; i++) {
    if (volume[i] > 0) volume[i] = WHITE_MATTER * (volume[i] / WHITE_MATTER) ** 1.3;
  }
  smooth(volume, shape, [0.6, 0.6, 0.6]);
}

/** Moves the image by `shift` voxels with linear interpolation, as registration software would. */
export function translate(volume: Float32Array, shape: Triple, shift: Triple): void {
  for (let axis = 0, stride = 1; axis < 3; stride *= shape[axis++]) {
    if (shift[axis] === 0) continue;
    const length = shape[axis];
    const whole = Math.floor(shift[axis]), part = shift[axis] - whole;
    const margin = Math.abs(whole) + 1;
    const line = new Float32Array(length + 2 * margin);
    for (let block = 0; block < volume.length; block += length * stride) {
      for (let start = block; start < block + stride; start++) {
        for (let i = 0; i < length; i++) line[margin + i] = volume[start + i * stride];
        for (let i = 0; i < length; i++) {
          const from = margin + i - whole;
          volume[start + i * stride] = (1 - part) * line[from] + part * line[from - 1];
        }
      }
    }
  }
}

/** Multiplies by a random smooth gain whose logarithm spans about ±`strength` over the head. */
export function applyBiasField(
  volume: Float32Array,
  shape: Triple,
  strength: number,
  random: Random,
): void {
  const [alongX, alongY, alongZ] = shape.map((length) => {
    const phase = 2 * Math.PI * random.uniform();
    const logGain = (i: number): number => Math.sin(phase + 4 * i / length) * strength / 2;
    return Float64Array.from({ length }, (_, i) => Math.exp(logGain(i)));
  });
  let voxel = 0;
  for (const z of alongZ) {
    for (const y of alongY) for (let i = 0; i < shape[0]; i++) volume[voxel++] *= alongX[i] * y * z;
  }
}

/** Mildly correlated Gaussian noise of standard deviation `sd`, as a new volume. */
export function drawNoise(shape: Triple, sd: number, random: Random): Float32Array {
  // Each block of random bits picks four entries of a table: far quicker than a draw a voxel.
  const table = random.normals(2048);
  const pick = (bits: number): number => (bits & 2048 ? 1 : -1) * table[bits & 2047];
  const { key } = random.for("picks");
  const noise = new Float32Array(shape[0] * shape[1] * shape[2]);
  for (let i = 0; i < noise.length; i += 4) {
    const block = threefry(key, i, 0);
    const count = Math.min(4, noise.length - i);
    for (let k = 0; k < count; k++) noise[i + k] = pick(block[k >> 1] >>> (16 * (k & 1)));
  }
  smooth(noise, shape, triple(() => NOISE_WIDTH));
  let squares = 0;
  for (let i = 0; i < noise.length; i++) squares += noise[i] * noise[i];
  const scale = sd / Math.sqrt(squares / noise.length);
  for (let i = 0; i < noise.length; i++) noise[i] *= scale;
  return noise;
}
