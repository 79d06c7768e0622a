/** Undoes Zarr's codecs from bytes to bytes, verifying checksums, and within a limit of size. */
import { gunzipSync, inflateSync, zstdDecompressSync } from "node:zlib";
// @ts-types="crc-32"
import crc32c from "crc-32/crc32c.js";
import * as zarr from "zarrita";
import type { Codec } from "./node.ts";

/** What is wrong with a chunk or a shard, to follow its name. */
export class Fault extends Error {}

export const CUT = "is cut short (truncated) or corrupt";

const ZLIB = new Map([["gzip", gunzipSync], ["zlib", inflateSync], ["zstd", zstdDecompressSync]]);

interface Decoder {
  fromConfig(configuration: unknown): { decode(bytes: Uint8Array): Promise<Uint8Array> };
}

/** The most that `bytes` can grow by being packed. */
export function packedLimit(bytes: number): number {
  return 2 * bytes + 1024;
}

/** `size` is the most that the result should hold. */
export async function unpack(
  bytes: Uint8Array,
  codecs: readonly Codec[],
  size: number,
): Promise<Uint8Array> {
  for (const codec of codecs.toReversed()) bytes = await undo(bytes, codec, packedLimit(size));
  // Node's buffers are not copied by `slice`, which zarrita relies on.
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

async function undo(bytes: Uint8Array, codec: Codec, limit: number): Promise<Uint8Array> {
  const name = codec.name.replace(/^numcodecs\./, "");
  const number = (at: number): number => {
    if (at < 0 || at + 4 > bytes.length) throw new Fault(CUT);
    return new DataView(bytes.buffer, bytes.byteOffset).getUint32(at, true);
  };
  if (name === "crc32c") {
    const data = bytes.subarray(0, -4);
    if (number(bytes.length - 4) === crc32c.buf(data) >>> 0) return data;
    throw new Fault(`${CUT}: its checksum does not match`);
  }
  // These two say how large they are, and are decoded without complaint when cut.
  if (name === "blosc" && (number(12) !== bytes.length || number(4) > limit)) throw new Fault(CUT);
  if (name === "lz4" && number(0) > limit) throw new Fault(CUT);
  const builtIn = ZLIB.get(name);
  if (!builtIn && !["blosc", "lz4", "shuffle"].includes(name)) {
    throw new Error(`the codec ${JSON.stringify(codec.name)} is unknown`);
  }
  try {
    if (builtIn) return builtIn(bytes, { maxOutputLength: limit });
    const decoder = await zarr.registry.get(`numcodecs.${name}`)!() as unknown as Decoder;
    return await decoder.fromConfig(codec.configuration).decode(bytes);
  } catch {
    throw new Fault(CUT);
  }
}
