/** Checksums of stored bytes, and JSON files that carry their own. */

import { crc32 } from "node:zlib";
import { DamagedRunError } from "../errors.ts";
import { isAbsence } from "./disk.ts";

/** The CRC-32 of `bytes`, carrying on from the checksum of the bytes before them. */
export function checksum(bytes: Uint8Array, before = 0): number {
  return crc32(bytes, before);
}

/** The bytes of a typed array, without a copy. Deno runs on little-endian machines only. */
export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

/** The error for a file that is not what was committed. `fault` follows the file's name. */
export function damaged(path: string, fault: string): DamagedRunError {
  return new DamagedRunError(`${path} ${fault}.`);
}

/** Throws unless `found` is the checksum that was committed for a file. */
export function requireChecksum(path: string, found: number, committed: number): void {
  if (found !== committed) throw damaged(path, "is damaged: it does not match its checksum");
}

/** Throws unless `found` is the size that was committed for a file. */
export function requireSize(path: string, found: number, committed: number): void {
  if (found !== committed) {
    throw damaged(path, `is damaged: it has ${found} bytes instead of ${committed}`);
  }
}

/** Opens a file that was committed, and so has to be there. */
export function openCommitted(path: string): Deno.FsFile {
  try {
    return Deno.openSync(path);
  } catch (error) {
    throw isAbsence(error) ? damaged(path, "is missing") : error;
  }
}

/** Fills `into` from a position in the open file `path`. */
export function readAt(file: Deno.FsFile, path: string, offset: number, into: Uint8Array): void {
  file.seekSync(offset, Deno.SeekMode.Start);
  for (let done = 0; done < into.length;) {
    const count = file.readSync(into.subarray(done));
    if (count === null) throw damaged(path, "is damaged: it is cut short");
    done += count;
  }
}

/** Reads the whole of a committed file. The caller checks its content. */
export function readCommitted(path: string): Uint8Array {
  using file = openCommitted(path);
  const bytes = new Uint8Array(file.statSync().size);
  readAt(file, path, 0, bytes);
  return bytes;
}

const SEAL = /^\{"crc32":(\d+),"content":(.*)\}\n$/s;

/** JSON text holding a plain value and its checksum. Every double comes back exactly. */
export function seal(value: unknown): string {
  const content = JSON.stringify(value, tagNumber);
  return `{"crc32":${checksum(new TextEncoder().encode(content))},"content":${content}}\n`;
}

/** Reads the value of a file written from {@link seal}. */
export function readSealed(path: string): unknown {
  const match = SEAL.exec(new TextDecoder().decode(readCommitted(path)));
  if (!match) throw damaged(path, "is damaged: it is not a whole record");
  requireChecksum(path, checksum(new TextEncoder().encode(match[2])), Number(match[1]));
  return JSON.parse(match[2], untagNumber);
}

/** JSON would turn NaN and the infinities into null, −0 into 0, and a typed array into an object. */
function tagNumber(key: string, value: unknown): unknown {
  if (ArrayBuffer.isView(value) || value instanceof Map || value instanceof Set) {
    throw new TypeError(`Cannot store "${key}" in a record: use a plain array or object.`);
  }
  if (Object.is(value, -0)) return { $number: "-0" };
  return typeof value === "number" && !Number.isFinite(value) ? { $number: `${value}` } : value;
}

function untagNumber(_key: string, value: unknown): unknown {
  const tagged = typeof value === "object" && value !== null && "$number" in value;
  return tagged && typeof value.$number === "string" ? Number(value.$number) : value;
}
