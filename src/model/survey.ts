/** A first look at the data: which voxels inform the model, and the units to work in. */
import { InputError } from "../errors.ts";
import { median } from "../math/order.ts";
import type { Pause } from "../pause.ts";
import type { ImageData, ReadImage } from "./data.ts";

export interface Survey {
  /** A masked vector of 1/w, which is 0 where the scans say nothing of the coefficients. */
  readonly weights: Float32Array;
  /** The mean of the scans that have each voxel. */
  readonly mean: Float32Array;
  /** For each scan, how many of the weighted voxels it lacks. */
  readonly gaps: readonly number[];
  /** A rough standard deviation of the noise, in the response's unit. */
  readonly unit: number;
  /** The response's standard deviation over all scans and voxels, in that `unit`. */
  readonly totalSd: number;
  /** Each predictor's root mean square about its mean. */
  readonly spreads: readonly number[];
}

/** Robust estimates are taken from about this many values. */
const SAMPLE = 100_000;

/** The mean of a column of images at each voxel, and a sample of the deviations from it. */
async function moments(
  { count, space }: ImageData,
  read: ReadImage,
  image: Float32Array,
  pause: Pause,
): Promise<{ mean: Float32Array; seen: Uint32Array; deviations: number[] }> {
  const [mean, seen] = [new Float32Array(image.length), new Uint32Array(image.length)];
  const stride = Math.ceil(count * space.voxels.length / SAMPLE);
  const sample: [number, number][] = [];
  for (let row = 0; row < count; row++) {
    await pause();
    await read(row, image);
    for (let v = 0; v < image.length; v++) {
      if (!Number.isNaN(image[v])) mean[v] += (image[v] - mean[v]) / ++seen[v];
    }
    for (let v = row % stride; v < image.length; v += stride) sample.push([v, image[v]]);
  }
  const deviations = sample.filter(([v, value]) => seen[v] > 1 && !Number.isNaN(value))
    .map(([v, value]) => Math.abs(value - mean[v]) * Math.sqrt(seen[v] / (seen[v] - 1)));
  return { mean, seen, deviations };
}

function rootMeanSquare(values: readonly number[]): number {
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
}

export function centre(values: readonly number[]): number[] {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return values.map((value) => value - mean);
}

/**
 * A voxel informs the coefficients when two scans have it, since the intercept takes up one. With
 * image predictors it has to be in every image.
 */
export async function survey(data: ImageData, pause: Pause): Promise<Survey> {
  const image = new Float32Array(data.space.voxels.length);
  const weights = new Float32Array(image.length).fill(1);
  await data.readNoiseScale?.(weights);
  for (let v = 0; v < weights.length; v++) weights[v] = 1 / weights[v];
  const exclude = (seen: Uint32Array, least: number): void =>
    seen.forEach((count, v) => count < least && (weights[v] = 0));

  const { mean, seen, deviations } = await moments(data, data.read, image, pause);
  const complete = data.predictors.some(({ kind }) => kind === "image");
  exclude(seen, complete ? data.count : 2);
  const spreads: number[] = [];
  for (const predictor of data.predictors) {
    if (predictor.kind === "scalar") spreads.push(rootMeanSquare(centre(predictor.values)));
    else {
      const own = await moments(data, predictor.read, image, pause);
      exclude(own.seen, data.count);
      spreads.push(rootMeanSquare(own.deviations));
    }
  }
  if (!weights.some((weight) => weight > 0)) {
    const needed = complete ? "every image" : "two or more scans";
    throw new InputError(`Cannot fit these scans: no voxel of the mask is in ${needed}.`);
  }
  const unit = data.unit ?? (1.4826 * median(deviations) || rootMeanSquare(deviations));
  if (!(unit > 0 && spreads.every((spread) => spread > 0))) {
    const which = unit > 0 ? "the images of a predictor" : "the scans";
    throw new InputError(`Cannot fit these scans: inside the mask, ${which} are all the same.`);
  }

  const gaps = new Array<number>(data.count).fill(0);
  const incomplete = seen.some((count, v) => count < data.count && weights[v] > 0);
  for (let row = 0; incomplete && row < data.count; row++) {
    await pause();
    await data.read(row, image);
    image.forEach((value, v) => gaps[row] += Number(weights[v] > 0 && Number.isNaN(value)));
  }
  const stride = Math.ceil(mean.length / SAMPLE);
  const means = [...mean.filter((_, v) => v % stride === 0)];
  const totalSd = Math.hypot(rootMeanSquare(centre(means)) / unit, 1);
  return { weights, mean, gaps, unit, totalSd, spreads };
}
