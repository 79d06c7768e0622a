/** The filters that leave every visit equally sharp, and equally noisy, once it is resampled. */
import type { Volume } from "../../formats/image.ts";
import { compose, invert, mapPoint } from "../../math/affine.ts";
import { type Grid, type Triple, triple, voxelSpacing } from "../../math/grid.ts";
import { blur } from "../../math/resample.ts";

/** Along each of a scan's own axes. */
export interface Filter {
  /** Of a blur, in its voxels squared. */
  readonly variances: Triple;
  /** The share that is taken off its highest frequency. */
  readonly softening: Triple;
}

/** The points along each axis of the grid at which the interpolation's weights are averaged. */
const PROBES = 7;
const LEAST_SOFTENING = 0.02;

/** A filter for each scan, placed in the world of the grid onto which they are resampled. */
export function matchingFilters(scans: readonly Grid[], grid: Grid): Filter[] {
  const kept = scans.map((scan) => noiseKept(scan, grid));
  // Among hundreds of images, the first few tell what is usual.
  const sample = scans.slice(0, 50);
  /** The middle one, or the greater of two. */
  const usual = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];
  return scans.map((scan, n) => {
    const spacing = voxelSpacing(scan);
    const parts = [0, 1, 2].map((axis) => {
      const direction = triple((i) => scan.affine[i][axis] / spacing[axis]);
      const excess = (other: Grid): number =>
        (Math.hypot(...along(direction, other)) / spacing[axis]) ** 2 - 1;
      const loss = usual(sample.map((other, m) => {
        const cosines = along(direction, other).map((side, a) => side / voxelSpacing(other)[a]);
        return cosines.reduce((sum, cosine, a) => sum + cosine ** 2 * (1 - kept[m][a]), 0);
      }));
      return {
        // An even slice of width w has a variance of w² / 12. Interpolating adds about half as much.
        variance: Math.max(0, excess(grid) / 12, usual(sample.map(excess)) / 8),
        softening: softeningFor(Math.min(1, (1 - loss) / kept[n][axis])),
      };
    });
    return {
      variances: triple((axis) => parts[axis].variance),
      softening: triple((axis) => parts[axis].softening),
    };
  });
}

/** How far each side of a grid's voxel reaches in a direction. */
function along([x, y, z]: Triple, { affine }: Grid): Triple {
  return triple((j) => x * affine[0][j] + y * affine[1][j] + z * affine[2][j]);
}

/**
 * The share of white noise's variance that cubic interpolation keeps along each of a scan's axes:
 * all of it where the grid's points are the scan's own, and 0.64 halfway between them.
 */
function noiseKept(scan: Grid, grid: Grid): Triple {
  const [toScan, sums] = [compose(invert(scan.affine), grid.affine), [0, 0, 0]];
  for (let n = 0; n < PROBES ** 3; n++) {
    const share = triple((axis) => (Math.floor(n / PROBES ** axis) + n / PROBES ** 3) % PROBES);
    const voxel = triple((axis) => Math.floor(grid.shape[axis] * share[axis] / PROBES));
    mapPoint(toScan, voxel).forEach((at, axis) => {
      const t = at - Math.floor(at), s = 1 - t;
      const [before, after] = [-t * s * s / 2, -s * t * t / 2];
      sums[axis] += before ** 2 + (s - 2 * before + after) ** 2 + (t - 2 * after + before) ** 2 +
        after ** 2;
    });
  }
  return triple((axis) => sums[axis] / PROBES ** 3);
}

/** A response of 1 − c sin⁴(ω / 2) keeps 1 − 3c / 4 + 35c² / 128 of white noise's variance. */
function softeningFor(kept: number): number {
  return (48 - Math.sqrt(48 ** 2 - 35 * 128 * (1 - kept))) / 35;
}

/** Filters a scan in place. NaN stays, and does not spread. */
export function applyFilter(scan: Volume, { variances, softening }: Filter): void {
  blur(scan, variances);
  const { grid: { shape }, values } = scan;
  for (let axis = 0, stride = 1; axis < 3; stride *= shape[axis++]) {
    if (softening[axis] > LEAST_SOFTENING) soften(values, shape[axis], stride, softening[axis]);
  }
}

/** Does to a scan that lies on the grid's points what interpolation does to the others. */
function soften(values: Float32Array, length: number, stride: number, share: number): void {
  const line = new Float32Array(length);
  for (let block = 0; block < values.length; block += length * stride) {
    for (let start = block; start < block + stride; start++) {
      for (let i = 0; i < length; i++) line[i] = values[start + i * stride];
      for (let i = 2; i < length - 2; i++) {
        const ripple = line[i - 2] + line[i + 2] - 4 * (line[i - 1] + line[i + 1]) + 6 * line[i];
        if (!Number.isNaN(ripple)) values[start + i * stride] -= share * ripple / 16;
      }
    }
  }
}
