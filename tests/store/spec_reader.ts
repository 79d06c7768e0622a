/** A Zarr v3 reader written from the specification. It shares no code with pingmap or zarrita. */

import assert from "node:assert/strict";
import { zstdDecompressSync } from "node:zlib";

const DATA_TYPES: Record<string, [number, (view: DataView, at: number, le: boolean) => number]> = {
  uint8: [1, (view, at) => view.getUint8(at)],
  int32: [4, (view, at, le) => view.getInt32(at, le)],
  uint32: [4, (view, at, le) => view.getUint32(at, le)],
  float32: [4, (view, at, le) => view.getFloat32(at, le)],
  float64: [8, (view, at, le) => view.getFloat64(at, le)],
};

export interface SpecArray {
  shape: number[];
  dimensions: string[];
  /** In C order. */
  values: Float64Array;
}

function readMetadata(folder: string) {
  const metadata = JSON.parse(Deno.readTextFileSync(`${folder}/zarr.json`));
  assert.equal(metadata.zarr_format, 3);
  return metadata;
}

const product = (lengths: number[]) => lengths.reduce((a, b) => a * b, 1);

function unravel(flat: number, shape: number[]) {
  return shape.map((length, axis) => Math.floor(flat / product(shape.slice(axis + 1))) % length);
}

/** Decodes the array in a folder. A missing chunk is an error here, as pingmap writes them all. */
export function readZarrArray(folder: string): SpecArray {
  const metadata = readMetadata(folder);
  assert.equal(metadata.node_type, "array");
  assert.equal(metadata.chunk_grid.name, "regular");
  assert.equal(metadata.chunk_key_encoding.name, "default");
  assert.ok(["number", "string"].includes(typeof metadata.fill_value));
  const separator = metadata.chunk_key_encoding.configuration?.separator ?? "/";
  const [serializer, ...compressors] = metadata.codecs;
  assert.equal(serializer.name, "bytes");
  const littleEndian = serializer.configuration.endian === "little";
  const [itemSize, get] = DATA_TYPES[metadata.data_type];
  const shape: number[] = metadata.shape;
  const chunk: number[] = metadata.chunk_grid.configuration.chunk_shape;
  const grid = shape.map((length, axis) => Math.ceil(length / chunk[axis]));
  const values = new Float64Array(product(shape));

  for (let n = 0; n < product(grid); n++) {
    const index = unravel(n, grid);
    let bytes: Uint8Array = Deno.readFileSync(`${folder}/${["c", ...index].join(separator)}`);
    for (const codec of compressors.toReversed()) {
      assert.equal(codec.name, "zstd");
      bytes = zstdDecompressSync(bytes);
    }
    assert.equal(bytes.length, product(chunk) * itemSize);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const copy = (axis: number, from: number, to: number) => {
      if (axis === shape.length) {
        return void (values[to] = get(view, from * itemSize, littleEndian));
      }
      const origin = index[axis] * chunk[axis];
      for (let i = 0; i < chunk[axis] && origin + i < shape[axis]; i++) {
        copy(axis + 1, from * chunk[axis] + i, to * shape[axis] + origin + i);
      }
    };
    copy(0, 0, 0);
  }
  return { shape, dimensions: metadata.dimension_names, values };
}

/** Decodes the arrays of a group, checking that they agree on each dimension, as xarray demands. */
export function readZarrGroup(folder: string): Record<string, SpecArray> {
  assert.equal(readMetadata(folder).node_type, "group");
  const arrays: Record<string, SpecArray> = {};
  const lengths = new Map<string, number>();
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    if (!isDirectory || readMetadata(`${folder}/${name}`).node_type !== "array") continue;
    const { shape, dimensions } = arrays[name] = readZarrArray(`${folder}/${name}`);
    shape.forEach((length, axis) => {
      assert.equal(length, lengths.get(dimensions[axis]) ?? length);
      lengths.set(dimensions[axis], length);
    });
  }
  return arrays;
}
