/** Reads a Zarr v3 array as an image. */
import { join } from "node:path";
import * as zarr from "zarrita";
import { z } from "zod";
import { InputError } from "../errors.ts";
import { type Grid, regularGrid, type Triple, voxelCount } from "../math/grid.ts";
import { affineOf, isUsable } from "../math/affine.ts";
import { unreadable } from "./files.ts";
import { type ImageFile, splitShape } from "./image_file.ts";
import { LIMITS } from "./limits.ts";

const SIZES = z.array(z.int().positive()).min(1);

const METADATA = z.object({
  node_type: z.literal("array"),
  shape: SIZES.max(4),
  data_type: z.string(),
  chunk_grid: z.object({ configuration: z.object({ chunk_shape: SIZES }) }),
  codecs: z.array(z.object({ name: z.string() })),
  dimension_names: z.array(z.string().nullable()).nullish(),
  attributes: z.object({ affine: z.array(z.array(z.number()).length(4)).length(4).optional() })
    .optional(),
});

type Metadata = z.infer<typeof METADATA>;
type NumericArray = zarr.Array<zarr.NumberDataType | zarr.BigintDataType, zarr.AsyncReadable>;

/** Neighbouring volumes that share chunks are read together, up to this many values. */
const BATCH_VALUES = 2 ** 23;

/** Reads and checks the array's metadata. */
export async function openZarrImage(path: string): Promise<ImageFile> {
  const metadata = await readMetadata(path);
  const axes = axisOrder(metadata);
  const shape = axes.map((axis) => axis < 0 ? 1 : metadata.shape[axis]);
  const { space, volumes } = splitShape(path, shape);
  if (product(metadata.chunk_grid.configuration.chunk_shape) > LIMITS.voxels) {
    throw unreadable(path, `its chunks hold over ${LIMITS.voxels} values. Use smaller chunks.`);
  }
  const array = await decoding(path, zarr.open.v3(folderStore(path, metadata), { kind: "array" }));
  if (!array.is("number") && !array.is("bigint")) {
    throw unreadable(path, `its type is ${array.dtype}. Save it with one real number a voxel.`);
  }
  return {
    path,
    files: await listFiles(path),
    shape,
    dtype: metadata.data_type,
    grid: readGrid(path, metadata, space),
    volumes,
    blocks: () => readPlanes(path, array, axes, space),
  };
}

async function readMetadata(path: string): Promise<Metadata> {
  const file = join(path, "zarr.json");
  const info = await Deno.stat(file).catch(() => null);
  if (!info?.isFile || info.size > LIMITS.extraBytes) {
    throw unreadable(
      path,
      "it is a folder, but not a Zarr v3 array. Convert DICOM or Zarr v2 to NIfTI first.",
    );
  }
  const parsed = METADATA.safeParse(await decoding(path, Deno.readTextFile(file).then(JSON.parse)));
  if (parsed.success) return parsed.data;
  throw unreadable(
    path,
    "its zarr.json does not describe an array of one to four dimensions " +
      `(see "${parsed.error.issues[0].path.join(".")}"). Give the folder of such an array.`,
  );
}

/** The array's dimension for x, y, z and the volumes, or −1: by name if it can be, else in order. */
function axisOrder({ shape, dimension_names }: Metadata): number[] {
  const names = shape.map((_, axis) => dimension_names?.[axis]?.toLowerCase());
  const spatial = ["x", "y", "z"].map((name) => names.indexOf(name));
  const others = [...shape.keys()].filter((axis) => !spatial.includes(axis));
  if (spatial[0] < 0 || others.length > 1) return [...shape.keys()];
  const axes = [...spatial, ...others];
  return axes.slice(0, axes.findLastIndex((axis) => axis >= 0) + 1);
}

function readGrid(path: string, { attributes }: Metadata, shape: Triple): Grid {
  const stated = attributes?.affine;
  if (!stated) return { ...regularGrid(shape), spaceCode: 0 };
  if (isUsable(stated)) return { shape, affine: affineOf((i, j) => stated[i][j]), spaceCode: 2 };
  throw unreadable(path, "its affine attribute does not describe a grid in space. Correct it.");
}

/** Zarr leaves out chunks that hold only the fill value, so only a cut chunk can be noticed. */
function folderStore(path: string, metadata: Metadata): zarr.AsyncReadable {
  const get = async (key: string): Promise<Uint8Array | undefined> => {
    const bytes = await Deno.readFile(join(path, key)).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
      return undefined;
    });
    if (!bytes || key === "/zarr.json" || isWhole(bytes, metadata)) return bytes;
    throw unreadable(path, `its chunk ${key} is cut short (truncated). Copy the array again.`);
  };
  return {
    get,
    getRange: async (key, range) => {
      const bytes = await get(key);
      return "suffixLength" in range
        ? bytes?.slice(-range.suffixLength)
        : bytes?.slice(range.offset, range.offset + range.length);
    },
  };
}

/** zarrita decodes a cut raw or Blosc chunk without complaint. The other codecs notice. */
function isWhole(bytes: Uint8Array, { codecs, chunk_grid, data_type }: Metadata): boolean {
  const checksummed = codecs.at(-1)?.name === "crc32c";
  const length = bytes.length - (checksummed ? 4 : 0);
  switch (codecs.at(checksummed ? -2 : -1)?.name) {
    case "bytes":
      return 8 * length ===
        product(chunk_grid.configuration.chunk_shape) * Number(data_type.replace(/\D/g, ""));
    case "blosc":
      return length >= 16 &&
        new DataView(bytes.buffer, bytes.byteOffset).getUint32(12, true) === length;
    default:
      return length > 0;
  }
}

async function* readPlanes(
  path: string,
  array: NumericArray,
  axes: number[],
  space: Triple,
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
    const { data, stride } = await decoding(path, zarr.get(array, selection));
    const [dx, dy, dz, dt] = [0, 1, 2, 3].map((axis) => stride[axes[axis]] ?? 0);
    for (let slice = 0; slice < count * nz; slice++) {
      const start = Math.floor(slice / nz) * dt + (slice % nz) * dz;
      for (let y = 0; y < ny; y++) {
        for (let x = 0; x < nx; x++) plane[x + nx * y] = Number(data[start + x * dx + y * dy]);
      }
      yield plane;
    }
  }
}

/** Blames the array for whatever goes wrong in decoding it. */
function decoding<T>(path: string, work: Promise<T>): Promise<T> {
  return work.catch((error) => {
    if (error instanceof InputError) throw error;
    throw unreadable(path, `the Zarr array cannot be decoded (${error}). Write it again.`);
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

function product(sizes: readonly number[]): number {
  return sizes.reduce((total, size) => total * size, 1);
}
