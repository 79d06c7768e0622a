/** Which draws are committed, and where each one is in the chunks of `chains.zarr`. */

import { join } from "node:path";
import { type ArraySpec, chunkKey, evenChunk, nodeName } from "./zarr_metadata.ts";

export const DRAW_GROUPS = ["posterior", "sample_stats"] as const;
export type DrawGroup = (typeof DRAW_GROUPS)[number];

/** A variable with a `dimension` and a `size` is wide; one with neither is a scalar. */
export interface Variable {
  readonly name: string;
  readonly dimension?: string;
  readonly size?: number;
}

export interface LedgerEntry extends Variable {
  readonly group: DrawGroup;
  /** For each chain, the checksum of the committed draws of each chunk, in C order. */
  readonly checksums: number[][];
}

/** The committed draws, as plain JSON for a checkpoint to keep. It is all that a reader needs. */
export interface DrawLedger {
  /** The number of draws of each chain. */
  readonly counts: number[];
  readonly variables: LedgerEntry[];
}

// These are part of the run format. A wide chunk is at most 4 MiB.
const WIDE_CHUNK_DRAWS = 32;
const WIDE_CHUNK_ELEMENTS = 32768;
export const SCALAR_CHUNK_DRAWS = 1024;

/** The folder of a run's draws and checkpoints. */
export function chainsPath(runPath: string): string {
  return join(runPath, "chains.zarr");
}

/**
 * The chunks of one variable. A chunk is a table with a row a draw. Those of one chain form a grid:
 * a *band* of draws by a *column* of elements. A scalar is one element wide.
 */
export class DrawArray {
  readonly path: string;
  readonly wide: boolean;
  readonly size: number;
  /** Draws in a chunk. */
  readonly rows: number;
  /** Elements in a chunk. */
  readonly width: number;
  readonly columns: number;
  readonly rowBytes: number;
  readonly chunkBytes: number;

  constructor(runPath: string, readonly entry: LedgerEntry) {
    this.path = join(chainsPath(runPath), entry.group, nodeName(entry.name));
    this.wide = entry.size !== undefined;
    this.size = entry.size ?? 1;
    this.rows = this.wide ? WIDE_CHUNK_DRAWS : SCALAR_CHUNK_DRAWS;
    this.width = evenChunk(this.size, WIDE_CHUNK_ELEMENTS);
    this.columns = Math.ceil(this.size / this.width);
    this.rowBytes = this.width * (this.wide ? 4 : 8);
    this.chunkBytes = this.rows * this.rowBytes;
  }

  /** The number of bands that hold `draws` draws. */
  bands(draws: number): number {
    return Math.ceil(draws / this.rows);
  }

  /** How many of a chain's first `draws` draws are in a band. */
  rowsIn(band: number, draws: number): number {
    return Math.min(this.rows, draws - band * this.rows);
  }

  chunkPath(chain: number, band: number, column: number): string {
    return join(this.path, chunkKey(this.wide ? [chain, band, column] : [chain, band]));
  }

  /** A chunk's place among its chain's checksums. */
  slot(band: number, column: number): number {
    return band * this.columns + column;
  }

  spec(chains: number, draws: number): ArraySpec {
    const axes = this.wide ? 3 : 2;
    return {
      dtype: this.wide ? "float32" : "float64",
      shape: [chains, draws, this.size].slice(0, axes),
      chunks: [1, this.rows, this.width].slice(0, axes),
      dimensions: ["chain", "draw", ...(this.wide ? [this.entry.dimension!] : [])],
    };
  }
}
