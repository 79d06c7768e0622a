/** Writes maps as NIfTI images, and those of profiles and points as tables too. */
import { join } from "node:path";
import { encodeNifti } from "../formats/nifti/writer.ts";
import { voxelCount } from "../math/grid.ts";
import type { Sites } from "../math/sites.ts";
import { writeDurably } from "../store/durable.ts";
import { csvText } from "./csv.ts";
import type { TermMaps } from "./summarise.ts";

export const MAP_NAMES = [
  "mean",
  "sd",
  "z",
  "lower",
  "upper",
  "prob_positive",
  "detected",
] as const;

/** Writes `maps/KEY_mean.nii.gz` and the rest into a run folder. */
export function writeMaps(
  folder: string,
  space: Sites,
  key: string,
  maps: Partial<TermMaps>,
): Promise<void> {
  return writeImages(join(folder, "maps", key), space, maps);
}

/** Writes `STEM_mean.nii.gz` and so on, with 0 outside the mask. A line also gets `STEM.csv`. */
export async function writeImages(
  stem: string,
  { grid, voxels, points }: Sites,
  maps: Partial<TermMaps>,
): Promise<void> {
  const names = MAP_NAMES.filter((name) => maps[name]);
  const volume = new Float32Array(voxelCount(grid.shape));
  for (const name of names) {
    const values = maps[name]!;
    for (let i = 0; i < voxels.length; i++) volume[voxels[i]] = values[i];
    await writeDurably(`${stem}_${name}.nii.gz`, await encodeNifti(grid, volume));
  }
  if (!points && volume.length > grid.shape[0]) return;
  const rows = Array.from(
    voxels,
    (voxel, i) => [voxel + 1, ...points?.[voxel] ?? [], ...names.map((name) => maps[name]![i])],
  );
  await writeDurably(
    `${stem}.csv`,
    csvText(["position", ...(points ? "xyz" : ""), ...names], rows),
  );
}
