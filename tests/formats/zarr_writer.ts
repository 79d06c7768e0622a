/** Writes Zarr v3 arrays from the specification, sharing no code with the reader or zarrita. */
import { Buffer } from "node:buffer";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { packed } from "./helpers.ts";

export const BYTES = { name: "bytes", configuration: { endian: "little" } };
export const CRC = { name: "crc32c" };
export const transpose = (...order) => ({ name: "transpose", configuration: { order } });

export function sharded(chunk_shape, codecs, index_codecs = [BYTES, CRC], index_location = "end") {
  const configuration = { chunk_shape, codecs, index_codecs, index_location };
  return { name: "sharding_indexed", configuration };
}

/** Every index of an array, in C order. */
function indices(shape) {
  const extend = (all, size) =>
    all.flatMap((at) => Array.from({ length: size }, (_, i) => [...at, i]));
  return shape.reduce(extend, [[]]);
}

function withChecksum(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return Buffer.concat([bytes, packed([~crc], "int32")]);
}

const PACKERS = { gzip: gzipSync, zstd: zstdCompressSync, crc32c: withChecksum };

/** The bytes of a chunk whose values are `at(index)`, or null if all of them are undefined. */
function encode(shape, at, dtype, [{ name, configuration: own }, ...rest]) {
  const values = indices(shape).map(at);
  if (values.every((value) => value === undefined)) return null;
  if (name === "transpose") {
    const turned = (index) => at(index.map((_, axis) => index[own.order.indexOf(axis)]));
    return encode(own.order.map((axis) => shape[axis]), turned, dtype, rest);
  }
  const bytes = name === "bytes"
    ? packed(values.map((value) => value ?? 0), dtype, own.endian === "little")
    : encodeShard(shape, at, dtype, own);
  return rest.reduce((data, codec) => PACKERS[codec.name](data), bytes);
}

function chunksOf(shape, at, dtype, chunk, codecs) {
  return indices(shape.map((size, axis) => Math.ceil(size / chunk[axis]))).map((place) => {
    const within = (index) => at(index.map((i, axis) => i + place[axis] * chunk[axis]));
    return [place, encode(chunk, within, dtype, codecs)];
  });
}

function encodeShard(shape, at, dtype, { chunk_shape, codecs, index_codecs, index_location }) {
  const chunks = chunksOf(shape, at, dtype, chunk_shape, codecs).map(([, bytes]) => bytes);
  const first = index_location === "start";
  let offset = first ? 16 * chunks.length + 4 * (index_codecs.length - 1) : 0;
  const entries = chunks.flatMap((bytes) =>
    bytes ? [(offset += bytes.length) - bytes.length, bytes.length] : [-1, -1]
  );
  const index = encode([entries.length], ([i]) => entries[i], "int64", index_codecs);
  const data = chunks.filter(Boolean);
  return Buffer.concat(first ? [index, ...data] : [...data, index]);
}

/** Writes an array with `at(index)` for values, and returns its path. */
export function writeArray(dir, name, { shape, chunk = shape, at, ...rest }) {
  const metadata = {
    zarr_format: 3,
    node_type: "array",
    shape,
    data_type: "int16",
    chunk_grid: { name: "regular", configuration: { chunk_shape: chunk } },
    chunk_key_encoding: { name: "default" },
    fill_value: 0,
    codecs: [BYTES],
    ...rest,
  };
  dir.write(`${name}/zarr.json`, JSON.stringify(metadata));
  const inside = (index) => index.every((i, axis) => i < shape[axis]) ? at(index) : undefined;
  for (
    const [place, bytes] of chunksOf(shape, inside, metadata.data_type, chunk, metadata.codecs)
  ) {
    if (bytes) dir.write(`${name}/c/${place.join("/")}`, bytes);
  }
  return dir.path(name);
}

export function writeGroup(dir, name, attributes = {}) {
  dir.write(
    `${name}/zarr.json`,
    JSON.stringify({ zarr_format: 3, node_type: "group", attributes }),
  );
  return dir.path(name);
}
