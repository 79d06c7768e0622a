/** The mean of the scans, which each scan is corrected towards. */

import type { Frame } from "./frame.ts";
import type { Moments } from "./moments.ts";
import { LocalFit } from "./least_squares.ts";
import { quantiles, spreadSample } from "./robust.ts";

/** The anatomy that the scans share. All are masked vectors. */
export interface Template {
  /** NaN where no scan has a value. */
  readonly mean: Float32Array;
  /** 1 where two or more scans have a value, so that they can be compared. */
  readonly shared: Uint8Array;
  /** The intensity of ordinary tissue nearby: the bias field that all scans have in common. */
  readonly level: Float32Array;
}

export function createTemplate(frame: Frame, moments: Moments): Template {
  const mean = moments.mean.map((value, i) => moments.count[i] > 0 ? value : NaN);
  const shared = new Uint8Array(frame.size).map((_, i) => Number(moments.count[i] > 1));
  return { mean, shared, level: tissueLevel(frame, mean) };
}

/** Follows the commonest bright tissue, by local means that ignore what is far from the last. */
export function tissueLevel(frame: Frame, mean: Float32Array): Float32Array {
  const voxels = spreadSample(frame.size, 30_000);
  const [bright] = quantiles(frame.size, (i) => mean[i], [0.75]);
  const fits: LocalFit[] = [];
  const sum = new Float64Array(1);
  const levelAt = (voxel: number): number => {
    sum[0] = 0;
    for (const fit of fits) fit.addTo(voxel, sum);
    return bright * Math.exp(sum[0]);
  };
  const regressors = new Float32Array(voxels.length).fill(1);
  for (const tolerance of [0.4, 0.25]) {
    const response = Float32Array.from(voxels, (voxel) => Math.log(mean[voxel] / levelAt(voxel)));
    const weights = response.map((value) => Math.exp(-0.5 * (value / tolerance) ** 2) || 0);
    const data = { voxels, regressors, width: 1, response, weights };
    fits.push(new LocalFit(frame, data, 1, [25, 25, 25]));
  }
  return mean.map((_, voxel) => levelAt(voxel));
}
