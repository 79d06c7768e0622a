/** Where coefficients are estimated: the voxels of a grid, or scattered points. */
import { coordinates, type Space, type Triple, triple, voxelSpacing } from "./grid.ts";

export interface Sites extends Space {
  /** If given, the grid is only a list, and this is where each of its voxels lies. */
  readonly points?: readonly Triple[];
}

/** Coordinates, in the order of a masked vector, whose distances are the true ones. */
export function positions({ grid, voxels, points }: Sites): Triple[] {
  const spacing = voxelSpacing(grid);
  return Array.from(voxels, (voxel) => {
    const indices = coordinates(voxel, grid.shape);
    return points?.[voxel] ?? triple((axis) => indices[axis] * spacing[axis]);
  });
}

/** The smallest box around some positions. */
export function bounds(places: readonly Triple[]): { low: Triple; sides: Triple } {
  const low = triple((axis) => places.reduce((least, at) => Math.min(least, at[axis]), Infinity));
  const sides = triple((a) => places.reduce((most, at) => Math.max(most, at[a] - low[a]), 0));
  return { low, sides };
}

export function distance(a: Triple, b: Triple): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
}
