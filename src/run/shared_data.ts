/** A regression with its images in shared memory, so that it can be posted to other threads. */
import type { Predictor, ReadImage } from "../model/data.ts";
import type { Design, Regression } from "../model/design.ts";
import type { Pause } from "../pause.ts";

type ScalarPredictor = Extract<Predictor, { kind: "scalar" }>;

/** A column of images is their masked vectors, one after another. */
export interface SharedData extends Design {
  readonly scans: Float32Array;
  readonly predictors: readonly (ScalarPredictor | Float32Array)[];
  readonly noiseScale?: Float32Array;
  readonly unit?: number;
}

export async function share(data: Regression, pause: Pause): Promise<SharedData> {
  const { space: { grid, voxels, points }, count, response, gaps, anatomy, unit } = data;
  const image = new Float32Array(voxels.length);
  async function column(read: ReadImage, rows = count): Promise<Float32Array> {
    const values = new Float32Array(new SharedArrayBuffer(rows * image.byteLength));
    for (let row = 0; row < rows; row++) {
      await pause();
      await read(row, image);
      values.set(image, row * image.length);
    }
    return values;
  }
  const predictors = [];
  for (const own of data.predictors) {
    predictors.push(own.kind === "scalar" ? own : await column(own.read));
  }
  return {
    ...{ space: { grid, voxels, points }, count, response, gaps, anatomy, unit, predictors },
    terms: data.terms.map(({ kind, key, name, column }) => ({ kind, key, name, column })),
    scans: await column(data.read),
    noiseScale: data.readNoiseScale && await column((_, into) => data.readNoiseScale!(into), 1),
  };
}

function reader(column: Float32Array): ReadImage {
  return (row, into) =>
    Promise.resolve(into.set(column.subarray(row * into.length, (row + 1) * into.length)));
}

export function unshare({ scans, predictors, noiseScale, ...design }: SharedData): Regression {
  return {
    ...design,
    read: reader(scans),
    readNoiseScale: noiseScale && ((into) => reader(noiseScale)(0, into)),
    predictors: predictors.map((own) =>
      own instanceof Float32Array ? { kind: "image", read: reader(own) } : own
    ),
  };
}
