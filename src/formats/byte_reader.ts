/** Reads a file from start to end, through gzip if its first bytes say so. */
import { createReadStream } from "node:fs";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { InputError } from "../errors.ts";
import { explainFailure, statInput, unreadable } from "./files.ts";

/** Deflate cannot shrink anything by more than this factor. */
const BEST_COMPRESSION = 1032;

/** A forward-only reader that holds one small piece of the file at a time. */
export class ByteReader implements Disposable {
  /** Opened by the first read: a stream that nobody reads has nowhere to report its errors. */
  #stream?: Readable;
  #pieces?: AsyncIterator<Uint8Array>;
  #piece: Uint8Array = new Uint8Array(0);

  private constructor(
    readonly path: string,
    readonly compressed: boolean,
    /** The most bytes that a file of this size could give. */
    readonly capacity: number,
  ) {}

  static async open(path: string): Promise<ByteReader> {
    const { isFile, size } = await statInput(path);
    if (!isFile) throw unreadable(path, "it is not an ordinary file. Give the path of a file.");
    const magic = new Uint8Array(2);
    try {
      using file = await Deno.open(path);
      await file.read(magic);
    } catch (error) {
      throw explainFailure(path, error);
    }
    const compressed = magic[0] === 0x1f && magic[1] === 0x8b;
    return new ByteReader(path, compressed, compressed ? size * BEST_COMPRESSION : size);
  }

  /** Fills `into`, and returns the number of bytes read, which is smaller only at the end. */
  read(into: Uint8Array): Promise<number> {
    return this.#advance(into.length, into);
  }

  /** Passes over `count` bytes, and returns how many there were. */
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
    const file = createReadStream(this.path);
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

/** The error for a file that ends too soon. */
export function cutShort(path: string): InputError {
  return unreadable(path, "the file is cut short (truncated). Copy or download it again.");
}
