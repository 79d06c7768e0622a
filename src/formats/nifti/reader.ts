/** Streams the values of NIfTI files and `.hdr`/`.img` pairs. */
import { Buffer } from "node:buffer";
import { constants, gunzipSync } from "node:zlib";
import type { Warn } from "../../errors.ts";
import { voxelCount } from "../../math/grid.ts";
import { ByteReader, cutShort } from "../byte_reader.ts";
import { explainPointer, statInput, unreadable } from "../files.ts";
import type { ImageFile } from "../image_file.ts";
import { LIMITS } from "../limits.ts";
import { HEADER_BYTES } from "./fields.ts";
import { type NiftiHeader, parseHeader } from "./header.ts";

const BLOCK_VALUES = 65536;
const PAIR_SUFFIX = /\.(hdr|img)(\.gz)?$/i;

/** Reads and checks the header. A pair may be named by either of its files. */
export async function openNifti(path: string, warn: Warn): Promise<ImageFile> {
  const namesData = /\.img(\.gz)?$/i.test(path);
  const headerPath = namesData ? await partner(path, "hdr") : path;
  const header = parseHeader(headerPath, await readStart(headerPath), warn);
  const dataPath = header.paired && !namesData ? await partner(path, "img") : path;
  await checkLength(dataPath, header);
  const { shape, grid, volumes, type } = header;
  return {
    path,
    files: [...new Set([headerPath, dataPath])],
    shape,
    dtype: type.name,
    grid,
    volumes,
    blocks: () => readBlocks(dataPath, header),
  };
}

/** The header of an ordinary gzip file, without the cost of a stream; null for any other file. */
function unpackStart(path: string): Uint8Array | null {
  try {
    using file = Deno.openSync(path);
    const packed = new Uint8Array(1024);
    const start = packed.subarray(0, file.readSync(packed) ?? 0);
    const bytes = gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
    return bytes.length >= HEADER_BYTES[2]
      ? Uint8Array.from(bytes.subarray(0, HEADER_BYTES[2]))
      : null;
  } catch {
    return null;
  }
}

async function readStart(path: string): Promise<Uint8Array> {
  using reader = await ByteReader.open(path);
  const quick = reader.compressed && unpackStart(path);
  if (quick) return quick;
  const bytes = new Uint8Array(HEADER_BYTES[2]);
  return bytes.subarray(0, await reader.read(bytes));
}

/** The other file of a pair, which need not be compressed as this one is. */
async function partner(path: string, suffix: "hdr" | "img"): Promise<string> {
  await statInput(path);
  const stem = path.replace(PAIR_SUFFIX, "");
  const endings = [`.${suffix}`, `.${suffix}.gz`];
  if (/\.gz$/i.test(path)) endings.reverse();
  for (const ending of [...endings, ...endings.map((ending) => ending.toUpperCase())]) {
    if (await Deno.lstat(stem + ending).catch(() => null)) return stem + ending;
  }
  throw unreadable(path, `it is half of a pair, and ${stem}.${suffix} is missing. Copy both.`);
}

/** Refuses a file too small for what its header claims, before anything is allocated for it. */
async function checkLength(path: string, header: NiftiHeader): Promise<void> {
  const bytes = voxelCount(header.grid.shape) * header.volumes *
    header.type.array.BYTES_PER_ELEMENT;
  const pointer = header.paired ? explainPointer(await readStart(path)) : null;
  if (pointer) throw unreadable(path, pointer);
  using reader = await ByteReader.open(path);
  if (header.offset + bytes <= reader.capacity) return;
  throw unreadable(
    path,
    `the file is cut short (truncated), being too small for the ${header.shape.join("×")} ` +
      `${header.type.name} values that its header claims. Copy or download it again.`,
  );
}

async function* readBlocks(path: string, header: NiftiHeader): AsyncGenerator<Float64Array> {
  const { type, slope, intercept } = header;
  const width = type.array.BYTES_PER_ELEMENT;
  const total = voxelCount(header.grid.shape) * header.volumes;
  const scaled = new Float64Array(Math.min(total, BLOCK_VALUES));
  const buffer = new ArrayBuffer(scaled.length * width);
  const stored = new type.array(buffer);
  using reader = await ByteReader.open(path);
  await reader.skip(header.offset);
  for (let done = 0; done < total; done += scaled.length) {
    const block = scaled.subarray(0, total - done);
    const bytes = Buffer.from(buffer, 0, block.length * width);
    if (await reader.read(bytes) < bytes.length) throw cutShort(path);
    if (!header.littleEndian) swapBytes(bytes, width);
    scale(stored, slope, intercept, block);
    if (done + block.length === total) await checkEnd(reader);
    yield block;
  }
}

function swapBytes(bytes: Buffer, width: number): void {
  if (width === 2) bytes.swap16();
  if (width === 4) bytes.swap32();
  if (width === 8) bytes.swap64();
}

function scale(
  stored: ArrayLike<number | bigint>,
  slope: number,
  intercept: number,
  into: Float64Array,
): void {
  for (let i = 0; i < into.length; i++) into[i] = Number(stored[i]) * slope + intercept;
}

/** Reads a gzip stream to its end, where the CRC is, unless that end is absurdly far off. */
async function checkEnd(reader: ByteReader): Promise<void> {
  if (!reader.compressed || await reader.skip(LIMITS.extraBytes) < LIMITS.extraBytes) return;
  throw unreadable(
    reader.path,
    "it unpacks to far more data than its header describes. Export the image again.",
  );
}
