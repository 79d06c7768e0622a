/** Writes a term's maps as NIfTI images. */
import { join } from "node:path";
import { encodeNifti } from "../input/nifti_writer.ts";
import { type Space, voxelCount } from "../math/grid.ts";
import { writeDurably } from "../store/durable.ts";
import type { TermMaps } from "./summarise.ts";

const MAP_NAMES = ["mean", "sd", "z", "lower", "upper", "prob_positive", "detected"] as const;

/** Writes `maps/KEY_mean.nii.gz` and the rest into a run folder, with 0 outside the mask. */
export async function writeMaps(
  folder: string,
  { grid, voxels }: Space,
  key: string,
  maps: TermMaps,
): Promise<void> {
  const volume = new Float32Array(voxelCount(grid.shape));
  for (const name of MAP_NAMES) {
    const values = maps[name];
    for (let i = 0; i < voxels.length; i++) volume[voxels[i]] = values[i];
    const path = join(folder, "maps", `${key}_${name}.nii.gz`);
    await writeDurably(path, await encodeNifti(grid, volume));
  }
}
