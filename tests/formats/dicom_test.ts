import assert from "node:assert/strict";
import * as fc from "fast-check";
import { describeImage, namesImage, openImage, readVolume } from "../../src/formats/image.ts";
import { LIMITS } from "../../src/formats/limits.ts";
import { dicomFile, enhanced, IDENTIFYING, slices, writeSeries } from "./dicom_writer.ts";
import { DAMAGE, damage, fuzz, refuses, scratch } from "./helpers.ts";

const INDEX = dicomFile({
  "0008,0016": ["UI", "1.2.840.10008.1.3.10"],
  "0010,0010": ["PN", "Quixby"],
});

/** Requires each of the default series' values to lie where its header put it. */
async function assertPlaced(path, scale = (value) => value) {
  const { grid: { shape: [nx, ny], affine, spaceCode }, values } = await readVolume(path);
  assert.deepEqual([values.length, spaceCode], [120, 1]);
  values.forEach((value, v) => {
    const index = [v % nx, Math.floor(v / nx) % ny, Math.floor(v / nx / ny), 1];
    const [r, a, s] = affine.map((row) => row.reduce((sum, x, j) => sum + x * index[j], 0));
    assert.equal(value, scale(1 + (10 - r) / 1.5 + 10 * (20 - a) / 2 + 100 * (s - 30) / 3));
  });
}

async function refusesDiscreetly(path, ...patterns) {
  await refuses(readVolume(path), new RegExp(RegExp.escape(path)), ...patterns);
  await readVolume(path).catch((error) => assert.doesNotMatch(error.stack, IDENTIFYING));
}

Deno.test("a series is read from its folder, past stray files, or from any of its files", async () => {
  using dir = scratch();
  const files = writeSeries(dir, "visit é/DICOM/0001");
  dir.write("visit é/DICOMDIR", INDEX);
  dir.write("visit é/README", "Exported for research.");
  dir.write("visit é/DICOM/0001/._1", Deno.readFileSync(files[0]).subarray(0, 300));
  dir.write("visit é/DICOM/0001/copy.dcm", Deno.readFileSync(files[1]));
  Deno.symlinkSync("..", dir.path("visit é/loop"));
  await assertPlaced(dir.path("visit é/DICOM/.."));
  await assertPlaced(files[3]);
  const image = await openImage(files[3]);
  assert.deepEqual([image.acquired, image.privateNames], ["2020-03-04T15:19:10", true]);
  assert.deepEqual(image.files, [...files, dir.path("visit é/DICOM/0001/copy.dcm")]);

  for (const name of ["visit é", "visit é/DICOM/0001/copy.dcm", "no.MGZ", "no.nhdr", "a.zarr/0"]) {
    assert.ok(namesImage(dir.path(name)), name);
  }
  assert.ok(namesImage(files[0]));
  dir.write("notes/README", "");
  for (const name of ["notes", "visit é/README", "absent", "\0"]) {
    assert.ok(!namesImage(dir.path(name)));
  }
});

Deno.test("enhanced, deflated and rescaled series are read", async () => {
  using dir = scratch();
  const path = dir.write("enhanced/image.dcm", dicomFile(enhanced(slices())));
  await assertPlaced(path);
  assert.equal((await openImage(path)).acquired, "2020-03-04T15:19:10");
  const extra = {
    "0028,1052": ["DS", -7],
    "0028,1053": ["DS", 0.5],
    "0008,0022": ["DA", "20200231"],
  };
  writeSeries(dir, "deflated", slices({ extra }), true);
  await assertPlaced(dir.path("deflated"), (value) => value / 2 - 7);
  assert.equal((await openImage(dir.path("deflated"))).acquired, "2020-03-04T09:00:00");
});

Deno.test("a folder is converted once, and again when its files change", async () => {
  using dir = scratch();
  const real = globalThis.Worker;
  let started = 0;
  globalThis.Worker = new Proxy(real, { construct: (_, args) => (started++, new real(...args)) });
  try {
    writeSeries(dir, "a", slices({ at: () => 1 }));
    for (let i = 0; i < 3; i++) assert.equal((await describeImage(dir.path("a"))).sum, 120);
    assert.equal(started, 1);
    writeSeries(dir, "a", slices({ at: () => 2 }));
    assert.equal((await describeImage(dir.path("a"))).sum, 240);
  } finally {
    globalThis.Worker = real;
  }
});

Deno.test("several series are listed without identifiers, and a file chooses one", async () => {
  using dir = scratch();
  const files = writeSeries(dir, "a");
  const second = {
    "0018,0081": ["DS", 20],
    "0020,000e": ["UI", "2.25.8675309.1"],
    "0020,0011": ["IS", 1],
  };
  writeSeries(dir, "a", slices({ series: 2, extra: second }));
  const sagittal = { "0020,0037": ["DS", [0, 1, 0, 0, 0, -1]] };
  writeSeries(dir, "a/Quixby", slices({ series: 7, shape: [2, 2, 1], extra: sagittal }));
  await refusesDiscreetly(
    dir.path("a"),
    /holds 3 DICOM series/,
    /MR series 1, axial 6×4, TR 9000 ms, TE 120 ms: 5 files, from file 1 /,
    /MR series 1, axial 6×4, TR 9000 ms, TE 20 ms: 5 files, from file 6 /,
    /MR series 7, sagittal 2×2, .*: 1 file,/,
  );
  await assertPlaced(files[2]);
});

Deno.test("a series that is not whole, or is past a limit, is refused", async () => {
  using dir = scratch();
  const cases = [
    [(file) => Deno.removeSync(file), /some are missing/],
    [(file) => Deno.truncateSync(file, 700), /file 3 .*cut short/],
    [(file) => Deno.truncateSync(file, 0), /file 3 .*damaged/],
    [(file) => Deno.writeTextFileSync(file, "version https://git-lfs"), /Git LFS pointer/],
    [(file) => (Deno.removeSync(file), Deno.symlinkSync("gone", file)), /broken link/],
    [(file) => Deno.truncateSync(file, LIMITS.dicomBytes + 1), /limit of 2 GiB/],
  ];
  for (const [index, [harm, cause]] of cases.entries()) {
    harm(writeSeries(dir, `${index}`)[2]);
    await refusesDiscreetly(dir.path(`${index}`), cause);
  }
  writeSeries(dir, "colour", slices({ extra: { "0028,0002": ["US", 3] } }));
  await refusesDiscreetly(dir.path("colour"), /RGB/);
  await refusesDiscreetly(dir.write("index/DICOMDIR", INDEX), /without a picture/);
  await refusesDiscreetly(dir.path("index"), /no DICOM images/);
});

Deno.test("a series with a cut file is never misread", async () => {
  using dir = scratch();
  const layouts = [false, true].map((deflated) => {
    const files = writeSeries(dir, `${deflated}`, slices(), deflated);
    return files.map((file) => ({
      folder: dir.path(`${deflated}`),
      file,
      bytes: Deno.readFileSync(file),
    }));
  });
  const cut = fc.option(fc.nat(), { freq: 100 });
  await fuzz(fc.tuple(fc.constantFrom(...layouts.flat()), cut), 300, async ([own, at]) => {
    Deno.writeFileSync(own.file, at === null ? own.bytes : damage(own.bytes, { at, cut: true }));
    await assertPlaced(own.folder).finally(() => Deno.writeFileSync(own.file, own.bytes));
  });
});

Deno.test("a series with an altered bit gives all of its slices or a discreet refusal", async () => {
  using dir = scratch();
  const files = writeSeries(dir, "a");
  await fuzz(fc.tuple(fc.constantFrom(files[0], files[4]), DAMAGE), 20, async ([file, harm]) => {
    const bytes = Deno.readFileSync(file);
    Deno.writeFileSync(file, damage(bytes, { ...harm, cut: false }));
    try {
      const { grid, values } = await readVolume(dir.path("a"));
      assert.ok(values.length === 120 && grid.affine.flat().every(Number.isFinite));
    } catch (error) {
      assert.doesNotMatch(error.message, IDENTIFYING);
      throw error;
    } finally {
      Deno.writeFileSync(file, bytes);
    }
  });
});
