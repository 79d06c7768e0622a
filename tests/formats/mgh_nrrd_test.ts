import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { describeImage, openImage, readVolume, readVolumes } from "../../src/formats/image.ts";
import { assertClose, DAMAGE, damage, edited, fuzz, packed, refuses, scratch } from "./helpers.ts";

const RAMP = Array.from({ length: 24 }, (_, i) => i);
const AFFINE = [[0, 2, 0, -7], [-1.5, 0, 0, 8], [0, 0, 3, 9], [0, 0, 0, 1]];
const EXPECTED = {
  grid: { shape: [2, 3, 4], affine: AFFINE, spaceCode: 1 },
  values: Float32Array.from(RAMP),
};

/** An MGH file on AFFINE, which puts voxel (1, 1.5, 2) at (−4, 6.5, 15). */
function mgh({ dtype = "float32", type = 3, sizes = [2, 3, 4, 1], placed = 1 } = {}) {
  const header = Buffer.concat([
    packed([1, ...sizes, type, 0], "int32", false),
    packed([placed], "int16", false),
    packed([1.5, 2, 3, 0, -1, 0, 1, 0, 0, 0, 0, 1, -4, 6.5, 15], "float32", false),
  ], 284);
  return Buffer.concat([header, packed(RAMP, dtype, false), Buffer.alloc(20)]);
}

const FIELDS = {
  "type": "short",
  "dimension": 3,
  "space": "left-posterior-superior",
  "sizes": "2 3 4",
  "space directions": "(0,1.5,0) (-2, 0, 0) (0,0,3)",
  "endian": "little",
  "encoding": "raw",
  "space origin": "(7,-8,9)",
};

function nrrdHeader(changes = {}) {
  const fields = Object.entries({ ...FIELDS, ...changes }).filter(([, value]) => value !== null);
  return `NRRD0004\n# sizes: 1\nsizes:=1\n${fields.map((field) => field.join(": ")).join("\n")}\n`;
}

function nrrd(changes = {}, data = packed(RAMP, "int16")) {
  return Buffer.concat([Buffer.from(`${nrrdHeader(changes)}\n`), Buffer.from(data)]);
}

async function volumesOf(path) {
  return await Array.fromAsync(readVolumes(await openImage(path)), (volume) => [...volume]);
}

Deno.test("MGH files of every type are read, gzipped or not", async () => {
  using dir = scratch();
  for (
    const [dtype, type] of Object.entries({ uint8: 0, int32: 1, float32: 3, int16: 4, uint16: 10 })
  ) {
    assert.deepEqual(await readVolume(dir.write("a.mgh", mgh({ dtype, type }))), EXPECTED);
  }
  assert.deepEqual(await readVolume(dir.write("a.mgz", gzipSync(mgh()))), EXPECTED);
  const series = dir.write("a.mgh", mgh({ sizes: [2, 3, 2, 2], placed: 0 }));
  assert.deepEqual(await volumesOf(series), [RAMP.slice(0, 12), RAMP.slice(12)]);
  assert.equal((await openImage(series)).grid.spaceCode, 0);
});

Deno.test("NRRD files are read in each encoding, space and unit, attached or not", async () => {
  using dir = scratch();
  const raw = packed(RAMP, "int16");
  dir.write("values é.raw", Buffer.concat([Buffer.from("two\nlines\nabc"), raw]));
  dir.write("values.gz", gzipSync(Buffer.concat([Buffer.alloc(3), raw])));
  const files = [
    nrrd(),
    nrrd({ type: "unsigned long long int", endian: "big" }, packed(RAMP, "uint64", false)),
    nrrd({ type: "uchar", endian: null }, RAMP),
    nrrd({ encoding: "gzip" }, gzipSync(raw)),
    nrrd({ encoding: "ASCII", type: "double" }, `${RAMP.join(" ")}\n`),
    Buffer.concat([Buffer.from(`${nrrdHeader()}\n`.replaceAll("\n", "\r\n")), raw]),
    nrrdHeader({ "data file": "values é.raw", "line skip": 2, "byte skip": 3 }),
    nrrdHeader({ "datafile": "./values é.raw", "byteskip": -1 }),
    nrrdHeader({ "data file": "values.gz", "encoding": "gz", "byte skip": 3 }),
    nrrd({
      "space": "RAS",
      "space units": '"cm" "mm" "microns"',
      "space directions": "(0,-1.5,0) (0.2,0,0) (0,0,3000)",
      "space origin": "(-0.7,8,9000)",
    }),
  ];
  for (const file of files) assert.deepEqual(await readVolume(dir.write("a.nrrd", file)), EXPECTED);

  const likeGzip = [0x1f, 0x8b, 8, ...RAMP.slice(3)];
  dir.write("odd.raw", Buffer.from(likeGzip));
  const odd = dir.write("a.nhdr", nrrdHeader({ "type": "uint8", "data file": "odd.raw" }));
  assert.deepEqual(await volumesOf(odd), [likeGzip]);
  assert.deepEqual((await openImage(odd)).files, [odd, dir.path("odd.raw")]);
});

Deno.test("NRRD's volumes may come first or last, and its slices and spacings make grids", async () => {
  using dir = scratch();
  const axes = FIELDS["space directions"];
  const last = { "dimension": 4, "sizes": "2 3 2 2", "space directions": `${axes} none` };
  const first = { "dimension": 4, "sizes": "2 2 3 2", "space directions": `none ${axes}` };
  const halves = [RAMP.slice(0, 12), RAMP.slice(12)];
  assert.deepEqual(await volumesOf(dir.write("a.nrrd", nrrd(last))), halves);
  const alternate = [0, 1].map((odd) => RAMP.filter((i) => i % 2 === odd));
  assert.deepEqual(await volumesOf(dir.write("a.nrrd", nrrd(first))), alternate);

  const slice = { "dimension": 2, "sizes": "6 4", "space directions": "(0,1.5,0) (-2,0,0)" };
  const { affine } = await describeImage(dir.write("a.nrrd", nrrd(slice)));
  assertClose(affine, AFFINE.with(2, [0, 0, 1, 9]), 0);
  const plain = { "space": null, "space directions": null, "spacings": "2 3 nan" };
  const { grid } = await openImage(dir.write("a.nrrd", nrrd(plain)));
  assert.deepEqual([grid.spaceCode, [0, 1, 2].map((i) => grid.affine[i][i])], [0, [-2, 3, 1]]);
});

Deno.test("MGH and NRRD files that are not whole images are refused", async () => {
  using dir = scratch();
  const zeros = new Array(100).fill(gzipSync(Buffer.alloc(2 ** 20)));
  const cases = [
    [mgh().subarray(0, 100), /cut short/],
    [mgh().subarray(0, 300), /cut short/],
    [mgh({ type: 6 }), /type 6/],
    [mgh({ sizes: [9000, 9000, 9000, 1] }), /past the limit/],
    [mgh().fill(0, 30, 34), /does not describe a grid/],
    [Buffer.concat([gzipSync(mgh()), ...zeros]), /far more data/],
    [nrrd().subarray(0, 60), /cut short/],
    [nrrd().subarray(0, -1), /cut short/],
    [nrrd({ encoding: "text" }, RAMP.join(" ").slice(0, -1)), /cut short/],
    [nrrd({ encoding: "text" }, "1 x 3\n"), /no number/],
    [nrrd({ encoding: "gzip" }, Buffer.concat(zeros)), /far more data/],
    [nrrd({ encoding: "bzip2" }), /encoding/],
    [nrrd({ endian: null }), /"endian"/],
    [nrrd({ type: "block" }), /"type"/],
    [nrrd({ sizes: "9000 9000 9000" }), /past the limit/],
    [nrrd({ kinds: "RGB-color domain domain" }), /RGB/],
    [nrrd({ kinds: "complex domain domain" }), /complex/],
    [nrrd({ kinds: "list domain domain", sizes: "50000 100 100" }), /limit for interleaved/],
    [nrrd({ kinds: "domain list domain" }), /between its axes/],
    [nrrd({ "space units": '"ft" "ft" "ft"' }), /unknown unit "ft"/],
    [nrrdHeader({ "data file": "slice%03d.raw 1 4 1" }), /several files/],
    [nrrdHeader({ content: "x".repeat(2 ** 20) }), /limit of 1 MiB/],
  ];
  for (const [content, cause] of cases) {
    await refuses(readVolume(dir.write("bad.x", content)), /bad\.x/, cause);
  }
  const orphan = dir.write("a.nhdr", nrrdHeader({ "data file": "gone.raw" }));
  await refuses(readVolume(orphan), /gone\.raw/, /no such file/);
});

Deno.test("a cut MGH or NRRD file, or a damaged .mgz, is never misread", async () => {
  using dir = scratch();
  const gzipped = nrrd({ encoding: "gzip" }, gzipSync(packed(RAMP, "int16")));
  const files = [gzipSync(mgh()), mgh(), nrrd(), gzipped, nrrd({ encoding: "txt" }, `${RAMP}\n`)];
  await fuzz(fc.tuple(fc.nat(files.length - 1), DAMAGE), 300, async ([which, harm]) => {
    const bytes = damage(files[which], { ...harm, cut: harm.cut || which > 0 });
    assert.deepEqual(await readVolume(dir.write("a", bytes)), EXPECTED);
  });
});

Deno.test("MGH and NRRD files with altered headers give a sound image or a refusal", async () => {
  using dir = scratch();
  const tokens = [..."019-.e (),:\n", "none", "nan", "1e9", "\nkinds: list", "\nline skip: "];
  const files = fc.oneof(
    edited([nrrdHeader()], tokens).map((text) => `${text}\n${"\x01".repeat(48)}`),
    fc.tuple(fc.nat(89), fc.nat(255)).map(([at, byte]) => mgh().with(at, byte)),
  );
  await fuzz(files, 400, async (file) => {
    const { grid, values } = await readVolume(dir.write("a", file));
    assert.equal(values.length, grid.shape.reduce((a, b) => a * b));
    assert.ok(values.length < file.length && grid.affine.flat().every(Number.isFinite));
  });
});
