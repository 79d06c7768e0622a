/** Refuses image predictors whose coefficients the data cannot tell apart. */
import { InputError } from "../errors.ts";
import { addScaled, dot } from "../math/dense.ts";
import type { Pause } from "../pause.ts";
import type { ImageData } from "./data.ts";
import { centre } from "./survey.ts";

const VOXELS_TRIED = 500;

/** What is left of a predictor, as a share of its length, after rounding to single precision. */
const COLLINEAR = 1e-4;

/** For each predictor and each of some evenly spaced voxels, its value in every row. */
async function sample(data: ImageData, pause: Pause): Promise<number[][][]> {
  const image = new Float32Array(data.space.voxels.length);
  const stride = Math.ceil(image.length / VOXELS_TRIED);
  const voxels = Array.from({ length: Math.ceil(image.length / stride) }, (_, i) => i * stride);
  const samples: number[][][] = [];
  for (const predictor of data.predictors) {
    const series = voxels.map(() => predictor.kind === "scalar" ? [...predictor.values] : []);
    for (let row = 0; predictor.kind === "image" && row < data.count; row++) {
      await pause();
      await predictor.read(row, image);
      voxels.forEach((voxel, i) => series[i].push(image[voxel]));
    }
    samples.push(series);
  }
  return samples;
}

/** For each series, whether it adds to those before it. Null if it is constant or has gaps. */
function novelties(series: readonly number[][]): (boolean | null)[] {
  const basis: number[][] = [];
  return series.map((values) => {
    const left = centre(values);
    const length = Math.sqrt(dot(left, left));
    if (!(length > 1e-7 * Math.sqrt(dot(values, values)))) return null;
    for (const direction of basis) addScaled(left, -dot(left, direction), direction);
    const rest = Math.sqrt(dot(left, left));
    if (rest > COLLINEAR * length) basis.push(left.map((value) => value / rest));
    return rest > COLLINEAR * length;
  });
}

/** Each voxel has coefficients of its own, so a predictor has to differ from the others somewhere. */
export async function requireDistinct(
  data: ImageData,
  names: readonly string[],
  pause: Pause,
): Promise<void> {
  if (names.length < 2 || data.predictors.every(({ kind }) => kind === "scalar")) return;
  const samples = await sample(data, pause);
  const verdicts = samples[0].map((_, voxel) => novelties(samples.map((own) => own[voxel])));
  const repeated = names.findIndex((_, j) =>
    verdicts.some((own) => own[j] === false) && !verdicts.some((own) => own[j])
  );
  if (repeated < 0) return;
  const [name, ...earlier] = [names[repeated], ...names.slice(0, repeated)].map((text) =>
    JSON.stringify(text)
  );
  throw new InputError(
    `Cannot identify the effect of ${name}: at every voxel tried, it is collinear with ` +
      `${earlier.join(", ")} and the intercept. Leave one of them out, and fit in a new folder.`,
  );
}
