/** Scores a map's file against a reference's, whatever the order of their axes. */
import { type DetectionScore, type RankingScore, scoreMap } from "../results/score.ts";
import { readMask } from "../prepare/import/mask_image.ts";
import { indicesOf } from "../math/morphology.ts";
import { Sources } from "../prepare/import/sources.ts";
import { warnerOf } from "../run/options.ts";

export async function scoreFiles(
  map: string,
  truth: string,
  { mask, trustGrid = false }: { mask?: string; trustGrid?: boolean },
): Promise<RankingScore | DetectionScore> {
  const images = [map, truth, ...(mask ? [mask] : [])].map((path) => ({ path, volume: null }));
  const sources = await Sources.open(images, trustGrid, warnerOf({}));
  const values = (await sources.one(images[0])).slice();
  const reference = (await sources.one(images[1])).slice();
  const voxels = mask
    ? indicesOf((await readMask(sources, mask)).flags)
    : new Uint32Array(values.length).map((_, voxel) => voxel);
  const masked = (volume: Float32Array): Float32Array =>
    Float32Array.from(voxels, (v) => volume[v]);
  return scoreMap({ grid: sources.grid, voxels }, masked(values), masked(reference));
}
