/**
 * A Zarr v3 hierarchy that is written once, a chunk at a time, and checked whenever it is read.
 *
 * A node's name is its path from the root, such as `"scans"` or `"design/time"`. Pass users' text
 * through `nodeName` first. zarrita parses keys as URLs, so it never sees a name: each array is
 * the root of a store of its own.
 */

import * as zarr from "zarrita";
import { FolderReader, FolderWriter, type Resumed } from "./checked_folder.ts";
import { Dimensions } from "./dimensions.ts";
import {
  type ArraySpec,
  type Attributes,
  chunkKey,
  createArray,
  type DataType,
  groupMetadata,
  METADATA,
} from "./zarr_metadata.ts";

const TYPED_ARRAYS = {
  uint8: Uint8Array,
  int32: Int32Array,
  uint32: Uint32Array,
  float32: Float32Array,
  float64: Float64Array,
};

/** The typed array that holds a data type. */
export type Values<D extends DataType> = (typeof TYPED_ARRAYS)[D]["prototype"];

export interface ArrayWriter<D extends DataType> {
  /**
   * Writes the chunk at `index` in the grid of chunks, from values in C order. A chunk at the edge
   * takes only the values inside the array. `values` may be reused once this has resolved.
   */
  writeChunk(index: readonly number[], values: Values<D>): Promise<void>;
  /** Writes the whole array, from values in C order. */
  writeAll(values: Values<D>): Promise<void>;
}

export interface ArrayReader<D extends DataType> {
  readonly shape: readonly number[];
  readonly chunks: readonly number[];
  readonly attributes: Attributes;
  /** Reads what `writeChunk` was given. */
  readChunk(index: readonly number[]): Promise<Values<D>>;
  /** Reads the whole array, in C order. */
  readAll(): Promise<Values<D>>;
}

interface Chunked {
  readonly shape: readonly number[];
  readonly chunks: readonly number[];
}

/** Writes a hierarchy. Nothing is at its path until `commit`, so a folder there is a whole one. */
export class ZarrWriter {
  readonly #folder: FolderWriter;
  readonly #dimensions: Dimensions;
  readonly #arrays = new Map<string, Chunked>();

  private constructor(folder: FolderWriter) {
    this.#folder = folder;
    this.#dimensions = Dimensions.of(folder);
  }

  /** Starts a hierarchy at a path that does not exist yet. */
  static async create(path: string): Promise<ZarrWriter> {
    return new ZarrWriter(await FolderWriter.create(path));
  }

  /**
   * Starts a hierarchy with the chunks that an earlier attempt had written at its last `save`. Add
   * every array again, and write only the chunks that the state says are still to do.
   */
  static async resume<State>(path: string): Promise<Resumed<ZarrWriter, State>> {
    const { writer, state } = await FolderWriter.resume<State>(path);
    return { writer: new ZarrWriter(writer), state };
  }

  /** Makes what was written durable, together with a plain JSON state for the next `resume`. */
  save(state: unknown): Promise<void> {
    return this.#folder.save(state);
  }

  /** Reads back an array that has been added. Only the chunks written so far can be read. */
  written<D extends DataType>(name: string, dtype: D): Promise<ArrayReader<D>> {
    return openArray(this.#folder, name, dtype);
  }

  /** Adds a group. Parents are added by themselves, so this is only needed for attributes. */
  async group(name: string, attributes: Attributes = {}): Promise<void> {
    await this.#addParent(name);
    await this.#folder.write(keyIn(name, METADATA), await groupMetadata(attributes));
  }

  /** Adds an array, all of whose chunks have to be written before `commit`. */
  async array<D extends DataType>(name: string, spec: ArraySpec<D>): Promise<ArrayWriter<D>> {
    await this.#addParent(name);
    const array = await createArray({
      // zarrita reads an edge chunk before it writes it, and has to find the fill value.
      get: (): undefined => undefined,
      set: (key: string, bytes: Uint8Array) => this.#folder.write(name + key, bytes),
    }, { ...spec, dimensions: this.#dimensions.name(spec.dimensions, spec.shape) });
    this.#arrays.set(name, spec);

    async function write(region: zarr.Slice[], values: Values<D>): Promise<void> {
      const shape = region.map(({ start, stop }) => stop! - start!);
      if (!(values instanceof TYPED_ARRAYS[spec.dtype]) || values.length !== product(shape)) {
        throw new TypeError(`Cannot write ${name}: it takes ${product(shape)} ${spec.dtype}s.`);
      }
      const stride = shape.map((_, axis) => product(shape.slice(axis + 1)));
      const chunk = { data: values as zarr.TypedArray<D>, shape, stride };
      await zarr.set(array, region, chunk, { createQueue: oneAtATime });
    }
    return {
      writeChunk: async (index, values) => await write(chunkRegion(spec, index), values),
      writeAll: (values) => write(spec.shape.map((length) => zarr.slice(0, length)), values),
    };
  }

  /** Sets the root group's attributes, and makes the hierarchy durable and visible. */
  async commit(attributes: Attributes = {}): Promise<void> {
    for (const [name, layout] of this.#arrays) {
      for (const index of chunkIndices(layout)) {
        const key = keyIn(name, chunkKey(index));
        if (!this.#folder.has(key)) throw new Error(`Cannot commit: ${key} was never written.`);
      }
    }
    await this.#folder.write(METADATA, await groupMetadata(attributes));
    await this.#folder.commit();
  }

  /** Frees the space of a hierarchy that was not committed, unless it is there to be resumed. */
  abandon(): Promise<void> {
    return this.#folder.abandon();
  }

  async #addParent(name: string): Promise<void> {
    const parts = name.split("/");
    if (parts.some((part) => /^\.*$/.test(part))) {
      throw new RangeError(`"${name}" cannot name a Zarr node.`);
    }
    const parent = parts.slice(0, -1).join("/");
    if (parent !== "" && !this.#folder.has(keyIn(parent, METADATA))) await this.group(parent);
  }
}

/** Reads a hierarchy. A cut, changed or missing file throws a DamagedRunError that names it. */
export class ZarrReader {
  readonly #folder: FolderReader;
  /** The root group's attributes. */
  readonly attributes: Attributes;

  private constructor(path: string) {
    this.#folder = new FolderReader(path);
    this.attributes = this.attributesOf("");
  }

  static open(path: string): Promise<ZarrReader> {
    return Promise.try(() => new ZarrReader(path));
  }

  /** Whether a group or array was committed. */
  has(name: string): boolean {
    return this.#folder.has(keyIn(name, METADATA));
  }

  attributesOf(name: string): Attributes {
    const metadata = new TextDecoder().decode(this.#folder.read(keyIn(name, METADATA)));
    return JSON.parse(metadata).attributes;
  }

  array<D extends DataType>(name: string, dtype: D): Promise<ArrayReader<D>> {
    return openArray(this.#folder, name, dtype);
  }

  /** Checks every file now, rather than when it is read. */
  verify(): Promise<void> {
    return Promise.try(() => this.#folder.verify());
  }
}

async function openArray<D extends DataType>(
  folder: FolderReader | FolderWriter,
  name: string,
  dtype: D,
): Promise<ArrayReader<D>> {
  const store = { get: (key: string): Uint8Array => folder.read(name + key) };
  const array = await zarr.open.v3(store, { kind: "array" });
  if (array.dtype !== dtype) throw new TypeError(`${name} holds ${array.dtype}, not ${dtype}.`);

  async function read(region: zarr.Slice[]): Promise<Values<D>> {
    return (await zarr.get(array, region, { createQueue: oneAtATime })).data as Values<D>;
  }
  async function readChunk(index: readonly number[]): Promise<Values<D>> {
    const region = chunkRegion(array, index);
    const whole = region.every(({ start, stop }, axis) => stop! - start! === array.chunks[axis]);
    return whole ? (await array.getChunk([...index])).data as Values<D> : await read(region);
  }
  const readAll = (): Promise<Values<D>> => read(array.shape.map((n) => zarr.slice(0, n)));
  return {
    shape: array.shape,
    chunks: array.chunks,
    attributes: array.attrs,
    readChunk,
    readAll,
  };
}

function keyIn(name: string, key: string): string {
  return name === "" ? key : `${name}/${key}`;
}

function product(lengths: readonly number[]): number {
  return lengths.reduce((a, b) => a * b, 1);
}

/** The part of an array that a chunk covers. */
function chunkRegion({ shape, chunks }: Chunked, index: readonly number[]): zarr.Slice[] {
  const inside = index.length === shape.length &&
    index.every((i, axis) => Number.isInteger(i) && i >= 0 && i * chunks[axis] < shape[axis]);
  if (!inside) throw new RangeError(`An array of shape [${shape}] has no chunk [${index}].`);
  return index.map((i, axis) =>
    zarr.slice(i * chunks[axis], Math.min((i + 1) * chunks[axis], shape[axis]))
  );
}

function* chunkIndices(layout: Chunked, outer: number[] = []): Generator<number[]> {
  const axis = outer.length;
  if (axis === layout.shape.length) return yield outer;
  for (let i = 0; i * layout.chunks[axis] < layout.shape[axis]; i++) {
    yield* chunkIndices(layout, [...outer, i]);
  }
}

/** zarrita's own queue starts every chunk at once, which would hold them all in memory. */
export function oneAtATime(): { add(task: () => Promise<void>): void; onIdle(): Promise<void[]> } {
  const tasks: (() => Promise<void>)[] = [];
  return {
    add: (task) => void tasks.push(task),
    async onIdle(): Promise<void[]> {
      for (const task of tasks) await task();
      return [];
    },
  };
}
