import { createPhantom, type PhantomOptions } from "../../../src/simulate/phantom.ts";
import type { Space } from "../../../src/math/grid.ts";
import { harmonise, type HarmoniseOptions } from "../../../src/prepare/correct/harmonise.ts";

export interface Study {
  space: Space;
  scans: Float32Array[];
  times: number[];
}

/** A phantom as masked vectors. `truth` is the change from the first visit to the last. */
export function phantomStudy(options: PhantomOptions) {
  const phantom = createPhantom({ shape: [46, 54, 46], visits: 2, ...options });
  const voxels = Uint32Array.from(phantom.mask.keys()).filter((voxel) => phantom.mask[voxel]);
  const masked = (volume: ArrayLike<number>) => Float32Array.from(voxels, (voxel) => volume[voxel]);
  return {
    space: { grid: phantom.grid, voxels },
    scans: phantom.times.map((_, index) => masked(phantom.visit(index))),
    times: phantom.times,
    truth: masked(phantom.slope).map((slope) => slope * phantom.times.at(-1)!),
    whiteMatter: masked(phantom.whiteMatter),
  };
}

export async function run({ space, scans, times }: Study, options?: HarmoniseOptions) {
  const written: Float32Array[] = [];
  const result = await harmonise(
    {
      space,
      count: scans.length,
      design: times.map((time) => [time]),
      read: (row, into) => Promise.resolve(into.set(scans[row])),
    },
    (row, scan) => Promise.resolve(void (written[row] = scan.slice())),
    options,
  );
  return { ...result, written, change: difference(written) };
}

export function difference(scans: Float32Array[]) {
  return scans.at(-1)!.map((value, i) => value - scans[0][i]);
}

export function mean(values: Float32Array) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

export function rms(values: Float32Array) {
  return Math.sqrt(mean(values.map((value) => value ** 2)));
}

export function excessKurtosis(values: Float32Array) {
  return mean(values.map((value) => value ** 4)) / rms(values) ** 4 - 3;
}
