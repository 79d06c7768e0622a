import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { describeImage, openImage, readVolume, readVolumes } from "../../src/formats/image.ts";
import { assertClose, IDENTITY, nifti, refuses, scratch, TYPES } from "./helpers.ts";

const RAMP = Array.from({ length: 24 }, (_, i) => i);

Deno.test("every type is read in both versions and byte orders, after an extension", async () => {
  using dir = scratch();
  const affine = [[0, 2, 0, -7], [-1.5, 0, 0, 8], [0, 0, 3, 9], [0, 0, 0, 1]];
  for (const dtype of Object.keys(TYPES)) {
    const values = RAMP.map((i) => dtype.startsWith("u") ? 10 * i : 5 * i - 20);
    for (const [version, little] of [[1, true], [1, false], [2, true], [2, false]]) {
      const bytes = nifti({ dtype, version, little, values, affine, extension: 32 });
      const path = dir.write("a.nii", bytes);
      const volume = await readVolume(path);
      assert.deepEqual(volume.grid, { shape: [2, 3, 4], affine, spaceCode: 1 });
      assert.deepEqual([...volume.values], values);
      assert.equal((await describeImage(path)).dtype, dtype);
    }
  }
});

Deno.test("values are scaled unless the slope is 0 or NaN, and the sum skips NaN", async () => {
  using dir = scratch();
  const sum = async (options) => (await describeImage(dir.write("a.nii", nifti(options)))).sum;
  assert.equal(await sum({ dtype: "int16", slope: 0.5, intercept: 10 }), 138 + 240);
  assert.equal(await sum({ slope: 0, intercept: 10 }), 276);
  assert.equal(await sum({ slope: NaN, intercept: NaN }), 276);
  assert.equal(await sum({ shape: [3], dtype: "float64", values: [2 ** 40, NaN, 1] }), 2 ** 40 + 1);
});

Deno.test("compression is told by the bytes, and a pair by either name", async () => {
  using dir = scratch();
  const plain = nifti();
  const pair = nifti({ paired: true });
  const members = [gzipSync(plain.subarray(0, 200)), gzipSync(plain.subarray(200))];
  const paths = [
    dir.write("plain.nii.gz", plain),
    dir.write("packed.nii", gzipSync(plain)),
    dir.write("MEMBERS #%?.NII.GZ", Buffer.concat(members)),
    dir.write("padded.nii.gz", Buffer.concat([gzipSync(plain), Buffer.alloc(512)])),
    dir.write("pair.hdr", pair.subarray(0, 348)),
    dir.write("pair.img.gz", gzipSync(pair.subarray(352))),
    dir.write("UPPER.HDR", pair.subarray(0, 348)),
    dir.write("UPPER.IMG", pair.subarray(352)),
  ];
  for (const path of paths) assert.deepEqual([...(await readVolume(path)).values], RAMP, path);
});

Deno.test("lines, slices and a single 4-D volume are volumes", async () => {
  using dir = scratch();
  const cases = [[[24], [24, 1, 1]], [[6, 4], [6, 4, 1]], [[2, 3, 4, 1], [2, 3, 4]]];
  for (const [shape, expected] of cases) {
    assert.deepEqual((await readVolume(dir.write("a.nii", nifti({ shape })))).grid.shape, expected);
  }
});

Deno.test("a 4-D file streams its volumes across blocks", async () => {
  using dir = scratch();
  const path = dir.write("a.nii.gz", gzipSync(nifti({ shape: [31, 29, 11, 8], dtype: "int32" })));
  let next = 0;
  for await (const volume of readVolumes(await openImage(path))) {
    assert.ok(volume.length === 31 * 29 * 11 && volume.every((value) => value === next++));
  }
  assert.equal(next, 31 * 29 * 11 * 8);
  await refuses(readVolume(path), /a\.nii\.gz/, /8 volumes/);
});

Deno.test("the affine is the sform, else the qform, else centred", async () => {
  using dir = scratch();
  const warnings = [];
  const affine = async (options) =>
    (await describeImage(dir.write("a.nii", nifti(options)), (w) => warnings.push(w))).affine;
  const quarterTurn = {
    qformCode: 1,
    quatern: [0, 0, Math.SQRT1_2, 5, 6, 7],
    pixdim: [-1, 2, 3, 4],
  };
  const turned = [[0, -3, 0, 5], [2, 0, 0, 6], [0, 0, -4, 7], [0, 0, 0, 1]];
  assertClose(await affine({ ...quarterTurn, sformCode: 0 }), turned, 1e-6);
  assert.deepEqual(await affine({ ...quarterTurn, affine: turned }), turned);
  assertClose(
    await affine({ sformCode: 0, qformCode: 1, quatern: [0.7071069, 0.7071069, 0, 0, 0, 0] }),
    [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]],
    1e-12,
  );
  assert.deepEqual(
    await affine({ sformCode: 0, pixdim: [1, 2, 3, 4] }),
    [[-2, 0, 0, 1], [0, 3, 0, -3], [0, 0, 4, -6], [0, 0, 0, 1]],
  );
  assert.deepEqual(warnings, []);
  assert.deepEqual(await affine(quarterTurn), IDENTITY);
  assert.match(warnings.join(), /qform and sform of .*a\.nii disagree/);
});

Deno.test("what is not a whole image of real numbers is refused, naming file and cause", async () => {
  using dir = scratch();
  const packed = gzipSync(nifti({ shape: [40, 40, 40] }));
  const badCrc = Buffer.from(packed);
  badCrc[badCrc.length - 6] ^= 1;
  const zeros = gzipSync(Buffer.alloc(2 ** 20));
  const cases = [
    [nifti().subarray(0, 400), /cut short/],
    [nifti().subarray(0, 100), /cut short/],
    [packed.subarray(0, packed.length >> 1), /cut short/],
    [packed.subarray(0, -4), /cut short/],
    [gzipSync(nifti().subarray(0, 400)), /cut short/],
    [badCrc, /CRC/],
    ["", /empty/],
    ["version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", /Git LFS pointer/],
    ["/annex/objects/MD5E-s1--0.nii.gz\n", /git-annex pointer/],
    [Buffer.concat([Buffer.alloc(128), Buffer.from("DICM"), Buffer.alloc(600)]), /DICOM/],
    [nifti({ datatype: 128 }), /RGB/],
    [nifti({ datatype: 32 }), /complex/],
    [nifti({ version: 2, intent: 3001 }), /CIFTI/],
    [nifti().fill(0, 344, 348), /Analyze/],
    [nifti({ paired: true }), /half of a pair/],
    [nifti({ affine: IDENTITY.with(1, [0, 0, 0, 0]) }), /sform does not describe/],
    [nifti({ sformCode: 0, qformCode: 1, quatern: [1, 1, 0, 0, 0, 0] }), /qform does not/],
    [nifti({ shape: [2, -3, 4], values: [] }), /impossible/],
    [nifti({ shape: [30000, 30000, 30000], values: [] }), /past the limit/],
    [gzipSync(nifti({ shape: [500, 500, 500], values: [] })), /too small for the 500×500×500/],
    [Buffer.concat([gzipSync(nifti()), ...new Array(1000).fill(zeros)]), /far more data/],
  ];
  for (const [content, cause] of cases) {
    await refuses(readVolume(dir.write("bad.nii", content)), /bad\.nii/, cause);
  }
  await refuses(readVolume(dir.path("absent.nii")), /absent\.nii/, /no such file/);
  await refuses(readVolume(dir.folder), /folder/);
  Deno.symlinkSync("gone.nii", dir.path("link.nii"));
  await refuses(readVolume(dir.path("link.nii")), /broken link to gone\.nii/);
  Deno.symlinkSync("../.git/annex/objects/x", dir.path("annexed.nii"));
  await refuses(readVolume(dir.path("annexed.nii")), /datalad get/);
});
