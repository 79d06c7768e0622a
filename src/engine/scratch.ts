/**
 * Fields that do not fit in memory, as a Zarr v3 array (field, plane, value) of raw chunks. It is
 * never synced: all that a resumed run needs is in the checkpoints.
 */
import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { join } from "node:path";
import type { Layout } from "./layout.ts";
import { willRead } from "./libc.ts";
import { LONGEST_SPAN } from "./program.ts";

/** Equal runs of bytes, one plane apart in the field and `addressStride` apart in memory. */
export interface Extent {
  readonly address: number;
  readonly offset: number;
  readonly bytes: number;
  readonly runs: number;
  readonly addressStride: number;
}

type Transfer = (
  file: number,
  bytes: Uint8Array,
  at: number,
  length: number,
  position: number,
) => number;

/** To "prefetch" is to start reading into the system's cache, and leave memory as it is. */
export type Direction = "read" | "write" | "prefetch";

const TRANSFERS: Record<Direction, Transfer> = {
  read: readSync,
  write: writeSync,
  prefetch: (file, _bytes, _at, length, position) => (willRead(file, position, length), length),
};

export class Scratch {
  readonly #chunkBytes: number;

  constructor(private readonly folder: string, private readonly layout: Layout) {
    this.#chunkBytes = LONGEST_SPAN * layout.plane;
  }

  #chunkPath(field: number, chunk: number): string {
    return join(this.folder, `c.${field}.${chunk}.0`);
  }

  /** Makes the array, with every field zero. */
  create(fields: number): void {
    const planes = this.layout.shape[2];
    const values = this.layout.plane / 4;
    Deno.mkdirSync(this.folder, { recursive: true });
    const metadata = {
      zarr_format: 3,
      node_type: "array",
      shape: [fields, planes, values],
      data_type: "float32",
      chunk_grid: { name: "regular", configuration: { chunk_shape: [1, LONGEST_SPAN, values] } },
      chunk_key_encoding: { name: "default", configuration: { separator: "." } },
      fill_value: 0,
      codecs: [{ name: "bytes", configuration: { endian: "little" } }],
      dimension_names: ["field", "plane", "value"],
    };
    Deno.writeTextFileSync(join(this.folder, "zarr.json"), JSON.stringify(metadata));
    for (let field = 0; field < fields; field++) {
      for (let chunk = 0; chunk * LONGEST_SPAN < planes; chunk++) {
        using file = Deno.createSync(this.#chunkPath(field, chunk));
        file.truncateSync(this.#chunkBytes);
      }
    }
  }

  remove(): void {
    Deno.removeSync(this.folder, { recursive: true });
  }

  /** Reads part of a field into memory, or writes it from there. */
  move(direction: Direction, field: number, memory: ArrayBufferLike, extent: Extent): void {
    const bytes = new Uint8Array(memory, extent.address, extent.runs * extent.addressStride);
    const transfer = TRANSFERS[direction];
    let [path, descriptor, opened] = ["", -1, -1];
    try {
      for (let run = 0; run < extent.runs; run++) {
        for (let done = 0; done < extent.bytes;) {
          const offset = extent.offset + run * this.layout.plane + done;
          const chunk = Math.floor(offset / this.#chunkBytes);
          if (chunk !== opened) {
            if (opened >= 0) closeSync(descriptor);
            [path, opened] = [this.#chunkPath(field, chunk), -1];
            [descriptor, opened] = [openSync(path, "r+"), chunk];
          }
          const position = offset - chunk * this.#chunkBytes;
          const wanted = Math.min(extent.bytes - done, this.#chunkBytes - position);
          const start = run * extent.addressStride + done;
          const moved = transfer(descriptor, bytes, start, wanted, position);
          if (moved === 0) throw new Error("it has been cut short");
          done += moved;
        }
      }
    } catch (cause) {
      const reason = cause instanceof Error ? cause.message : cause;
      throw new Error(`Cannot ${direction} the scratch file ${path}: ${reason}.`, { cause });
    } finally {
      if (opened >= 0) closeSync(descriptor);
    }
  }
}
