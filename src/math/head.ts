/** Lengths that are stated for a human head at clinical resolution. */
import { type Box, type Grid, type Triple, triple, voxelSpacing } from "./grid.ts";

/**
 * The true millimetres in one millimetre of such a head, and the voxel's sides in those. Lengths
 * shrink for a small specimen, and stretch so that no window is only a few coarse voxels wide.
 */
export function headScale(grid: Grid, box: Box): { unit: number; spacing: Triple } {
  const millimetres = voxelSpacing(grid);
  const finest = Math.min(...millimetres.filter((_, axis) => box.shape[axis] > 1));
  const extent = Math.max(...box.shape.map((size, axis) => size * millimetres[axis]));
  const unit = Math.max(finest / 2, Math.min(1, Math.max(finest, extent / 150)));
  return { unit, spacing: triple((axis) => millimetres[axis] / unit) };
}
