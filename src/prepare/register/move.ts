/** Resamples a scan onto the common grid. */
import type { Volume } from "../../formats/image.ts";
import { type Affine, compose, invert } from "../../math/affine.ts";
import { type Grid, type Triple, voxelCount } from "../../math/grid.ts";
import { resampleSlices } from "../../math/resample.ts";
import type { Pause } from "../../pause.ts";
import { applyFilter, type Filter } from "./filters.ts";

export interface Move {
  readonly grid: Grid;
  /** From a point of the grid to the same place in the scan. */
  readonly transform: Affine;
  readonly filter: Filter;
  /** Whether stretches of zeros are measurements. */
  readonly keepZeros: boolean;
}

/**
 * The scan on the grid, with NaN out of view. Zero padding stays exactly zero and does not dim what
 * lies beside it, so that the import still knows it for what it is. The scan's values are spoilt.
 */
export async function moveScan(scan: Volume, move: Move, pause: Pause): Promise<Float32Array> {
  const { grid, transform, filter, keepZeros } = move;
  const padding = keepZeros ? new Uint8Array(scan.values.length) : findPadding(scan);
  const least = blankOut(scan.values, padding);
  applyFilter(scan, filter);
  const moved = new Float32Array(voxelCount(grid.shape));
  for (const _ of resampleSlices(scan, grid, "cubic", transform, moved)) await pause();
  const toScan = compose(invert(scan.grid.affine), transform, grid.affine);
  finish(moved, grid.shape, toScan, padding, scan.grid.shape, least);
  return moved;
}

/** Flags the zeros that lie between two others along some axis, and those two. */
function findPadding({ grid: { shape: [nx, ny] }, values }: Volume): Uint8Array {
  const flags = new Uint8Array(values.length);
  for (const stride of [1, nx, nx * ny]) {
    for (let i = stride; i < values.length - stride; i++) {
      if (values[i] === 0 && values[i - stride] === 0 && values[i + stride] === 0) {
        flags[i - stride] = flags[i] = flags[i + stride] = 1;
      }
    }
  }
  return flags;
}

/** Makes padding and infinities NaN, and returns the least of what is left. */
function blankOut(values: Float32Array, padding: Uint8Array): number {
  let least = Infinity;
  for (let i = 0; i < values.length; i++) {
    if (padding[i] || !Number.isFinite(values[i])) values[i] = NaN;
    else if (values[i] < least) least = values[i];
  }
  return least;
}

/** Puts the padding back, and cuts off the spline's overshoot below the scan's least value. */
function finish(
  moved: Float32Array,
  [width, height, depth]: Triple,
  [[xi, xj, xk, x0], [yi, yj, yk, y0], [zi, zj, zk, z0]]: Affine,
  padding: Uint8Array,
  [nx, ny, nz]: Triple,
  least: number,
): void {
  for (let k = 0, voxel = 0; k < depth; k++) {
    for (let j = 0; j < height; j++) {
      for (let i = 0; i < width; i++, voxel++) {
        if (moved[voxel] < least) moved[voxel] = least;
        if (!Number.isNaN(moved[voxel])) continue;
        const a = Math.floor(xi * i + xj * j + xk * k + x0 + 0.5);
        const b = Math.floor(yi * i + yj * j + yk * k + y0 + 0.5);
        const c = Math.floor(zi * i + zj * j + zk * k + z0 + 0.5);
        const inView = a >= 0 && a < nx && b >= 0 && b < ny && c >= 0 && c < nz;
        if (inView && padding[a + nx * (b + ny * c)]) moved[voxel] = 0;
      }
    }
  }
}
