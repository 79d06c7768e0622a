/** What masks, slices and skull-stripping do to scans that are on one grid. */
import { distanceToZero } from "../math/distance.ts";
import { type Grid, triple, voxelSpacing } from "../math/grid.ts";
import type { Random } from "../math/random.ts";
import { smooth } from "../math/smooth.ts";
import { drawNoise } from "./phantom_scanner.ts";

/** A smooth random field of unit variance, whose bumps are some `width` millimetres across. */
function bumps(grid: Grid, width: number, random: Random): Float32Array {
  const [field, spacing] = [drawNoise(grid.shape, 1, random), voxelSpacing(grid)];
  smooth(field, grid.shape, triple((axis) => width / 2 / spacing[axis]));
  const size = Math.sqrt(field.reduce((sum, value) => sum + value * value, 0) / field.length);
  return field.map((value) => value / size);
}

/** How deep each voxel lies in a mask, in millimetres up to 20; 0 outside it. */
function depthIn(mask: Uint8Array, grid: Grid): Float32Array {
  const depth = Float32Array.from(mask);
  distanceToZero(depth, grid.shape, voxelSpacing(grid), 20);
  return depth;
}

export function spoilMask(
  mask: Uint8Array,
  grid: Grid,
  fault: "ragged" | "holed",
  random: Random,
): Uint8Array {
  const depth = depthIn(mask, grid);
  const unit = Math.max(3, Math.min(...voxelSpacing(grid)));
  const field = bumps(grid, fault === "ragged" ? 1 : 5, random);
  return mask.map((flag, i) =>
    flag & Number(fault === "ragged" ? depth[i] > unit * (1 + field[i]) : field[i] < 1.5)
  );
}

/** Zeroes a visit outside a mask that cuts into the brain here and there. */
export function strip(volume: Float32Array, grid: Grid, brain: Uint8Array, random: Random): void {
  const [depth, field] = [depthIn(brain, grid), bumps(grid, 16, random)];
  const unit = Math.min(...voxelSpacing(grid));
  for (let i = 0; i < volume.length; i++) {
    if (!brain[i] || depth[i] - unit / 2 < 2.5 * field[i]) volume[i] = 0;
  }
}

/** The last axis that a grid extends along: its length, and the voxels in a slice across it. */
function slicesOf(grid: Grid, voxels: number): { length: number; slice: number; side: number } {
  const axis = grid.shape.findLastIndex((size) => size > 1), length = grid.shape[axis];
  return { length, slice: voxels / length, side: voxelSpacing(grid)[axis] };
}

/** Averages slabs of this many millimetres, and interpolates between them. */
export function thickenSlices(
  volume: Float32Array,
  grid: Grid,
  thickness: number,
  random: Random,
): void {
  const { length, slice, side } = slicesOf(grid, volume.length);
  const width = Math.max(1, Math.round(thickness / side));
  const offset = Math.floor(width * random.uniform());
  const slabs = new Float64Array(Math.ceil((length + offset) / width));
  const counts = slabs.map((_, n) =>
    Math.min(length, (n + 1) * width - offset) - Math.max(0, n * width - offset)
  );
  for (let start = 0; start < slice; start++) {
    slabs.fill(0);
    for (let k = 0; k < length; k++) {
      const n = Math.floor((k + offset) / width);
      slabs[n] += volume[start + k * slice] / counts[n];
    }
    for (let k = 0; k < length; k++) {
      const at = Math.min(Math.max((k + offset + 0.5) / width - 0.5, 0), slabs.length - 1);
      const below = slabs[Math.floor(at)];
      volume[start + k * slice] = below + at % 1 * (slabs[Math.ceil(at)] - below);
    }
  }
}

/** Zeroes all but about this share of the slices, near the middle. */
export function cropView(volume: Float32Array, grid: Grid, share: number, random: Random): void {
  if (share >= 1) return;
  const { length, slice } = slicesOf(grid, volume.length);
  const middle = 0.5 + 0.1 * (random.uniform() - 0.5);
  volume.fill(0, 0, slice * Math.max(0, Math.round(length * (middle - share / 2))));
  volume.fill(0, slice * Math.round(length * (middle + share / 2)));
}
