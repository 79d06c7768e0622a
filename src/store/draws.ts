/**
 * Stores draws in ArviZ's layout. Chunks are uncompressed and made at full size, so a draw is written
 * straight to its place, and bytes that were committed are never written again.
 */

import { Buffer } from "node:buffer";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../errors.ts";
import { bytesOf, checksum } from "./checksum.ts";
import { disk } from "./disk.ts";
import {
  chainsPath,
  DRAW_GROUPS,
  DrawArray,
  type DrawLedger,
  type Variable,
} from "./draw_ledger.ts";
import { type Coordinates, fixedFiles, shapeFiles } from "./draw_metadata.ts";
import { rollBack } from "./draw_rollback.ts";
import { removeDurably, syncAll, updateDurably, writing } from "./durable.ts";

export interface DrawLayout {
  readonly chains: number;
  readonly posterior: readonly Variable[];
  /** The scalars of `sample_stats`. */
  readonly stats: readonly string[];
  /** By dimension. A dimension may go without. */
  readonly coordinates: Coordinates;
}

/** A value for each variable of the layout. */
export interface Draw {
  readonly posterior: Readonly<Record<string, Float32Array | number>>;
  readonly stats: Readonly<Record<string, number>>;
}

/** The writer of a run's draws. Its process has to hold the run's lock. */
export class DrawStore {
  readonly #runPath: string;
  readonly #ledger: DrawLedger;
  readonly #arrays: DrawArray[];
  /** The files and folders changed since the last commit. */
  readonly #unsynced = new Set<string>();
  /** Scalars wait here, by chunk, since a network file system charges a round trip a write. */
  readonly #held = new Map<string, { offset: number; rows: Uint8Array[] }>();
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(runPath: string, ledger: DrawLedger) {
    this.#runPath = runPath;
    this.#ledger = ledger;
    this.#arrays = ledger.variables.map((entry) => new DrawArray(runPath, entry));
  }

  /**
   * Carries on after the draws in `committed`, clearing any later ones; null clears them all.
   * Check the committed draws first, with `DrawReader.verify`.
   */
  static async open(
    runPath: string,
    layout: DrawLayout,
    committed: DrawLedger | null,
  ): Promise<DrawStore> {
    const empty = emptyLedger(layout);
    if (committed && !isDeepStrictEqual(outline(committed), outline(empty))) {
      throw new InputError(
        `Cannot add draws to ${chainsPath(runPath)}: it holds other chains or variables than ` +
          "this fit makes.\nUse the settings that it was made with, or another run folder.",
      );
    }
    if (!committed) {
      for (const group of DRAW_GROUPS) await removeDurably(join(chainsPath(runPath), group));
    }
    const store = new DrawStore(runPath, structuredClone(committed ?? empty));
    await updateDurably(await fixedFiles(runPath, layout.chains, layout.coordinates));
    // Shapes shrink first, so that an outside reader is never shown a cleared draw.
    await store.#showCommitted();
    await rollBack(runPath, store.#arrays, store.#ledger.counts);
    return store;
  }

  /** Adds a chain's next draw. Its arrays may be reused once this has resolved. */
  async append(chain: number, draw: Draw): Promise<void> {
    if (this.#ledger.counts[chain] === undefined) throw new RangeError(`No chain ${chain}.`);
    const values = this.#arrays.map((array) => valueOf(draw, array));
    await this.#inTurn(async () => {
      for (const [i, array] of this.#arrays.entries()) await this.#add(array, chain, values[i]);
      this.#ledger.counts[chain]++;
    });
  }

  /** Makes the draws so far durable, and returns the ledger for the checkpoint to keep. */
  commit(): Promise<DrawLedger> {
    return this.#inTurn(async () => {
      await this.#writeHeld();
      await syncAll(this.#unsynced);
      this.#unsynced.clear();
      await this.#showCommitted();
      return structuredClone(this.#ledger);
    });
  }

  /**
   * Runs changes one at a time, and none after a failure: a second sync can succeed although the
   * first one lost data, so the only way on is to open the store again.
   */
  #inTurn<T>(change: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(change);
    this.#queue = result;
    return result;
  }

  async #add(array: DrawArray, chain: number, value: Float32Array | number): Promise<void> {
    const count = this.#ledger.counts[chain];
    const band = Math.floor(count / array.rows);
    const offset = (count % array.rows) * array.rowBytes;
    const sums = array.entry.checksums[chain];
    for (let column = 0; column < array.columns; column++) {
      const path = array.chunkPath(chain, band, column);
      if (offset === 0) await this.#createChunk(path, array.chunkBytes);
      const row = rowOf(value, column, array.width);
      if (typeof value === "number") this.#hold(path, offset, row);
      else await writing(path, () => disk.writeAt(path, offset, row));
      const slot = array.slot(band, column);
      sums[slot] = checksum(row, sums[slot]);
      this.#unsynced.add(path);
    }
    if (!array.wide && offset + array.rowBytes === array.chunkBytes) await this.#writeHeld();
  }

  async #createChunk(path: string, size: number): Promise<void> {
    await writing(path, async () => {
      await this.#makeFolder(dirname(path));
      disk.resize(path, size);
    });
  }

  /** Makes the folders below an array's own, and marks each list of names for syncing. */
  async #makeFolder(path: string): Promise<void> {
    if (this.#unsynced.has(path)) return;
    if (!this.#arrays.some((array) => array.path === path)) {
      await this.#makeFolder(dirname(path));
      await disk.makeFolder(path);
    }
    this.#unsynced.add(path);
  }

  #hold(path: string, offset: number, row: Uint8Array): void {
    const held = this.#held.get(path);
    if (held) held.rows.push(row);
    else this.#held.set(path, { offset, rows: [row] });
  }

  async #writeHeld(): Promise<void> {
    for (const [path, { offset, rows }] of this.#held) {
      await writing(path, () => disk.writeAt(path, offset, Buffer.concat(rows)));
    }
    this.#held.clear();
  }

  async #showCommitted(): Promise<void> {
    const { counts } = this.#ledger;
    const draws = Math.min(...counts);
    await updateDurably(await shapeFiles(this.#runPath, this.#arrays, counts.length, draws));
  }
}

function emptyLedger(layout: DrawLayout): DrawLedger {
  checkLayout(layout);
  const counts = new Array<number>(layout.chains).fill(0);
  const variables = [
    ...layout.posterior.map(({ name, dimension, size }) => ({
      group: "posterior" as const,
      ...(size === undefined ? { name } : { name, dimension, size }),
    })),
    ...layout.stats.map((name) => ({ group: "sample_stats" as const, name })),
  ];
  return { counts, variables: variables.map((v) => ({ ...v, checksums: counts.map(() => []) })) };
}

function checkLayout({ chains, posterior, stats, coordinates }: DrawLayout): void {
  if (!Number.isInteger(chains) || chains < 1) throw new RangeError(`Cannot run ${chains} chains.`);
  const sizes = new Map(Object.entries(coordinates).map(([name, { length }]) => [name, length]));
  for (const { name, dimension, size } of posterior) {
    if (dimension === undefined && size === undefined) continue;
    if (!dimension || !size || size !== (sizes.get(dimension) ?? size)) {
      throw new RangeError(`The size of "${name}" is not that of its dimension.`);
    }
    sizes.set(dimension, size);
  }
  for (const names of [[...sizes.keys(), ...posterior.map(({ name }) => name)], stats]) {
    const clash = ["chain", "draw", ...names].find((name, i, all) => all.indexOf(name) < i);
    if (clash !== undefined) {
      throw new InputError(
        `Cannot store draws of "${clash}": another variable or a dimension has that name.\n` +
          "Rename the column that it comes from.",
      );
    }
  }
}

/** What has to stay the same when a run is resumed. */
function outline({ counts, variables }: DrawLedger): unknown[] {
  return [counts.length, ...variables.map((v) => [v.group, v.name, v.dimension, v.size])];
}

function valueOf(draw: Draw, { entry, wide, size }: DrawArray): Float32Array | number {
  const value = (entry.group === "posterior" ? draw.posterior : draw.stats)[entry.name];
  if (wide) {
    if (value instanceof Float32Array && value.length === size) return value;
    throw new TypeError(`A draw of "${entry.name}" has to be a Float32Array of length ${size}.`);
  }
  if (typeof value !== "number") {
    throw new TypeError(`A draw of "${entry.name}" has to be a number.`);
  }
  // The sign of a computed NaN differs between processors.
  return Number.isNaN(value) ? NaN : value;
}

/** The bytes of a draw that go in one column of chunks, padded in the last. */
function rowOf(value: Float32Array | number, column: number, width: number): Uint8Array {
  if (typeof value === "number") return bytesOf(Float64Array.of(value));
  const part = value.subarray(column * width, (column + 1) * width);
  if (part.length === width) return bytesOf(part);
  const padded = new Float32Array(width);
  padded.set(part);
  return bytesOf(padded);
}
