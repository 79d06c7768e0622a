/** The mean of the scans, which each scan is corrected towards. */

import type { Frame } from "./frame.ts";
import type { Moments } from "./moments.ts";
import { LocalFit } from "./regression.ts";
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

/** The share of the mask from which zeros are a missing part of the image, and not dark noise. */
const EMPTY_SHARE = 0.001;

export function createTemplate(frame: Frame, moments: Moments): Template {
  const mean = moments.mean.map((value, i) => moments.count[i] > 0 ? value : NaN);
  const shared = new Uint8Array(frame.size).map((_, i) => Number(moments.count[i] > 1));
  return { mean, shared, level: tissueLevel(frame, mean) };
}

/** Follows the commonest bright tissue, by local means that ignore what is far from the last. */
function tissueLevel(frame: Frame, mean: Float32Array): Float32Array {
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

/** Copies a scan with NaN for its zeros, which resampling leaves beyond the field of view. */
export function withoutZeros(scan: Float32Array, into: Float32Array): Float32Array {
  const [bright] = quantiles(scan.length, (i) => Math.abs(scan[i]) || NaN, [0.9]);
  for (let i = 0; i < scan.length; i++) into[i] = Math.abs(scan[i]) > 1e-4 * bright ? scan[i] : NaN;
  return into;
}

/**
 * If a scan is zero where the others show tissue, marks its zeros as missing, along with the
 * half-empty voxels next to them. Returns the share of the mask that was tissue and is lost.
 */
export function dropEmptyParts(
  frame: Frame,
  { mean, level }: Template,
  scan: Float32Array,
  scratch: Float32Array,
): number {
  const lost = withoutZeros(scan, scratch);
  let count = 0;
  for (let i = 0; i < scan.length; i++) {
    const zero = Number.isNaN(lost[i]) && !Number.isNaN(scan[i]) && !Number.isNaN(mean[i]);
    lost[i] = !zero ? 0 : mean[i] > level[i] / 2 ? 2 : 1;
    if (lost[i] === 2) count++;
  }
  if (count < EMPTY_SHARE * scan.length) return 0;
  const volume = frame.spread(lost);
  frame.cells.forEach((cell, i) => {
    const beside = frame.strides.some((by) => volume[cell - by] === 2 || volume[cell + by] === 2);
    if (beside || lost[i] > 0) scan[i] = NaN;
  });
  return count / scan.length;
}
