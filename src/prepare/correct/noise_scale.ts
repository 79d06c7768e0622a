/** Estimates w(v), the size of the errors that the correction leaves, relative to their median. */

import { LESION_SCALE } from "./correct.ts";
import { type Frame, step } from "./frame.ts";
import { localMean } from "./least_squares.ts";
import { medianSize, quantiles, spreadSample } from "./robust.ts";
import type { Scatter } from "./scatter.ts";
import type { Template } from "./template.ts";

/** Below this share of the tissue level a voxel holds some fluid, bone or air. */
const DARK = 0.85;
/** Above this multiple of the tissue level a voxel is neither grey nor white matter. */
const BRIGHT = 1.45;
/** No voxel is trusted more than this, relative to the median. */
const SMALLEST_SCALE = 0.25;
/** Errors at the rim fall off over both these depths: the mask's own edge, and the cortex. */
const RIM_DEPTHS = [1.5, 5];
/** The degrees of freedom of the Student t errors. Lesions lie in their tails. */
const TAIL = 5;
/** The window of the local scale where lesions are among the residuals, and where they are not. */
const WIDE_WINDOW = 12;
const NARROW_WINDOW = 2;

/** A non-negative source of variance at each mask voxel. */
export type Cause = (voxel: number) => number;

/**
 * The variance is a weighted sum of causes that anatomy predicts, with weights fitted to these
 * scans. A bounded local factor then follows what they miss, such as ghosts and flow.
 */
export function estimateNoiseScale(
  frame: Frame,
  template: Template,
  depth: Float32Array,
  scatter: Scatter,
): Float32Array {
  const scale = new Float32Array(frame.size).map((_, i) => Math.sqrt(scatter.variance(i)));
  // Copies of one image, or noise-free simulations, have no errors to describe.
  if (!(medianSize(scale) > 1e-6 * medianSize(template.level))) return scale.fill(1);
  const causes = listCauses(frame, template, depth, scatter);
  const weights = fitWeights(causes, scale, scatter.freedom);
  const ratio = scale.slice();
  for (let i = 0; i < scale.length; i++) {
    let variance = 0;
    for (let j = 0; j < causes.length; j++) variance += weights[j] * causes[j](i);
    scale[i] = Math.sqrt(variance);
    ratio[i] /= scale[i];
  }
  localFactor(frame, ratio, scatter.excludesEffects);
  for (let i = 0; i < scale.length; i++) scale[i] *= ratio[i];
  const middle = medianSize(scale);
  for (let i = 0; i < scale.length; i++) scale[i] = Math.max(scale[i] / middle, SMALLEST_SCALE);
  return scale;
}

/** Causes are read off the darker visits, where a bright lesion that comes or goes is absent. */
function listCauses(
  frame: Frame,
  { mean, level }: Template,
  depth: Float32Array,
  scatter: Scatter,
): Cause[] {
  const darker = mean.map((value, i) => (value + scatter.lower(i)) / level[i]);
  const images: Float32Array[] = [];
  images.push(edgeEnergy(frame, darker.map((value) => Math.min(value, 1))));
  // Bright edges are the lesions' own, unless much is bright: fluid on T2, or the scalp's fat.
  const [upper] = quantiles(darker.length, (i) => darker[i], [0.95]);
  if (upper > BRIGHT) images.push(edgeEnergy(frame, darker.map((value) => Math.max(value, 1))));
  for (let i = 0; i < darker.length; i++) darker[i] = Math.max(DARK - darker[i], 0) ** 2 || 0;
  images.push(frame.average(darker, LESION_SCALE / 2));
  return [
    () => 1,
    ...images.map((image): Cause => (i) => image[i]),
    ...RIM_DEPTHS.map((reach): Cause => (i) => Math.exp(-depth[i] / reach)),
  ];
}

/** Replaces an image by its local mean squared gradient: what a small displacement would add. */
function edgeEnergy(frame: Frame, image: Float32Array): Float32Array {
  const volume = frame.spread(image);
  for (let i = 0; i < image.length; i++) {
    image[i] = 0;
    for (let axis = 0; axis < 3; axis++) {
      const cell = frame.cells[i], stride = frame.strides[axis];
      const rise = step(volume, cell, stride) - step(volume, cell, -stride);
      image[i] += (rise / frame.spacing[axis]) ** 2;
    }
  }
  return frame.average(image, LESION_SCALE);
}

/**
 * Maximises the Student t likelihood of the observed standard deviations, each on `freedom` degrees
 * of freedom. Multiplying by the ratio of the gradient's two parts keeps the weights positive.
 */
export function fitWeights(causes: Cause[], observed: Float32Array, freedom: number): number[] {
  const voxels = spreadSample(observed.length, 30_000).filter((i) => observed[i] > 0);
  const columns = causes.map((cause) => Float64Array.from(voxels, cause));
  const start = medianSize(observed) ** 2 * voxels.length / causes.length;
  const weights = columns.map((column) => {
    const total = column.reduce((sum, value) => sum + value, 0);
    return total > 0 ? start / total : 0;
  });
  for (let iteration = 0; iteration < 100; iteration++) {
    const up = new Float64Array(causes.length), down = new Float64Array(causes.length);
    for (let k = 0; k < voxels.length; k++) {
      let variance = 0;
      for (let j = 0; j < columns.length; j++) variance += weights[j] * columns[j][k];
      const ratio = observed[voxels[k]] ** 2 / variance;
      const pull = (TAIL + freedom) * ratio / (TAIL + freedom * ratio);
      for (let j = 0; j < columns.length; j++) {
        up[j] += pull * columns[j][k] / variance;
        down[j] += columns[j][k] / variance;
      }
    }
    for (let j = 0; j < weights.length; j++) if (down[j] > 0) weights[j] *= up[j] / down[j];
  }
  return weights;
}

/**
 * Replaces the ratios of observed to predicted error by their local mean. They are capped first, so
 * that a lesion, even one whose course the covariates do not follow, cannot hide itself.
 */
function localFactor(frame: Frame, ratio: Float32Array, excludesEffects: boolean): void {
  const middle = medianSize(ratio);
  for (let i = 0; i < ratio.length; i++) ratio[i] = Math.min(ratio[i] / middle, 3) - 1;
  if (excludesEffects) {
    frame.average(ratio, NARROW_WINDOW);
    // The estimate is itself noisy, so it is taken only halfway.
    for (let i = 0; i < ratio.length; i++) ratio[i] = 1 + (ratio[i] / 2 || 0);
    return;
  }
  localMean(frame, ratio, WIDE_WINDOW);
  for (let i = 0; i < ratio.length; i++) ratio[i] = Math.max(1 + ratio[i], 0.5);
}
