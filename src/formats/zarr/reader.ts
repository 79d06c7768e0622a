/** Reads a Zarr array as an image. */
import { join } from "node:path";
import * as zarr from "zarrita";
import { z } from "zod";
import { InputError } from "../../errors.ts";
import { affineOf, isUsable } from "../../math/affine.ts";
import { type Grid, type Triple, voxelCount } from "../../math/grid.ts";
import { oneAtATime } from "../../store/zarr_folder.ts";
import { unreadable } from "../files.ts";
import { type ImageFile, splitShape } from "../image_file.ts";
import { type NumericArray, openArray } from "./chunks.ts";
import { locate, type Located, valueDecoder } from "./conventions.ts";
import { checked } from "./node.ts";

const AFFINE = z.array(z.array(z.number()).length(4)).length(4).optional();

/** Neighbouring volumes that share chunks are read together, up to this many values. */
const BATCH_VALUES = 2 ** 23;

/** Reads and checks the metadata of an array, or of a group with one image. */
export function openZarrImage(path: string): Promise<ImageFile> {
  return decoding(path, async () => {
    const located = await locate(path);
    const { node, others } = located;
    const axes = axisOrder(path, located);
    const shape = axes.map((axis) => node.array.shape[axis] ?? 1);
    const { space, volumes } = splitShape(path, shape);
    const array = await openArray(path, node);
    const grid = await readGrid(path, located, axes, space);
    const decode = valueDecoder(path, node);
    const nodes = [node, ...others];
    const contents = await Promise.all(
      nodes.map(({ folder, array }) => array ? listFiles(folder) : []),
    );
    const files = [...new Set([...contents.flat(), ...nodes.flatMap(({ files }) => files)])];
    const blocks = (): AsyncIterable<Float64Array> => readPlanes(path, array, axes, space, decode);
    return { path, files, shape, dtype: node.array.data_type, grid, volumes, blocks };
  });
}

/** The array's dimension for x, y, z and the volumes, or −1: by name if it can be, else in order. */
function axisOrder(path: string, { node: { array: { shape } }, names }: Located): number[] {
  const named = ["x", "y", "z"].map((name) =>
    names.findIndex((own) => own?.toLowerCase() === name)
  );
  const spatial = named[0] >= 0 ? named : [0, 1, 2].map((axis) => axis < shape.length ? axis : -1);
  const others = [...shape.keys()].filter((axis) => !spatial.includes(axis));
  const long = others.filter((axis) => shape[axis] > 1);
  if (long.length > 1 && shape.length <= 4) return [...shape.keys()];
  if (long.length > 1) {
    const which = long.map((axis) => `${names[axis] ?? `axis ${axis}`} has ${shape[axis]}`).join(
      ", ",
    );
    throw unreadable(path, `it has several series (${which}). Save each channel as an array.`);
  }
  const axes = [...spatial, ...others.length > 1 ? long : others];
  return axes.slice(0, axes.findLastIndex((axis) => axis >= 0) + 1);
}

/** Only an `affine` says which side is left. Voxel sizes alone state no orientation. */
async function readGrid(
  path: string,
  { node, ruler }: Located,
  axes: number[],
  shape: Triple,
): Promise<Grid> {
  const stated = checked(path, "affine", AFFINE, node.attributes.affine);
  const rows = stated ?? [];
  for (let row = 0; !stated && row < 3; row++) {
    const { step, origin } = (axes[row] >= 0 ? await ruler(axes[row]) : null) ??
      { step: 1, origin: 0 };
    rows.push([0, 0, 0, origin].with(row, step));
  }
  const affine = affineOf((i, j) => rows[i][j]);
  if (isUsable(affine)) return { shape, affine, spaceCode: stated ? 2 : 0 };
  throw unreadable(path, "its affine or its scale does not describe a grid in space. Correct it.");
}

async function* readPlanes(
  path: string,
  array: NumericArray,
  axes: number[],
  space: Triple,
  decode: (values: Float64Array) => void,
): AsyncGenerator<Float64Array> {
  const [nx, ny, nz] = space;
  const volumes = array.shape[axes[3]] ?? 1;
  const batch = Math.min(array.chunks[axes[3]] ?? 1, Math.ceil(BATCH_VALUES / voxelCount(space)));
  const plane = new Float64Array(nx * ny);
  for (let first = 0; first < volumes; first += batch) {
    const count = Math.min(batch, volumes - first);
    const selection = array.shape.map((_, axis) =>
      axis === axes[3] ? zarr.slice(first, first + count) : zarr.slice(null)
    );
    const read = () => zarr.get(array, selection, { createQueue: oneAtATime });
    const { data, stride } = await decoding(path, read);
    const [dx, dy, dz, dt] = [0, 1, 2, 3].map((axis) => stride[axes[axis]] ?? 0);
    for (let slice = 0; slice < count * nz; slice++) {
      const start = Math.floor(slice / nz) * dt + (slice % nz) * dz;
      for (let y = 0; y < ny; y++) {
        for (let x = 0; x < nx; x++) plane[x + nx * y] = Number(data[start + x * dx + y * dy]);
      }
      decode(plane);
      yield plane;
    }
  }
}

/** Blames the array for whatever goes wrong in decoding it. */
function decoding<T>(path: string, work: () => Promise<T>): Promise<T> {
  return work().catch((error) => {
    if (error instanceof InputError) throw error;
    throw unreadable(path, `the Zarr array cannot be decoded (${error.message}). Write it again.`);
  });
}

async function listFiles(folder: string): Promise<string[]> {
  const files: string[] = [];
  for await (const { name, isDirectory } of Deno.readDir(folder)) {
    if (name.startsWith(".")) continue;
    const path = join(folder, name);
    for (const file of isDirectory ? await listFiles(path) : [path]) files.push(file);
  }
  return files.sort();
}
