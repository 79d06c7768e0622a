/** The names and the `zarr.json` files of Zarr v3 groups and arrays. */

import * as zarr from "zarrita";

export type DataType = "uint8" | "int32" | "uint32" | "float32" | "float64";
export type Attributes = Record<string, unknown>;

export interface ArraySpec<D extends DataType = DataType> {
  readonly dtype: D;
  /** In C order: the last axis varies fastest. */
  readonly shape: readonly number[];
  /** The shape of a chunk. Up to about 1 MB a chunk keeps the codec's memory small. */
  readonly chunks: readonly number[];
  /** A name for each axis, which xarray needs. One that is taken gets its length added. */
  readonly dimensions: readonly string[];
  /** Whether to use zstd. It pays on masks and padded images, and not on noise. */
  readonly compress?: boolean;
  /** Pads the chunks at the array's edge. The default is 0. */
  readonly fillValue?: number;
  readonly attributes?: Attributes;
}

export const METADATA = "zarr.json";

/** Turns any text into the name of one node, by writing what a name cannot hold as `%XX`. */
export function nodeName(text: string): string {
  if (text === "") throw new RangeError("A Zarr node needs a name.");
  const unsafe = /[%/\\\p{Cc}]|^\.|^_(?=_)|\.(?=(json|partial)$)/gu;
  return text.replace(
    unsafe,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

/** The key of a chunk within its array. */
export function chunkKey(index: readonly number[]): string {
  return ["c", ...index].join("/");
}

/** The content of a group's `zarr.json`. */
export async function groupMetadata(attributes: Attributes = {}): Promise<Uint8Array> {
  const store = new Map<string, Uint8Array>();
  await zarr.create(store, { attributes });
  return store.get(`/${METADATA}`)!;
}

/** The content of an array's `zarr.json`. */
export async function arrayMetadata(spec: ArraySpec): Promise<Uint8Array> {
  const store = new Map<string, Uint8Array>();
  await createArray(store, spec);
  return store.get(`/${METADATA}`)!;
}

/** Creates an array at the root of a store, leaving none of its encoding to defaults. */
export function createArray<D extends DataType, Store extends zarr.Mutable>(
  store: Store,
  spec: ArraySpec<D>,
): Promise<zarr.Array<D, Store>> {
  const { shape, chunks, dimensions } = spec;
  const sound = chunks.length === shape.length && dimensions.length === shape.length &&
    chunks.every((length) => Number.isInteger(length) && length > 0);
  if (!sound) {
    throw new RangeError(`Chunks [${chunks}] and axes [${dimensions}] do not suit [${shape}].`);
  }
  const bytes = { name: "bytes", configuration: { endian: "little" } };
  const zstd = { name: "zstd", configuration: { level: 1, checksum: false } };
  return zarr.create(store, {
    dtype: spec.dtype,
    shape: [...shape],
    chunkShape: [...chunks],
    dimensionNames: [...dimensions],
    codecs: spec.compress ? [bytes, zstd] : [bytes],
    fillValue: (spec.fillValue ?? 0) as zarr.Scalar<D>,
    attributes: spec.attributes,
  });
}

/** The chunk length, at most `limit`, that covers an axis in the fewest chunks with least padding. */
export function evenChunk(length: number, limit: number): number {
  return length === 0 ? 1 : Math.ceil(length / Math.ceil(length / Math.max(1, limit)));
}
