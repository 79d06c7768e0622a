/** One checkpoint: a Zarr group of large arrays, streamed in blocks, and a JSON record. */

import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { InputError } from "../errors.ts";
import { FolderReader, FolderWriter } from "./checked_folder.ts";
import { bytesOf, readSealed, seal } from "./checksum.ts";
import { Dimensions } from "./dimensions.ts";
import {
  arrayMetadata,
  chunkKey,
  evenChunk,
  groupMetadata,
  METADATA,
  nodeName,
} from "./zarr_metadata.ts";

/** The version of docs/run-format.md that this code writes, and the newest that it reads. */
export const RUN_FORMAT = 2;

const RECORD = "record.json";
const BLOCK_BYTES = 1 << 20;
const FLOATS = { float32: Float32Array, float64: Float64Array };

type FloatType = keyof typeof FLOATS;
type Floats<D extends FloatType> = (typeof FLOATS)[D]["prototype"];

interface Source<D extends FloatType> {
  readonly dtype: D;
  readonly shape: readonly number[];
  readonly dimensions: readonly string[];
  /** Fills `into` with `count` slices of the leading axis, from slice `first` on. */
  read(first: number, count: number, into: Floats<D>): void | Promise<void>;
}

interface Sink<D extends FloatType> {
  readonly dtype: D;
  readonly shape: readonly number[];
  /** Takes `count` slices of the leading axis, from slice `first` on. `values` is then reused. */
  write(first: number, count: number, values: Floats<D>): void | Promise<void>;
}

/** An array to save. It is read in order, in blocks of about 1 MB or one slice if that is more. */
export type ArraySource = Source<"float32"> | Source<"float64">;
/** Where to load an array. It is written in the blocks that were saved. */
export type ArraySink = Sink<"float32"> | Sink<"float64">;

/** Writes a checkpoint, which appears at `path` only when it is whole and synced. */
export async function writeCheckpoint(
  path: string,
  record: unknown,
  arrays: Readonly<Record<string, ArraySource>>,
): Promise<void> {
  const text = seal({ format: RUN_FORMAT, record });
  const folder = await FolderWriter.create(path);
  try {
    await folder.write(METADATA, await groupMetadata());
    await folder.write(RECORD, new TextEncoder().encode(text));
    const dimensions = new Dimensions();
    for (const [name, source] of Object.entries(arrays)) {
      const names = dimensions.name(source.dimensions, source.shape);
      await writeArray(folder, nodeName(name), source, names);
    }
    await folder.commit();
  } catch (error) {
    await folder.abandon();
    throw error;
  }
}

/** Chunks are written raw from one buffer. zarrita would allocate a copy of each. */
async function writeArray(
  folder: FolderWriter,
  node: string,
  source: Source<FloatType>,
  dimensions: readonly string[],
): Promise<void> {
  const { dtype, shape } = source;
  const [length, ...slice] = shape;
  const sliceSize = slice.reduce((a, b) => a * b, 1);
  const sliceBytes = sliceSize * FLOATS[dtype].BYTES_PER_ELEMENT;
  const rows = evenChunk(length, Math.floor(BLOCK_BYTES / sliceBytes));
  const spec = { dtype, shape, dimensions, chunks: [rows, ...slice] };
  await folder.write(`${node}/${METADATA}`, await arrayMetadata(spec));
  const block = new FLOATS[dtype](rows * sliceSize);
  for (let first = 0; first < length; first += rows) {
    const count = Math.min(rows, length - first);
    await source.read(first, count, block.subarray(0, count * sliceSize));
    block.fill(0, count * sliceSize);
    await folder.write(blockKey(node, first / rows, shape), bytesOf(block));
  }
}

/** A committed checkpoint. `R` is the type of the record that was saved. */
export class Checkpoint<R> {
  readonly record: R;
  readonly #folder: FolderReader;

  /** Checks every file, and throws DamagedRunError at the first that is unsound. */
  constructor(readonly path: string) {
    this.record = readRecord(path) as R;
    this.#folder = new FolderReader(path);
    this.#folder.verify();
  }

  has(name: string): boolean {
    return this.#folder.has(`${nodeName(name)}/${METADATA}`);
  }

  /** Streams an array into `sink`, whose type and shape have to be those that were saved. */
  async load(name: string, sink: ArraySink): Promise<void> {
    const { dtype, shape } = sink;
    const rows = this.#rowsPerBlock(name, sink);
    const sliceSize = shape.slice(1).reduce((a, b) => a * b, 1);
    const block = new FLOATS[dtype](rows * sliceSize);
    const target: Sink<FloatType> = sink;
    for (let first = 0; first < shape[0]; first += rows) {
      const count = Math.min(rows, shape[0] - first);
      this.#folder.read(blockKey(nodeName(name), first / rows, shape), bytesOf(block));
      await target.write(first, count, block.subarray(0, count * sliceSize));
    }
    // The reads block: let signals be heard between arrays.
    await setImmediate();
  }

  #rowsPerBlock(name: string, { dtype, shape }: ArraySink): number {
    const bytes = this.has(name) && this.#folder.read(`${nodeName(name)}/${METADATA}`);
    const saved = bytes && JSON.parse(new TextDecoder().decode(bytes));
    if (!saved || saved.data_type !== dtype || `${saved.shape}` !== `${shape}`) {
      throw new InputError(
        `Cannot resume from ${this.path}: it has no ${dtype} array "${name}" of shape ` +
          `${shape.join("×")}.\nUse the settings that it was made with, or another run folder.`,
      );
    }
    return saved.chunk_grid.configuration.chunk_shape[0];
  }
}

/** Reads and checks the record of the checkpoint at `path`, and nothing else. */
export function readRecord(path: string): unknown {
  return readVersioned<{ record: unknown }>(join(path, RECORD)).record;
}

/** The run format of the checkpoint at `path`. */
export function formatOf(path: string): number {
  return readVersioned<{ format: number }>(join(path, RECORD)).format;
}

/** Reads a sealed file that states its run format, refusing one from a later version. */
export function readVersioned<T>(path: string): T {
  const content = readSealed(path) as T & { format: number };
  if (content.format > RUN_FORMAT) {
    throw new InputError(
      `Cannot read ${path}: it is in run format ${content.format}, and this version of pingmap ` +
        `reads formats up to ${RUN_FORMAT}.\nUse a newer pingmap.`,
    );
  }
  return content;
}

function blockKey(node: string, block: number, shape: readonly number[]): string {
  return `${node}/${chunkKey(shape.map((_, axis) => axis === 0 ? block : 0))}`;
}
