import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { readStudy } from "../../src/study/study.ts";
import { coordinates, regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import {
  changedInputs,
  importScans,
  isImported,
  openScans,
} from "../../src/prepare/import/stage.ts";
import { ZarrReader } from "../../src/store/zarr_folder.ts";
import { assertClose, nifti, refuses, scratch } from "../formats/helpers.ts";

const SHAPE = [14, 16, 12];
const AFFINE = [[-1, 0.1, 0, 20], [0.1, 1, 0, -30], [0, 0, 3, 5], [0, 0, 0, 1]];
const DEFAULTS = { normalise: "median", trustGrid: false };

/** An image from a function of x, y and z. */
function image(value, shape = SHAPE) {
  const length = shape[0] * shape[1] * shape[2];
  return Float32Array.from({ length }, (_, i) => value(...coordinates(i, shape)));
}

const at = (values, x, y, z) => values[x + SHAPE[0] * (y + SHAPE[1] * z)];
const inBrain = (x, y, z) => Math.hypot((x - 6.5) / 5.5, (y - 7.5) / 6.5, (z - 5.5) / 4.8) < 1;
const BRAIN = image(inBrain);
const VOXELS = [...BRAIN.keys()].filter((i) => BRAIN[i]);
const masked = (values) => VOXELS.map((i) => values[i]);

function visit(seed, background = () => 0) {
  const random = Random.seeded(seed);
  return image((x, y, z) => inBrain(x, y, z) ? 70 + 5 * x + random.normal() : background(random));
}

function noise(seed, shape = SHAPE) {
  const random = Random.seeded(seed);
  return image(() => random.normal(), shape);
}

const [A, B] = [visit(1), visit(2)];

/** Imports scans and masks, each given as values or as options for `nifti`. */
function setUp() {
  const dir = scratch();
  const zarr = dir.path("run/scans.zarr");
  const save = (name, content) => {
    const options = content instanceof Float32Array ? { values: content } : content;
    return dir.write(name, nifti({ shape: SHAPE, affine: AFFINE, ...options }));
  };
  const study = (table, options = {}) => readStudy(dir.write("t.csv", table), options, () => {});
  async function run(scans, settings = {}, hooks = {}) {
    const rows = scans.map((scan, i) => `${save(`${i}.nii`, scan)},${i}`);
    const options = { ...DEFAULTS, ...settings };
    for (const key of ["mask", "whiteMatter"]) options[key] &&= save(`${key}.nii`, options[key]);
    const table = ["path,time", ...rows].join("\n");
    await importScans(await study(table), options, zarr, { warn() {}, ...hooks });
    return await openScans(zarr);
  }
  return { ...dir, zarr, save, study, run };
}

async function scan(store, row) {
  const values = new Float32Array(store.space.voxels.length);
  await store.readScan(row, values);
  return [...values];
}

function snapshot(folder) {
  const names = readdirSync(folder, { recursive: true }).sort();
  return names.filter((name) => Deno.statSync(`${folder}/${name}`).isFile)
    .map((name) => [name, Deno.readFileSync(`${folder}/${name}`)]);
}

Deno.test("scans come back as masked vectors, stored cropped to the mask's box", async () => {
  using dir = setUp();
  const progress = [];
  const onProgress = (done, total) => progress.push(done / total);
  const store = await dir.run([A, B], { mask: BRAIN, normalise: "none" }, { onProgress });
  assert.deepEqual([...store.space.voxels], VOXELS);
  assertClose(store.space.grid.affine, AFFINE, 1e-7);
  assert.deepEqual([await scan(store, 0), await scan(store, 1)], [masked(A), masked(B)]);
  assert.deepEqual([store.missing, store.warnings, progress], [[0, 0], [], [0.25, 0.5, 0.75, 1]]);
  const array = await (await ZarrReader.open(dir.zarr)).array("scans", "float32");
  assert.deepEqual(array.shape, [2, 10, 12, 10]);
  const cropped = image((x, y, z) => at(A, x + 2, y + 2, z + 1) || NaN, [10, 12, 10]);
  assertClose(await array.readChunk([0, 0, 0, 0]), cropped, 0);
  assert.equal(store.inputs.length, 3);
  for (const { path, bytes, sha256 } of store.inputs) {
    const content = Deno.readFileSync(path);
    const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", content)).toHex();
    assert.deepEqual([bytes, sha256], [content.length, digest]);
  }
});

Deno.test("a scan that spans several chunks comes back whole", async () => {
  using dir = setUp();
  const shape = [70, 70, 55];
  const ramp = new Float32Array(70 * 70 * 55).map((_, i) => i + 1);
  const flags = ramp.map((value) => value % 97 > 0);
  const save = async (name, values) =>
    dir.write(name, await encodeNifti(regularGrid(shape), values));
  await save("a.nii.gz", ramp);
  await save("b.nii.gz", ramp.map((value) => -value));
  const options = { ...DEFAULTS, normalise: "none", mask: await save("mask.nii.gz", flags) };
  await importScans(await dir.study("path,time\nb.nii.gz,0\na.nii.gz,1"), options, dir.zarr, {
    warn() {},
  });
  assert.ok(Deno.statSync(`${dir.zarr}/scans/c/1/1/0/0`).isFile);
  assertClose(await scan(await openScans(dir.zarr), 1), ramp.filter((_, i) => flags[i]), 0);
});

Deno.test("other axis orders and flips give the same result, for the mask too", async () => {
  using dir = setUp();
  // The stored axes are z backwards, x, and y backwards.
  const turned = (values) => ({
    shape: [12, 14, 16],
    values: image((i, j, k) => at(values, j, 15 - k, 11 - i), [12, 14, 16]),
    affine: AFFINE.map(([x, y, z, shift]) => [-z, x, -y, shift + 15 * y + 11 * z]),
  });
  const mask = image((x, y, z) => inBrain(x, y, z) && x + 2 * y + 3 * z < 40);
  const plain = await dir.run([A, B], { mask });
  const expected = [plain.space, await scan(plain, 1)];
  const store = await dir.run([A, turned(B)], { mask: turned(mask) });
  assert.deepEqual([store.space, await scan(store, 1)], expected);
});

Deno.test("grids that truly differ are refused unless trusted", async () => {
  using dir = setUp();
  const moved = (mm) => ({ values: B, affine: AFFINE.with(2, [0, 0, 3, 5 + mm]) });
  assert.deepEqual((await dir.run([A, moved(4e-6)])).warnings, []);
  const cases = [[moved(0.4), /0.4 mm/], [moved(3), /3 mm/], [
    { values: B, sformCode: 0 },
    /orientation/,
  ]];
  for (const [other, cause] of cases) {
    await refuses(dir.run([A, other]), /1\.nii/, /0\.nii/, /--trust-grid/, cause);
    const store = await dir.run([A, other], { trustGrid: true, normalise: "none" });
    assert.deepEqual(await scan(store, 1), masked(B));
    assert.match(store.warnings[0], /on trust/);
  }
  const coarse = { shape: [7, 8, 6], affine: AFFINE.map((row) => row.map((x) => 2 * x)) };
  await refuses(dir.run([A, coarse], { trustGrid: true }), /7×8×6, but .* has 14×16×12/);
});

Deno.test("a shorter field of view is missing, whether cropped or padded", async () => {
  using dir = setUp();
  const settings = { mask: BRAIN, normalise: "none" };
  const cropped = {
    shape: [14, 16, 10],
    values: B.subarray(14 * 16 * 2),
    affine: AFFINE.with(2, [0, 0, 3, 11]),
  };
  const below = (value) => image((x, y, z) => z < 2 ? value : at(B, x, y, z));
  const expected = masked(below(NaN));
  const raised = below(0).map((value) => value || -1024);
  for (const other of [cropped, below(0), below(-Infinity), below(NaN), raised]) {
    const store = await dir.run([A, other], settings);
    assert.deepEqual(await scan(store, 1), expected);
    assert.deepEqual(store.missing, [0, expected.filter(Number.isNaN).length]);
    assert.match(store.warnings[0], /missing.* in .*1\.nii/);
  }
  const kept = await dir.run([A, below(0)], { ...settings, keepZeros: true });
  assert.deepEqual(await scan(kept, 1), masked(below(0)));
  const store = await dir.run([cropped, A], settings);
  assert.deepEqual(await scan(store, 1), masked(A).filter((_, i) => !Number.isNaN(expected[i])));
  assert.match(store.warnings[0], /cropped/);
});

Deno.test("stray zeros are data, and voxels that every scan lacks are dropped", async () => {
  using dir = setUp();
  const dark = image((x, y, z) => x === 6 && y > 6 && y < 9 && z === 5 ? 0 : at(B, x, y, z));
  const store = await dir.run([A, dark], { mask: image(() => 1), normalise: "none" });
  assert.deepEqual([[...store.space.voxels], await scan(store, 1)], [VOXELS, masked(dark)]);
  assert.match(
    store.warnings[0],
    new RegExp(`^${BRAIN.length - VOXELS.length} voxels of the mask`),
  );
});

Deno.test("zeros in lesion maps are data", async () => {
  using dir = setUp();
  const lesion = (centre) =>
    image((x, y, z) => Math.max(0, 2 - Math.hypot(x - centre, y - 7, z - 5)));
  const binary = [3, 3.5].map((centre) => lesion(centre).map(Math.sign));
  for (const maps of [[3, 7, 10].map(lesion), [...binary, image(() => 0)]]) {
    const store = await dir.run(maps, { mask: BRAIN, normalise: "none" });
    assert.deepEqual(await scan(store, 1), masked(maps[1]));
  }
});

Deno.test("median normalisation gives the first scan's units, whatever a visit's scale", async () => {
  using dir = setUp();
  const lesioned = image((x, y, z) => at(B, x, y, z) * (x < 4 ? 3 : 1));
  const short = image((x, y, z) => x > 6 ? NaN : at(B, x, y, z));
  for (
    const [first, other, tolerance] of [[A, lesioned, 0.005], [A, short, 0.005], [
      noise(1),
      noise(2),
      0.15,
    ]]
  ) {
    const plain = await dir.run([first, other], { mask: BRAIN });
    const expected = await scan(plain, 1);
    assertClose([plain.scaling[1].gain], [1], tolerance);
    const store = await dir.run([first, other.map((value) => 275 * value)], { mask: BRAIN });
    assert.deepEqual(await scan(store, 0), masked(first));
    assertClose(await scan(store, 1), expected, 1e-4);
    assert.equal(store.scaling[1].offset, 0);
    assert.match(store.warnings.at(-1), /1\.nii was multiplied by 0\.00/);
  }
  for (const shift of [-100, 500]) {
    const shifted = B.map((value) => value && (value + shift) / 13);
    assertClose(await scan(await dir.run([A, shifted], { mask: BRAIN }), 1), masked(B), 2);
  }
});

Deno.test("white-matter normalisation z-scores within that mask", async () => {
  using dir = setUp();
  const whiteMatter = image((x, y, z) => inBrain(x, y, z) && x > 7);
  const store = await dir.run([A, B.map((x) => 9 * x)], { whiteMatter, normalise: "white-matter" });
  const inside = (await scan(store, 1)).filter((_, i) => whiteMatter[VOXELS[i]]);
  const sum = (power) => inside.reduce((total, value) => total + value ** power, 0);
  assertClose([sum(1) / inside.length, sum(2) / (inside.length - 1)], [0, 1], 1e-6);
  await refuses(dir.run([A, B], { normalise: "white-matter" }), /go together/);
});

Deno.test("a mask is found when none is given", async () => {
  using dir = setUp();
  const air = (random) => 2 * Math.hypot(random.normal(), random.normal());
  for (const background of [() => 0, () => -3.5, () => 1000, () => NaN, air]) {
    const scans = [1, 2].map((seed) => visit(seed, background).with(6 + 14 * (7 + 16 * 5), 1));
    assert.deepEqual([...(await dir.run(scans)).space.voxels], VOXELS, `${background}`);
  }
  for (const shape of [SHAPE, [20, 20, 1], [93, 1, 1]]) {
    for (const level of [0, 100]) {
      const scans = [1, 2].map((seed) => noise(seed, shape).map((x) => x + level).with(5, NaN));
      const store = await dir.run(scans.map((values) => ({ values, shape })));
      assert.equal(store.space.voxels.length, scans[0].length - 1);
      assert.equal(store.maskSource, "every voxel that has a value");
    }
  }
});

Deno.test("masks may hold labels, probabilities, or a non-zero background", async () => {
  using dir = setUp();
  const masks = [
    (inside, x, y) => inside * (1 + x + 14 * y),
    (inside, x) => inside ? 0.5 + x / 30 : 0.3,
    (inside, x, y) => inside ? Math.min(255, 128 + 2 * x * y) : x < 3 ? 5 * y : 0,
    (inside) => inside ? 2 : 1,
    (inside) => inside ? 1 : NaN,
    (inside) => inside * 0.25,
  ];
  for (const value of masks) {
    const mask = image((x, y, z) => value(inBrain(x, y, z), x, y));
    assert.deepEqual([...(await dir.run([noise(1), noise(2)], { mask })).space.voxels], VOXELS);
  }
});

Deno.test("unusable inputs are refused, and leave nothing behind", async () => {
  using dir = setUp();
  await refuses(dir.run([A, B], { mask: image(() => 0) }), /mask\.nii/, /mask is empty/);
  await refuses(dir.run([A, B], { mask: { shape: [...SHAPE, 2] } }), /mask\.nii/, /2 volumes/);
  await refuses(dir.run([A, B], { mask: image(() => 0).with(0, 1) }), /empty|no data|constant/);
  await refuses(dir.run([A, image(() => 0), B], { mask: BRAIN }), /1\.nii/, /no data/);
  await refuses(dir.run([image(() => NaN), B]), /0\.nii/, /no data/);
  await refuses(dir.run([image(() => 1), image(() => 2)]), /constant/);
  await refuses(dir.run([A, A]), /identical/);
  dir.write("1.nii", gzipSync(nifti({ shape: SHAPE, affine: AFFINE, values: B })).subarray(0, -9));
  const study = await dir.study("path,time\n0.nii,0\n1.nii,1");
  await refuses(importScans(study, DEFAULTS, dir.zarr, { warn() {} }), /1\.nii/, /cut short/);
  assert.deepEqual(readdirSync(dir.path("run")), []);
  const own = dir.write("run/scans.zarr/own.txt", "mine");
  await refuses(dir.run([A, B]), /not a whole import/);
  assert.equal(Deno.readTextFileSync(own), "mine");
});

Deno.test("volumes of a series, and repeated predictor images, reach their rows", async () => {
  using dir = setUp();
  const C = visit(3);
  dir.save("series.nii", { shape: [...SHAPE, 3], values: [...A, ...B, ...C] });
  dir.save("p.nii", A.map((x) => 8 * x));
  dir.save("q.nii", A);
  const table = "path,volume,T1 #%\nseries.nii,2,p.nii\nseries.nii,0,q.nii\nseries.nii,1,q.nii";
  await importScans(await dir.study(table, { predictors: ["T1 #%"] }), DEFAULTS, dir.zarr, {
    warn() {},
  });
  const store = await openScans(dir.zarr);
  const into = new Float32Array(VOXELS.length);
  for (const [row, values] of [C, A, B].entries()) {
    assertClose(await scan(store, row), masked(values), 0.3);
    await store.readPredictor(0, row, into);
    assert.deepEqual([...into], masked(A).map((x) => 8 * x));
  }
});

Deno.test("a stopped import is absent, and the next gives the same bytes", async () => {
  using dir = setUp();
  await dir.run([A, B]);
  const expected = snapshot(dir.zarr);
  Deno.removeSync(dir.zarr, { recursive: true });
  for (let stopAt = 1; stopAt <= 4; stopAt++) {
    const stop = new AbortController();
    const hooks = { signal: stop.signal, onProgress: (done) => done === stopAt && stop.abort() };
    await assert.rejects(dir.run([A, B], {}, hooks), { name: "StoppedError" });
    assert.equal(await isImported(dir.zarr), false);
  }
  dir.write("run/scans.zarr.partial/scans/c/9/0/0/0", "left by a killed process");
  for (let again = 0; again < 2; again++) {
    await dir.run([A, B]);
    assert.deepEqual([await isImported(dir.zarr), snapshot(dir.zarr)], [true, expected]);
  }
});

Deno.test("a stopped import goes on from its last scan, unless the scans have changed", async () => {
  using dir = setUp();
  const scans = [A, B, visit(3), visit(4)];
  await dir.run(scans);
  const expected = snapshot(dir.zarr);
  const stopThenRun = async (next) => {
    const stop = new AbortController();
    const hooks = { signal: stop.signal, onProgress: (done) => done === 6 && stop.abort() };
    await assert.rejects(dir.run(scans, {}, hooks), { name: "StoppedError" });
    const steps = [];
    await dir.run(next, {}, { onProgress: (done) => steps.push(done) });
    return steps;
  };
  assert.deepEqual([await stopThenRun(scans), snapshot(dir.zarr)], [[7, 8], expected]);
  assert.equal((await stopThenRun(scans.with(1, visit(5)))).length, 8);
});

Deno.test("a damaged chunk is named when it is read", async () => {
  using dir = setUp();
  const store = await dir.run([A, B]);
  const chunk = `${dir.zarr}/scans/c/1/0/0/0`;
  const bytes = Deno.readFileSync(chunk);
  Deno.writeFileSync(chunk, bytes.with(99, bytes[99] ^ 1));
  await assert.rejects(scan(store, 1), { name: "DamagedRunError", message: /scans.c.1.0.0.0/ });
});

Deno.test("changed inputs are named, and moved ones are not", async () => {
  using dir = setUp();
  const store = await dir.run([A, B], { mask: BRAIN });
  for (const [name, values] of Object.entries({ a: A, b: B, c: visit(3), m: BRAIN })) {
    dir.save(`moved/${name}.nii`, values);
  }
  const changes = async (rows, settings = {}, header = "path,time") => {
    const study = await dir.study(
      [header, ...rows.map((row) => row.replace(/\w/, "moved/$&.nii"))].join("\n"),
    );
    const options = { ...DEFAULTS, mask: dir.path("moved/m.nii"), ...settings };
    return (await changedInputs(store, study, options)).join("\n");
  };
  const same = ["a,0", "b,1"];
  assert.equal(await changes(same), "");
  assert.match(await changes(["a,0", "c,1"]), /^The image in row 2, .*c\.nii, differs[^\n]*$/);
  assert.match(await changes(["a,0", "b,2"]), /"time" for moved\/b\.nii was 1, and is now 2/);
  assert.match(await changes([...same, "c,2"]), /had 2 scans, and now has 3/);
  assert.match(await changes(same, { mask: dir.path("moved/a.nii") }), /mask .*a\.nii differs/);
  assert.match(await changes(same, { mask: undefined }), /now none is/);
  assert.match(await changes(same, { normalise: "none" }), /was median, and is now none/);
  assert.match(await changes(["a,2020-01-01", "b,2021-01-01"], {}, "path,date"), /per year/);
});
