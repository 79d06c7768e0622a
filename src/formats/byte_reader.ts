/** Reads a file from start to end, through gzip if its first bytes say so. */
import { createReadStream } from "node:fs";
import { pipeline, type Readable } from "node:stream";
import { constants, createGunzip, gunzipSync } from "node:zlib";
import type { InputError } from "../errors.ts";
import { explainFailure, latin1, statInput, unreadable } from "./files.ts";

/** Deflate cannot shrink anything by more than this factor. */
const BEST_COMPRESSION = 1032;

/** The length of the longest fixed header, which is NIfTI-2's. */
const START_BYTES = 540;

/** Bytes that are read once, from start to end. */
export interface ByteSource extends Disposable {
  /** The file to name in messages. */
  readonly path: string;
  readonly compressed: boolean;
  /** The most bytes that it could give. */
  readonly capacity: number;
  /** Fills `into`, and returns the number of bytes read, which is smaller only at the end. */
  read(into: Uint8Array): Promise<number>;
  /** Passes over `count` bytes, and returns how many there were. */
  skip(count: number): Promise<number>;
}

export function bytesInMemory(path: string, bytes: Uint8Array): ByteSource {
  let rest = bytes;
  const take = (count: number, into?: Uint8Array): Promise<number> => {
    const part = rest.subarray(0, count);
    into?.set(part);
    rest = rest.subarray(part.length);
    return Promise.resolve(part.length);
  };
  return {
    path,
    compressed: false,
    capacity: bytes.length,
    read: (into) => take(into.length, into),
    skip: take,
    [Symbol.dispose]() {},
  };
}

/** A forward-only reader that holds one small piece of the file at a time. */
export class ByteReader implements ByteSource {
  /** Opened by the first read: a stream that nobody reads has nowhere to report its errors. */
  #stream?: Readable;
  #pieces?: AsyncIterator<Uint8Array>;
  #piece: Uint8Array = new Uint8Array(0);

  private constructor(
    readonly path: string,
    readonly compressed: boolean,
    readonly capacity: number,
    private readonly start: number,
  ) {}

  /** Reads from byte `start` on. Where a header says whether that is `gzip`, the bytes do not. */
  static async open(path: string, start = 0, gzip?: boolean): Promise<ByteReader> {
    const { isFile, size } = await statInput(path);
    if (!isFile) throw unreadable(path, "it is not an ordinary file. Give the path of a file.");
    const magic = new Uint8Array(3);
    try {
      using file = await Deno.open(path);
      await file.read(magic);
    } catch (error) {
      throw explainFailure(path, error);
    }
    const compressed = gzip ?? latin1(magic) === "\x1f\x8b\x08";
    const capacity = (size - start) * (compressed ? BEST_COMPRESSION : 1);
    return new ByteReader(path, compressed, capacity, start);
  }

  read(into: Uint8Array): Promise<number> {
    return this.#advance(into.length, into);
  }

  skip(count: number): Promise<number> {
    return this.#advance(count, null);
  }

  [Symbol.dispose](): void {
    this.#stream?.destroy();
  }

  async #advance(count: number, into: Uint8Array | null): Promise<number> {
    this.#pieces ??= this.#start();
    let done = 0;
    while (done < count) {
      if (this.#piece.length === 0) {
        const next = await this.#pieces.next().catch((error) => {
          throw this.#explain(error);
        });
        if (next.done) break;
        this.#piece = next.value;
      }
      const part = this.#piece.subarray(0, count - done);
      into?.set(part, done);
      done += part.length;
      this.#piece = this.#piece.subarray(part.length);
    }
    return done;
  }

  #start(): AsyncIterator<Uint8Array> {
    const file = createReadStream(this.path, { start: this.start });
    // Unlike DecompressionStream, zlib reads multi-member files. Errors surface in the iterator.
    const unpacked = (): Readable => pipeline(file, createGunzip({ chunkSize: 65536 }), () => {});
    this.#stream = this.compressed ? unpacked() : file;
    return this.#stream[Symbol.asyncIterator]();
  }

  #explain(error: Error & { code?: string }): InputError {
    if (error.code === "Z_BUF_ERROR") return cutShort(this.path);
    if (!error.code?.startsWith("Z_")) return explainFailure(this.path, error);
    const cause = error.message.includes("data check") ? "the CRC does not match" : error.message;
    return unreadable(this.path, `its gzip data are corrupt (${cause}). Copy the file again.`);
  }
}

/** The start of an ordinary gzip file, without the cost of a stream; null for any other file. */
function unpackStart(path: string): Uint8Array | null {
  try {
    using file = Deno.openSync(path);
    const packed = new Uint8Array(1024);
    const start = packed.subarray(0, file.readSync(packed) ?? 0);
    const bytes = gunzipSync(start, { finishFlush: constants.Z_SYNC_FLUSH });
    return bytes.length >= START_BYTES ? Uint8Array.from(bytes.subarray(0, START_BYTES)) : null;
  } catch {
    return null;
  }
}

/** The first bytes of a file, unpacked: enough to tell its format, and to hold a fixed header. */
export async function readStart(path: string): Promise<Uint8Array> {
  using reader = await ByteReader.open(path);
  const quick = reader.compressed && unpackStart(path);
  if (quick) return quick;
  const bytes = new Uint8Array(START_BYTES);
  return bytes.subarray(0, await reader.read(bytes));
}

/** The error for a file that ends too soon. */
export function cutShort(path: string): InputError {
  return unreadable(path, "the file is cut short (truncated). Copy or download it again.");
}
