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

Deno.test("a sheared grid has no qform, and an unstated orientation stays unstated", async () => {
  using dir = scratch();
  const affine = [[1, 0.5, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]];
  for (
    const [options, codes] of [[{ affine }, [0, 1]], [{ sformCode: 0, pixdim: [1, 2, 3, 4] }, [
      0,
      0,
    ]]]
  ) {
    const scan = await readVolume(dir.write("scan.nii", nifti(options)));
    const bytes = gunzipSync(await encodeNifti(scan.grid, scan.values));
    assert.deepEqual([bytes.readInt16LE(252), bytes.readInt16LE(254)], codes);
    assert.deepEqual(await readVolume(dir.write("map.nii", bytes)), scan);
  }
});
