/**
 * The files that describe the draws to outside readers: groups, shapes and coordinates. They follow
 * from the ledger and the layout, so we never read them, and rewrite any that differ.
 */

import { join } from "node:path";
import { bytesOf } from "./checksum.ts";
import { chainsPath, DRAW_GROUPS, type DrawArray, SCALAR_CHUNK_DRAWS } from "./draw_ledger.ts";
import {
  arrayMetadata,
  chunkKey,
  evenChunk,
  groupMetadata,
  METADATA,
  nodeName,
} from "./zarr_metadata.ts";

/** Integer labels along each wide dimension, such as the flat indices of the mask's voxels. */
export type Coordinates = Readonly<Record<string, ArrayLike<number>>>;

type File = [path: string, bytes: Uint8Array];

const COORDINATE_CHUNK = 1 << 18;

/** The files that do not change as draws are added. */
export async function fixedFiles(
  runPath: string,
  chains: number,
  coordinates: Coordinates,
): Promise<File[]> {
  const root = chainsPath(runPath);
  const files: File[] = [[join(root, METADATA), await groupMetadata()]];
  for (const group of DRAW_GROUPS) {
    const attributes = { inference_library: "pingmap" };
    files.push([join(root, group, METADATA), await groupMetadata(attributes)]);
    files.push(...await coordinateFiles(join(root, group), "chain", chains, chains, (i) => i));
  }
  const posterior = join(root, "posterior");
  for (const [name, labels] of Object.entries(coordinates)) {
    const chunk = evenChunk(labels.length, COORDINATE_CHUNK);
    const label = (i: number): number => labels[i] ?? 0;
    files.push(...await coordinateFiles(posterior, name, labels.length, chunk, label));
  }
  return files;
}

/** The files that show outside readers the first `draws` draws of each chain. */
export async function shapeFiles(
  runPath: string,
  arrays: readonly DrawArray[],
  chains: number,
  draws: number,
): Promise<File[]> {
  const files: File[] = [];
  for (const group of DRAW_GROUPS) {
    const path = join(chainsPath(runPath), group);
    files.push(...await coordinateFiles(path, "draw", draws, SCALAR_CHUNK_DRAWS, (i) => i));
  }
  for (const array of arrays) {
    files.push([join(array.path, METADATA), await arrayMetadata(array.spec(chains, draws))]);
  }
  return files;
}

/** A coordinate's chunks, and then the metadata that refers to them. */
async function coordinateFiles(
  groupPath: string,
  name: string,
  length: number,
  chunk: number,
  label: (index: number) => number,
): Promise<File[]> {
  const path = join(groupPath, nodeName(name));
  const files: File[] = [];
  for (let first = 0; first < length; first += chunk) {
    const labels = new Int32Array(chunk).map((_, i) => label(first + i));
    files.push([join(path, chunkKey([first / chunk])), bytesOf(labels)]);
  }
  const spec = { dtype: "int32", shape: [length], chunks: [chunk], dimensions: [name] } as const;
  files.push([join(path, METADATA), await arrayMetadata(spec)]);
  return files;
}
