/** Zarr arrays as other programs write them: shards, checksums, OME-Zarr and xarray. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { deflateSync, gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { describeImage, openImage, readVolume } from "../../src/formats/image.ts";
import { assertClose, DAMAGE, damage, edited, fuzz, packed, refuses, scratch } from "./helpers.ts";
import { BYTES, CRC, sharded, transpose, writeArray, writeGroup } from "./zarr_writer.ts";

const [GZIP, ZSTD] = [{ name: "gzip" }, { name: "zstd" }];
const BIG = { name: "bytes", configuration: { endian: "big" } };

/** Its values count up from 1 with x fastest, when its axes are x, y and z. */
const RAMP = { shape: [5, 4, 6], chunk: [4, 4, 6], at: ([x, y, z]) => 1 + x + 5 * (y + 4 * z) };
const COUNT = Array.from({ length: 120 }, (_, i) => i + 1);

const valuesOf = async (path) => [...(await readVolume(path)).values];

Deno.test("transposes, shards and checksums combine in any order", async () => {
  using dir = scratch();
  const order = fc.shuffledSubarray([0, 1, 2], { minLength: 3 });
  const level = fc.record({
    orders: fc.array(order, { maxLength: 2 }),
    split: fc.array(fc.boolean(), { minLength: 3, maxLength: 3 }),
    bytes: fc.constantFrom(BYTES, BIG),
    packing: fc.subarray([GZIP, ZSTD, CRC]),
    checked: fc.boolean(),
    location: fc.constantFrom("start", "end"),
  });
  function codecsOf(shape, [{ orders, split, bytes, packing, checked, location }, ...inner]) {
    for (const order of orders) shape = order.map((axis) => shape[axis]);
    const chunk = shape.map((size, axis) => split[axis] && size % 2 === 0 ? size / 2 : size);
    const index = checked ? [bytes, CRC] : [bytes];
    const middle = inner.length ? sharded(chunk, codecsOf(chunk, inner), index, location) : bytes;
    return [...orders.map((order) => transpose(...order)), middle, ...packing];
  }
  const levels = fc.array(level, { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(levels, async (levels) => {
    const path = writeArray(dir, "a", { ...RAMP, codecs: codecsOf(RAMP.chunk, levels) });
    assert.deepEqual(await valuesOf(path), COUNT);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});

Deno.test("a cut chunk or shard, or an altered one with checksums, is never misread", async () => {
  using dir = scratch();
  const inner = [2, 2, 3];
  const checked = [[BYTES, CRC], [BYTES, GZIP], [sharded(inner, [BYTES, CRC])]];
  const unchecked = [
    [BYTES],
    [BYTES, ZSTD],
    [sharded(inner, [BYTES])],
    [sharded(inner, [BYTES], [BYTES])],
    [sharded(inner, [BYTES], [BYTES], "start")],
  ];
  const layouts = [...checked, ...unchecked].map((codecs, i) => {
    const path = writeArray(dir, `${i}`, { ...RAMP, codecs });
    return { path, bytes: Deno.readFileSync(`${path}/c/0/0/0`), cut: i >= checked.length };
  });
  await fuzz(
    fc.tuple(fc.constantFrom(...layouts), fc.option(DAMAGE, { freq: 20 })),
    400,
    async ([layout, harm]) => {
      const bytes = harm
        ? damage(layout.bytes, { ...harm, cut: harm.cut || layout.cut })
        : layout.bytes;
      Deno.writeFileSync(`${layout.path}/c/0/0/0`, bytes);
      assert.deepEqual(await valuesOf(layout.path), COUNT);
    },
  );
  Deno.writeFileSync(`${layouts[0].path}/c/0/0/0`, layouts[0].bytes.with(0, 9));
  await refuses(valuesOf(layouts[0].path), /chunk c\/0\/0\/0 .*checksum does not match/);
});

Deno.test("altered metadata give a sound image or a refusal", async () => {
  using dir = scratch();
  const codecs = [transpose(2, 0, 1), sharded([3, 2, 2], [BYTES, GZIP])];
  const path = writeArray(dir, "a", { ...RAMP, codecs });
  const text = Deno.readTextFileSync(`${path}/zarr.json`);
  const numbers = text.match(/\d+/g).length;
  const token = fc.constantFrom("0", "1", "2", "7", "-1", "0.5", "1e9", "null", '"x"', "[]", "1,1");
  const renumbered = fc.tuple(fc.nat(numbers - 1), token).map(([which, token]) =>
    text.replace(/\d+/g, (old) => which-- === 0 ? token : old)
  );
  await fuzz(fc.oneof(renumbered, edited([text], [...'"{}[],:'])), 300, async (changed) => {
    dir.write("a/zarr.json", changed);
    const { grid, values } = await readVolume(path);
    assert.equal(values.length, grid.shape.reduce((a, b) => a * b));
  });
});

Deno.test("bombs, countless chunks and unfetched ones are refused", async () => {
  using dir = scratch();
  const path = writeArray(dir, "a", { shape: [100, 100], at: () => 1, codecs: [BYTES, GZIP] });
  dir.write("a/c/0/0", gzipSync(Buffer.alloc(2 ** 24)));
  await refuses(valuesOf(path), /chunk c\/0\/0 .*corrupt/);
  dir.write("a/c/0/0", "version https://git-lfs.github.com/spec/v1\n");
  await refuses(valuesOf(path), /Git LFS pointer/);
  Deno.removeSync(`${path}/c/0/0`);
  Deno.symlinkSync("../.git/annex/objects/x", `${path}/c/0/0`);
  await refuses(valuesOf(path), /datalad get/);
  const text = Deno.readTextFileSync(`${path}/zarr.json`);
  const sized = (shape, chunk) => text.replace("100,100", shape).replace("100,100", chunk);
  dir.write("a/zarr.json", sized("9000,9000", "1,1"));
  await refuses(openImage(path), /limit of 1,048,576 chunks/);
  dir.write("a/zarr.json", sized("1,1", "90000,90000"));
  await refuses(openImage(path), /limit of .* values in a chunk/);
});

Deno.test("a fill value may be given by its bits", async () => {
  using dir = scratch();
  const cases = [
    ["float32", "0x7fc00000", NaN],
    ["float32", "0xC0200000", -2.5],
    ["float64", "0x4059000000000000", 100],
    ["float64", "-Infinity", -Infinity],
    ["int64", -3, -3],
  ];
  for (const [data_type, fill_value, value] of cases) {
    const at = ([i]) => [7, undefined][i];
    const path = writeArray(dir, "a", { shape: [2], chunk: [1], at, data_type, fill_value });
    assert.deepEqual(await valuesOf(path), [7, value]);
  }
  const odd = writeArray(dir, "a", { shape: [2], at: () => 1, fill_value: "0x7fc0" });
  await refuses(openImage(odd), /fill_value/);
});

Deno.test("OME-Zarr gives its finest level, with its scale, unit and axes", async () => {
  using dir = scratch();
  const axes = [..."tczyx"].map((name, i) => ({ name, unit: ["day", null][i] ?? "micrometer" }));
  const level = (path, size) => ({
    path,
    coordinateTransformations: [
      { type: "scale", scale: [1, 1, 3 * size, 2 * size, size] },
      { type: "translation", translation: [0, 0, 1500, 1000, 500] },
    ],
  });
  const multiscales = [{
    axes,
    datasets: [level("s0", 500), level("s1", 1000)],
    coordinateTransformations: [{ type: "scale", scale: [1, 1, 2, 2, 2] }],
  }];
  const root = writeGroup(dir, "a", { ome: { "bioformats2raw.layout": 3 } });
  writeGroup(dir, "a/OME");
  const group = writeGroup(dir, "a/0", { ome: { version: "0.5", multiscales } });
  const at = (index) => RAMP.at(index.toReversed());
  const array = writeArray(dir, "a/0/s0", { shape: [1, 1, 6, 4, 5], at });
  const affine = [[1, 0, 0, 1], [0, 2, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]];
  for (const path of [root, group, array, `${array}/`]) {
    const { grid, values } = await readVolume(path);
    assert.deepEqual([grid, [...values]], [{ shape: [5, 4, 6], affine, spaceCode: 0 }, COUNT]);
    assert.ok((await openImage(path)).files.includes(`${group}/zarr.json`));
  }
  const coarse = await describeImage(writeArray(dir, "a/0/s1", { shape: [7, 1, 3, 2, 2], at }));
  assert.deepEqual([coarse.shape, coarse.affine[2][2]], [[2, 2, 3, 7], 6]);
  await refuses(openImage(writeArray(dir, "a/0/s1", { shape: [2, 3, 1, 2, 2], at })), /c has 3/);
});

Deno.test("xarray's packed values and coordinates are followed", async () => {
  using dir = scratch();
  const group = writeGroup(dir, "a");
  const attributes = { scale_factor: 0.5, add_offset: 10, _FillValue: 2, missing_value: [3] };
  writeArray(dir, "a/flair", { ...RAMP, dimension_names: [..."xyz"], attributes });
  const line = (name, length, at, attributes) =>
    writeArray(dir, `a/${name}`, { shape: [length], at, dimension_names: [name], attributes });
  line("x", 5, ([i]) => 9 - 2 * i);
  line("z", 6, ([i]) => 3 * i, { units: "cm", scale_factor: 0.1 });
  const { grid, values } = await readVolume(group);
  assert.deepEqual([...values], COUNT.map((n) => n === 2 || n === 3 ? NaN : 10 + n / 2));
  assertClose(grid.affine, [[-2, 0, 0, 9], [0, 1, 0, 0], [0, 0, 3, 0], [0, 0, 0, 1]], 1e-12);
  line("y", 4, ([i]) => i * i);
  await refuses(openImage(group), /along y are unevenly spaced/);

  const _FillValue = packed([-9.9], "float64").toString("base64");
  const floats = { shape: [1, 2], at: ([, i]) => -9.9 * i, data_type: "float32" };
  const other = writeArray(dir, "a/t1", { ...floats, attributes: { _FillValue } });
  assertClose(await valuesOf(other), [0, NaN], 0);
  await refuses(openImage(group), /several members \("flair", "t1"\)/);
});

Deno.test("a Zarr v2 array is read, and so is a mask of booleans", async () => {
  using dir = scratch();
  const old = { shape: [5, 4, 6], chunks: [5, 4, 6], order: "F", fill_value: null, filters: null };
  dir.write("a/.zarray", JSON.stringify({ ...old, dtype: ">i4", compressor: { id: "zlib" } }));
  dir.write("a/0.0.0", deflateSync(packed(COUNT, "int32", false)));
  assert.deepEqual(await valuesOf(dir.path("a")), COUNT);
  const flags = COUNT.map((n) => n % 2);
  dir.write("a/.zarray", JSON.stringify({ ...old, dtype: "|b1", compressor: null }));
  dir.write("a/0.0.0", Buffer.from(flags));
  assert.deepEqual(await valuesOf(dir.path("a")), flags);
});
