import assert from "node:assert/strict";
import * as zarr from "zarrita";
import { describeImage, openImage, readVolume, readVolumes } from "../../src/formats/image.ts";
import { refuses, scratch } from "./helpers.ts";

const BYTES = { name: "bytes", configuration: { endian: "little" } };
const ZSTD = { name: "zstd", configuration: { level: 1, checksum: false } };
const BLOSC = {
  name: "blosc",
  configuration: { cname: "lz4", clevel: 5, shuffle: "noshuffle", typesize: 2, blocksize: 0 },
};

/** Writes an array whose values count up in C order. */
async function writeRamp(dir, name, options) {
  const store = new Map();
  const array = await zarr.create(store, {
    dtype: "int16",
    codecs: [BYTES],
    fillValue: 0,
    ...options,
  });
  const { shape } = options;
  const count = (sizes) => sizes.reduce((a, b) => a * b, 1);
  const data = new Int16Array(count(shape)).map((_, i) => i);
  await zarr.set(array, null, {
    data,
    shape,
    stride: shape.map((_, i) => count(shape.slice(i + 1))),
  });
  for (const [key, bytes] of store) dir.write(name + key, bytes);
  return dir.path(name);
}

Deno.test("an array without names is indexed x, y, z", async () => {
  using dir = scratch();
  const path = await writeRamp(dir, "a #1%.zarr", { shape: [2, 3, 4], chunkShape: [2, 2, 3] });
  const { grid, values } = await readVolume(path);
  assert.deepEqual(grid.shape, [2, 3, 4]);
  assert.deepEqual([...values.subarray(0, 8)], [0, 12, 4, 16, 8, 20, 1, 13]);
});

Deno.test("dimension names and an affine are followed", async () => {
  using dir = scratch();
  const affine = [[2, 0, 0, 1], [0, 2, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]];
  const path = await writeRamp(dir, "a.zarr", {
    shape: [5, 4, 3, 2],
    chunkShape: [2, 3, 3, 2],
    dimensionNames: ["t", "z", "y", "x"],
    codecs: [BYTES, ZSTD],
    attributes: { affine },
  });
  const expected = { shape: [2, 3, 4, 5], dtype: "int16", affine, sum: 119 * 60 };
  assert.deepEqual(await describeImage(path), expected);
  let next = 0;
  for await (const volume of readVolumes(await openImage(path))) {
    assert.ok(volume.every((value) => value === next++));
  }
  assert.equal(next, 120);
});

Deno.test("cut chunks, groups and absurd shapes are refused", async () => {
  using dir = scratch();
  for (const codecs of [[BYTES], [BYTES, ZSTD], [BYTES, BLOSC]]) {
    const path = await writeRamp(dir, "a.zarr", { shape: [20, 20], chunkShape: [10, 20], codecs });
    assert.equal((await describeImage(path)).sum, 399 * 200);
    Deno.truncateSync(`${path}/c/1/0`, 40);
    await refuses(readVolume(path), /a\.zarr/, /cut short|cannot be decoded/);
  }
  const metadata = JSON.parse(Deno.readTextFileSync(dir.path("a.zarr/zarr.json")));
  const cases = [
    [JSON.stringify({ ...metadata, shape: [1e6, 1e6] }), /past the limit/],
    ['{"zarr_format":3,"node_type":"group"}', /group with no array/],
    ["", /cannot be decoded/],
  ];
  for (const [text, cause] of cases) {
    dir.write("a.zarr/zarr.json", text);
    await refuses(readVolume(dir.path("a.zarr")), cause);
  }
});
