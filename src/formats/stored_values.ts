/** Streams numbers that lie one after another in a file, as in NIfTI, MGH and NRRD. */
import { Buffer } from "node:buffer";
import { type ByteSource, cutShort } from "./byte_reader.ts";
import { unreadable } from "./files.ts";
import { LIMITS } from "./limits.ts";

/** The types of stored number, under NumPy's names, and the arrays that view them. */
export const STORED_TYPES = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type StoredType = keyof typeof STORED_TYPES;

/** How an image's values lie in a stream of bytes. */
export interface StoredValues {
  readonly shape: readonly number[];
  readonly dtype: StoredType;
  readonly littleEndian: boolean;
  /** Where they start, in bytes. */
  readonly offset: number;
  readonly slope: number;
  readonly intercept: number;
}

const BLOCK_VALUES = 65536;

export function storedBytes({ shape, dtype }: Pick<StoredValues, "shape" | "dtype">): number {
  return shape.reduce((bytes, size) => bytes * size, STORED_TYPES[dtype].BYTES_PER_ELEMENT);
}

/** Refuses a file too small for what its header claims, before anything is allocated for it. */
export function checkLength({ path, capacity }: ByteSource, values: StoredValues): void {
  if (values.offset + storedBytes(values) <= capacity) return;
  throw unreadable(
    path,
    `the file is cut short (truncated), being too small for the ${values.shape.join("×")} ` +
      `${values.dtype} values that its header claims. Copy or download it again.`,
  );
}

/** The scaled values, in blocks. A gzip stream's CRC is checked before the last is handed over. */
export async function* readBlocks(
  open: () => Promise<ByteSource>,
  values: StoredValues,
): AsyncGenerator<Float64Array> {
  const type = STORED_TYPES[values.dtype];
  const width = type.BYTES_PER_ELEMENT;
  const total = storedBytes(values) / width;
  const scaled = new Float64Array(Math.min(total, BLOCK_VALUES));
  const buffer = new ArrayBuffer(scaled.length * width);
  const stored = new type(buffer);
  using reader = await open();
  await reader.skip(values.offset);
  for (let done = 0; done < total; done += scaled.length) {
    const block = scaled.subarray(0, total - done);
    const bytes = Buffer.from(buffer, 0, block.length * width);
    if (await reader.read(bytes) < bytes.length) throw cutShort(reader.path);
    if (!values.littleEndian) swapBytes(bytes, width);
    scale(stored, values.slope, values.intercept, block);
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
async function checkEnd(reader: ByteSource): Promise<void> {
  if (!reader.compressed || await reader.skip(LIMITS.extraBytes) < LIMITS.extraBytes) return;
  throw unreadable(
    reader.path,
    "it unpacks to far more data than its header describes. Export the image again.",
  );
}
