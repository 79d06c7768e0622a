/**
 * Finds and checks the chunks of a user's Zarr array. zarrita reads a cut chunk or shard as data,
 * so it is shown an array without shards or compression, whose chunks are known to be whole.
 */
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as zarr from "zarrita";
import { z } from "zod";
import { product } from "../../math/grid.ts";
import { isAbsence } from "../../store/disk.ts";
import { explainPointer, statInput, unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { type ArrayMetadata, type ArrayNode, checked, type Codec, CODECS, SIZES } from "./node.ts";
import { CUT, Fault, packedLimit, unpack } from "./unpack.ts";

export type NumericArray = zarr.Array<zarr.NumberDataType | zarr.BigintDataType>;

/** One level of shards. Shapes are by the array's own axes, however they are transposed. */
interface Level {
  readonly outer: number[];
  readonly inner: number[];
  /** The array's axis for each axis of the index. */
  readonly order: number[];
  readonly sharding: z.infer<typeof SHARDING>;
  /** The codecs applied to a whole shard. */
  readonly packing: Codec[];
}

/** Bytes in a file or in memory. */
interface Stored {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

interface Shard extends Stored {
  /** The offset and the length of each chunk. */
  readonly index: BigUint64Array;
}

const SHARDING = z.object({
  chunk_shape: SIZES,
  codecs: CODECS,
  index_codecs: CODECS.refine(([first, ...rest]) =>
    first?.name === "bytes" && rest.every(({ name }) => name === "crc32c")
  ),
  index_location: z.enum(["start", "end"]).default("end"),
});

const NUMERIC = /^(u?int(8|16|32|64)|float(16|32|64))$/;
const ABSENT = 2n ** 64n - 1n;
const DEEPEST_SHARDS = 4;
const KEPT_BYTES = 2 ** 25;

export async function openArray(path: string, { folder, array }: ArrayNode): Promise<NumericArray> {
  const dtype = array.data_type === "bool" ? "uint8" : array.data_type;
  if (!NUMERIC.test(dtype)) {
    throw unreadable(path, `its type is ${dtype}. Save it with one real number a voxel.`);
  }
  const { levels, shape, codecs, packing } = flatten(path, array);
  const storedType = codecs.findLast(({ name }) => name === "cast_value")?.configuration.data_type;
  const width = widthOf(`${storedType ?? dtype}`);
  const size = product(shape) * width;
  const shards = new Shards(levels, width);

  async function readChunk(index: number[]): Promise<Uint8Array | undefined> {
    const place = index.map((i, axis) => i * shape[axis]);
    const key = chunkKey(array, place);
    const file = await inFile(join(folder, key));
    try {
      const stored = file && await shards.find(key, file, place);
      if (!stored) return undefined;
      if (stored.size > packedLimit(size)) throw new Fault(CUT);
      const bytes = await unpack(stored.read(0, stored.size), packing, size);
      if (bytes.length === size) return bytes;
      throw new Fault(CUT);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      const pointer = explainPointer(file!.read(0, Math.min(file!.size, 200)));
      if (pointer) throw unreadable(join(folder, key), pointer);
      throw unreadable(path, `its chunk ${key} ${error.message}. Copy the array again.`);
    }
  }

  const plain = JSON.stringify({
    zarr_format: 3,
    node_type: "array",
    shape: array.shape,
    data_type: dtype,
    chunk_grid: { name: "regular", configuration: { chunk_shape: shape } },
    chunk_key_encoding: { name: "default" },
    fill_value: fillValue(path, array.fill_value, dtype),
    codecs,
    attributes: {},
  });
  const get = async (key: string): Promise<Uint8Array | undefined> =>
    key === "/zarr.json"
      ? Buffer.from(plain)
      : await readChunk(key.split("/").slice(2).map(Number));
  return await zarr.open.v3({ get }, { kind: "array" }) as NumericArray;
}

/** Sorts the codecs into levels of shards, those that zarrita undoes, and the innermost packing. */
function flatten(
  path: string,
  array: ArrayMetadata,
): { levels: Level[]; shape: number[]; codecs: Codec[]; packing: Codec[] } {
  const wrong = (what: string): Error => unreadable(path, `its ${what}. Write the array again.`);
  const axes = [...array.shape.keys()];
  const [levels, filters] = [[] as Level[], [] as Codec[]];
  let [shape, order, rest] = [array.chunk_grid.configuration.chunk_shape, axes, [...array.codecs]];
  if (shape.length !== axes.length) throw wrong("chunks have another number of axes than it has");
  for (let codec; (codec = rest.shift()) && levels.length <= DEEPEST_SHARDS;) {
    const { name, configuration } = codec;
    if (name === "bytes") {
      checkSizes(path, array, shape, levels);
      const transpose = { name: "transpose", configuration: { order } };
      return { levels, shape, codecs: [transpose, ...filters, codec], packing: rest };
    } else if (name === "transpose") {
      const stated = configuration.order;
      const next = stated === "C" ? axes : stated === "F" ? axes.toReversed() : stated;
      if (!Array.isArray(next) || `${next.toSorted()}` !== `${axes}`) {
        throw wrong("transpose is wrong");
      }
      order = next.map((axis) => order[axis]);
    } else if (name === "sharding_indexed") {
      const sharding = checked(path, name, SHARDING, configuration);
      const inner = axes.map((axis) => sharding.chunk_shape[order.indexOf(axis)]);
      if (shape.some((size, axis) => size % inner[axis] !== 0)) {
        throw wrong("chunks do not divide its shards");
      }
      levels.push({ outer: shape, inner, order, sharding, packing: rest });
      [shape, rest] = [inner, [...sharding.codecs]];
    } else filters.push(codec);
  }
  throw wrong('codecs lack "bytes"');
}

function checkSizes(path: string, array: ArrayMetadata, chunk: number[], levels: Level[]): void {
  const whole = levels.filter(({ packing }) => packing.length > 0).map(({ outer }) => outer);
  const count = (shape: number[]): number => product(shape.map((n, i) => Math.ceil(n / chunk[i])));
  const limits = [
    [Math.max(...[chunk, ...whole].map(product)), LIMITS.voxels, "values in a chunk"],
    [Math.max(count(array.shape), count(levels[0]?.outer ?? chunk)), LIMITS.zarrChunks, "chunks"],
  ] as const;
  for (const [found, limit, what] of limits) {
    if (found <= limit) continue;
    const most = `${limit.toLocaleString("en")} ${what}`;
    throw unreadable(path, `it is past the limit of ${most}. Save it with chunks of about 1 MB.`);
  }
}

/** Finds chunks within shards, and keeps the shards that were opened last. */
class Shards {
  readonly #kept = new Map<string, Shard>();
  #bytes = 0;

  constructor(private readonly levels: readonly Level[], private readonly width: number) {}

  /** The chunk whose first element is at `place`, or null if it holds only the fill value. */
  async find(key: string, stored: Stored, place: number[]): Promise<Stored | null> {
    for (const level of this.levels) {
      const { outer, inner, order } = level;
      const shard = this.#kept.get(key) ?? await this.#open(key, stored, level);
      const entry = order.reduce(
        (at, i) => at * outer[i] / inner[i] + Math.floor(place[i] % outer[i] / inner[i]),
        0,
      );
      if (shard.index[2 * entry] === ABSENT) return null;
      const [start, size] = [...shard.index.subarray(2 * entry, 2 * entry + 2)].map(Number);
      stored = { size, read: (offset, length) => shard.read(start + offset, length) };
      key += ` ${entry}`;
    }
    return stored;
  }

  async #open(key: string, stored: Stored, level: Level): Promise<Shard> {
    const { outer, inner, packing, sharding } = level;
    const [{ configuration: { endian } }, ...checksums] = sharding.index_codecs;
    const length = 16 * product(outer) / product(inner) + 4 * checksums.length;
    if (this.#bytes > KEPT_BYTES) {
      this.#kept.clear();
      this.#bytes = 0;
    }
    if (packing.length > 0) {
      const most = product(outer) * this.width + 8 * length;
      if (stored.size > packedLimit(most)) throw new Fault(CUT);
      const bytes = await unpack(stored.read(0, stored.size), packing, most);
      stored = { size: bytes.length, read: (offset, count) => bytes.slice(offset, offset + count) };
      this.#bytes += bytes.length;
    }
    if (stored.size < length) throw new Fault(CUT);
    const first = sharding.index_location === "start";
    const [low, high] = first ? [length, stored.size] : [0, stored.size - length];
    const bytes = (await unpack(stored.read(first ? 0 : high, length), checksums, length)).slice();
    if (endian === "big") Buffer.from(bytes.buffer).swap64();
    const index = new BigUint64Array(bytes.buffer);
    for (let at = 0; at < index.length; at += 2) {
      const [start, size] = [index[at], index[at + 1]];
      if (start === ABSENT && size === ABSENT) continue;
      if (start < low || size === 0n || start + size > high) throw new Fault(CUT);
    }
    this.#bytes += length + 1024;
    this.#kept.set(key, { ...stored, index });
    return this.#kept.get(key)!;
  }
}

/** Zarr leaves out chunks that hold only the fill value, so an absent file is no fault. */
async function inFile(path: string): Promise<Stored | null> {
  try {
    Deno.lstatSync(path);
  } catch (error) {
    if (isAbsence(error)) return null;
    throw error;
  }
  const { size } = await statInput(path);
  function read(offset: number, length: number): Uint8Array {
    using file = Deno.openSync(path);
    file.seekSync(offset, Deno.SeekMode.Start);
    const bytes = new Uint8Array(length);
    for (let done = 0, count; done < length; done += count) {
      if (!(count = file.readSync(bytes.subarray(done)))) throw new Fault(CUT);
    }
    return bytes;
  }
  return { size, read };
}

function chunkKey({ chunk_grid, chunk_key_encoding }: ArrayMetadata, place: number[]): string {
  const index = place.map((at, axis) =>
    Math.floor(at / chunk_grid.configuration.chunk_shape[axis])
  );
  const { name, configuration: { separator } } = chunk_key_encoding;
  return name === "v2" ? index.join(separator ?? ".") : ["c", ...index].join(separator ?? "/");
}

/** As a number, or the name of one. A float may be given by its bits, in hexadecimal. */
function fillValue(path: string, stated: unknown, dtype: string): number | string {
  const [width, float] = [widthOf(dtype), dtype.startsWith("float")];
  if (float && new RegExp(`^0x[\\da-f]{${2 * width}}$`, "i").test(`${stated}`)) {
    const bits = new DataView(Uint8Array.fromHex(`${stated}`.slice(2)).buffer);
    const value = bits[`getFloat${8 * width as 16 | 32 | 64}`](0);
    return Number.isFinite(value) ? value : `${value}`;
  }
  if (float && /^(NaN|-?Infinity)$/.test(`${stated}`)) return `${stated}`;
  const value = typeof stated === "boolean" || stated === null ? Number(stated) : stated;
  return checked(path, "fill_value", z.number().refine((x) => float || x % 1 === 0), value);
}

function widthOf(dtype: string): number {
  return Number(dtype.replace(/\D/g, "")) / 8;
}
