/** Writes maps as NIfTI images, and those of profiles and points as tables too. */
import { join } from "node:path";
import { encodeNifti } from "../formats/nifti/writer.ts";
import { voxelCount } from "../math/grid.ts";
import type { Sites } from "../math/sites.ts";
import { writeDurably } from "../store/durable.ts";
import { csvText } from "./csv.ts";
import type { Region } from "./regions.ts";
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

/** Writes `maps/KEY_mean.nii.gz` and the rest into a run folder, and returns their paths in it. */
export async function writeMaps(
  folder: string,
  space: Sites,
  key: string,
  maps: Partial<TermMaps>,
  description?: string,
): Promise<string[]> {
  await writeImages(join(folder, "maps", key), space, maps, description);
  return MAP_NAMES.filter((name) => maps[name]).map((name) => `maps/${key}_${name}.nii.gz`);
}

/** Writes one masked vector as an image of the same type, with 0 outside the mask. */
export async function writeMap(
  path: string,
  { grid, voxels }: Sites,
  values: Float32Array | Int32Array | Uint8Array,
): Promise<void> {
  const Values = values.constructor as new (length: number) => typeof values;
  const volume = new Values(voxelCount(grid.shape));
  for (let i = 0; i < voxels.length; i++) volume[voxels[i]] = values[i];
  await writeDurably(path, await encodeNifti(grid, volume));
}

/** A masked vector of each voxel's region number, or 0. */
export function regionNumbers({ voxels }: Sites, regions: readonly Region[]): Int32Array {
  const numbers = new Int32Array(voxels.length);
  for (const { id, members } of regions) for (const member of members) numbers[member] = id;
  return numbers;
}

/** Writes `STEM_mean.nii.gz` and so on, with 0 outside the mask. A line also gets `STEM.csv`. */
export async function writeImages(
  stem: string,
  { grid, voxels, points }: Sites,
  maps: Partial<TermMaps>,
  description?: string,
): Promise<void> {
  const names = MAP_NAMES.filter((name) => maps[name]);
  const volume = new Float32Array(voxelCount(grid.shape));
  for (const name of names) {
    const values = maps[name]!;
    for (let i = 0; i < voxels.length; i++) volume[voxels[i]] = values[i];
    await writeDurably(`${stem}_${name}.nii.gz`, await encodeNifti(grid, volume, { description }));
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
