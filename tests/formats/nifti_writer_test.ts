import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import * as fc from "fast-check";
import { describeImage, readVolume } from "../../src/formats/image.ts";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { assertClose, nifti, scratch } from "./helpers.ts";

Deno.test("values, type and grid come back, and the bytes carry no time", async () => {
  using dir = scratch();
  const grid = { ...regularGrid([3, 2, 1], [0.5, 2, 3]), spaceCode: 4 };
  for (
    const [Type, dtype] of [[Float32Array, "float32"], [Int8Array, "int8"], [Uint8Array, "uint8"]]
  ) {
    const values = Type.of(9, -1, 0, 1, 2.5, NaN, 7).subarray(1);
    const bytes = await encodeNifti(grid, values, { description: "é".repeat(100) });
    const path = dir.write("a.nii.gz", bytes);
    assert.deepEqual(await readVolume(path), { grid, values: Float32Array.from(values) });
    assert.equal((await describeImage(path)).dtype, dtype);
    assert.deepEqual([...bytes.subarray(4, 8)], [0, 0, 0, 0]);
    assert.equal(gunzipSync(bytes).toString("utf8", 148, 228), "é".repeat(39) + "\0\0");
  }
});

Deno.test("series are 4-D, and long lines NIfTI-2", async () => {
  using dir = scratch();
  const shapeOf = async (bytes) => (await describeImage(dir.write("a.nii.gz", await bytes))).shape;
  const series = encodeNifti(regularGrid([2, 1, 1]), new Int8Array(6), { volumes: 3 });
  assert.deepEqual(await shapeOf(series), [2, 1, 1, 3]);
  const line = encodeNifti(regularGrid([40000, 1, 1]), new Int8Array(40000));
  assert.deepEqual(await shapeOf(line), [40000, 1, 1]);
  await assert.rejects(encodeNifti(regularGrid([2, 2, 2]), new Int8Array(7)), RangeError);
});

Deno.test("the qform alone gives any rotated or reflected affine", async () => {
  using dir = scratch();
  const angle = fc.integer({ min: 0, max: 11 }).map((step) => step * Math.PI / 6);
  const property = fc.asyncProperty(angle, angle, fc.constantFrom(-3, 3), async (a, b, dz) => {
    const [ca, sa, cb, sb] = [Math.cos(a), Math.sin(a), Math.cos(b), Math.sin(b)];
    const affine = [
      [ca, -2 * sa * cb, dz * sa * sb, 10],
      [sa, 2 * ca * cb, -dz * ca * sb, -20],
      [0, 2 * sb, dz * cb, 30],
      [0, 0, 0, 1],
    ];
    const grid = { shape: [2, 2, 2], affine, spaceCode: 1 };
    const bytes = gunzipSync(await encodeNifti(grid, new Int8Array(8)));
    bytes.writeInt16LE(0, 254);
    assertClose((await describeImage(dir.write("a.nii", bytes))).affine, affine, 1e-5);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

/** The bytes of the map of a scan, and the scan as it was read. */
async function mapOf(dir, options) {
  const scan = await readVolume(dir.write("scan.nii", nifti(options)));
  return { scan, bytes: gunzipSync(await encodeNifti(scan.grid, scan.values)) };
}

Deno.test("an unstated orientation stays unstated", async () => {
  using dir = scratch();
  const { scan, bytes } = await mapOf(dir, { sformCode: 0, pixdim: [1, 2, 3, 4] });
  assert.deepEqual([bytes.readInt16LE(252), bytes.readInt16LE(254)], [0, 0]);
  assert.deepEqual(await readVolume(dir.write("map.nii", bytes)), scan);
});

Deno.test("a sheared scan's map has its sform, and its qform or else the nearest", async () => {
  using dir = scratch();
  // A symmetric matrix stretches without turning, so the nearest rotation is none.
  const affine = [[1, 0.25, 0, 1], [0.25, 1, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]];
  const step = Math.hypot(1, 0.25);
  const nearest = [[step, 0, 0, 1], [0, step, 0, 2], [0, 0, 3, 3], [0, 0, 0, 1]];
  const own = [[-2, 0, 0, 7], [0, -2, 0, 8], [0, 0, 4, 9], [0, 0, 0, 1]];
  const stated = { qformCode: 1, quatern: [0, 0, 1, 7, 8, 9], pixdim: [1, 2, 2, 4] };
  for (const [options, qform] of [[{}, nearest], [stated, own]]) {
    const { bytes } = await mapOf(dir, { affine, ...options });
    assert.deepEqual((await describeImage(dir.write("map.nii", bytes))).affine, affine);
    bytes.writeInt16LE(0, 254);
    assertClose((await describeImage(dir.write("map.nii", bytes))).affine, qform, 1e-6);
  }
});

Deno.test("metres and micrometres are converted, and a map has its scan's unit", async () => {
  using dir = scratch();
  const millimetres = [[2, 0, 0, -19], [0, 2, 0, -23], [0, 0, 3, 17], [0, 0, 0, 1]];
  const scaled = (by) => millimetres.map((row, i) => row.map((x) => i < 3 ? x * by : x));
  for (const [units, by] of [[1, 0.001], [3, 1000]]) {
    const { scan, bytes } = await mapOf(dir, { affine: scaled(by), units: units + 8 });
    assertClose(scan.grid.affine, millimetres, 1e-5);
    assert.equal(bytes[123], units);
    assert.deepEqual(bytes.subarray(280, 328), nifti({ affine: scaled(by) }).subarray(280, 328));
  }
  const [path, warnings] = [dir.write("a.nii", nifti({ affine: millimetres, units: 1 })), []];
  assert.deepEqual((await describeImage(path, (text) => warnings.push(text))).affine, millimetres);
  assert.match(warnings.join(), /a\.nii claims voxels of 2 metres/);
});
