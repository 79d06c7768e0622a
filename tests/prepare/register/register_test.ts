import assert from "node:assert/strict";
import { readVolume } from "../../../src/formats/image.ts";
import {
  compose,
  IDENTITY,
  invert,
  rotation,
  scaling,
  translation,
} from "../../../src/math/affine.ts";
import { coordinates } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { resample } from "../../../src/math/resample.ts";
import { createRawPhantom } from "../../../src/simulate/phantom_raw.ts";
import { refuses, scratch } from "../../formats/helpers.ts";
import { snapshot } from "../../store/faults.ts";
import {
  distance,
  HEAD,
  recoloured,
  register,
  relocated,
  SHAPE,
  VISITS,
  writeTable,
} from "./heads.ts";

const MIRROR = scaling([-1, 1, 1]);

function assertNear(found, truth, most = 0.3) {
  const error = distance(found, truth);
  assert.ok(error < most, `${error} mm off`);
}

/** The second visit on the first's grid, where `transform` takes each point of the first. */
function onFirstGrid(transform) {
  const toScan = compose(HEAD.transforms[1], invert(transform));
  const values = resample(VISITS[1], HEAD.grid, "cubic", toScan).map((value) => value || 0);
  return { grid: HEAD.grid, values };
}

/** Holds a file, over the brain, against the scan moved by its true transform. */
async function assertMoved({ path }, scan, truth) {
  const a = await readVolume(path), b = { values: resample(scan, a.grid, "cubic", truth) };
  const brain = resample({ ...HEAD, values: Float32Array.from(HEAD.mask) }, a.grid, "nearest");
  const [x, y] = [a, b].map(({ values }) => {
    const own = values.filter((_, voxel) => brain[voxel] === 1);
    const mean = own.reduce((sum, value) => sum + value) / own.length;
    return own.map((value) => value - mean);
  });
  const dot = (u, v) => u.reduce((sum, value, i) => sum + value * v[i], 0);
  const correlation = dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
  assert.ok(correlation > 0.97, `${path}: ${correlation}`);
}

Deno.test("visits on other grids, 100 mm and 30° apart, meet on one grid", async (t) => {
  using dir = scratch();
  const table = await writeTable(dir, VISITS);
  const steps = [];
  const aligned = await register(dir, table, { progress: (...step) => steps.push(step) });
  assert.deepEqual(aligned.transforms[0], IDENTITY);
  const { grid } = await readVolume(aligned.scans[0].path);
  for (const row of VISITS.keys()) {
    assertNear(aligned.transforms[row], HEAD.transforms[row]);
    assert.deepEqual((await readVolume(aligned.scans[row].path)).grid, grid);
    await assertMoved(aligned.scans[row], VISITS[row], HEAD.transforms[row]);
  }
  assert.deepEqual(aligned.warnings, []);
  assert.deepEqual(steps, [1, 2, 3, 4, 5, 6].map((done) => [done, 6]));
  const expected = snapshot(dir.path("aligned"));

  await t.step("stops, and threads, change no bit", async () => {
    for (const [last, threads] of [[2, 1], [4, 2]]) {
      const stop = new AbortController();
      const progress = (done) => done === last && stop.abort();
      const attempt = register(dir, table, { out: "b", threads, signal: stop.signal, progress });
      await assert.rejects(attempt, { name: "StoppedError" });
    }
    // With one of the moved scans cut short, only what was saved can stand for it.
    const saved = [...snapshot(dir.path("b.work/staged")).keys()];
    assert.ok(saved.length > 0 && saved.length < 3, `${saved}`);
    const spoilt = saved[0].replace("scan", "path"), bytes = Deno.readFileSync(dir.path(spoilt));
    dir.write(spoilt, bytes.subarray(0, bytes.length / 2));
    await register(dir, table, { out: "b" });
    assert.deepEqual(snapshot(dir.path("b")), expected);
  });

  await t.step("a damaged scan ends every thread's work", async () => {
    await refuses(register(dir, table, { out: "c", threads: 2 }), /path-\d\.nii\.gz/);
  });
});

Deno.test("a contrast is placed by its visit, and may be missing at the first", async () => {
  using dir = scratch();
  const nod = compose(translation([3, -4, 5]), rotation([0.1, 0, 0]));
  const T2 = [null, relocated(recoloured(VISITS[1]), nod), recoloured(VISITS[2])];
  const table = await writeTable(dir, VISITS, { T2 });
  const { contrasts: [images], warnings } = await register(dir, table, {
    contrasts: ["T2"],
  });
  assert.equal(images[0], null);
  await assertMoved(images[1], T2[1], compose(nod, HEAD.transforms[1]));
  await assertMoved(images[2], T2[2], HEAD.transforms[2]);
  assert.deepEqual(warnings, []);
});

Deno.test("a scan of another contrast is registered, and a scanner's scale is found", async () => {
  using dir = scratch();
  const stretch = scaling([1.02, 1, 0.99]);
  const scans = [VISITS[0], recoloured(VISITS[1]), relocated(VISITS[2], stretch)];
  const { transforms, warnings } = await register(dir, await writeTable(dir, scans));
  assertNear(transforms[1], HEAD.transforms[1]);
  assertNear(transforms[2], compose(stretch, HEAD.transforms[2]));
  assert.deepEqual(warnings, []);
});

Deno.test("on one grid, aligned scans are left unless `always` is asked", async () => {
  using dir = scratch();
  const table = await writeTable(dir, [VISITS[0], onFirstGrid(IDENTITY)]);
  const left = await register(dir, table);
  assert.deepEqual([left.resampled, left.transforms], [false, [IDENTITY, IDENTITY]]);
  assert.equal(left.scans[1].path, dir.path("path-2.nii.gz"));
  const moved = await register(dir, table, { register: "always", out: "always" });
  assert.ok(moved.resampled);
  assertNear(moved.transforms[1], IDENTITY);
});

Deno.test("on one grid, scans that lie apart are registered unless `never` is asked", async () => {
  using dir = scratch();
  const truth = compose(translation([5, -3, 2]), rotation([0.05, 0, 0.1]));
  const table = await writeTable(dir, [VISITS[0], onFirstGrid(truth)]);
  const { transforms, scans } = await register(dir, table);
  assertNear(transforms[1], truth);
  assert.deepEqual((await readVolume(scans[1].path)).grid.affine, HEAD.grid.affine);
  assert.ok(!(await register(dir, table, { register: "never", out: "never" })).resampled);
});

Deno.test("`never` refuses other grids, and a small budget is refused before any work", async () => {
  using dir = scratch();
  const table = await writeTable(dir, VISITS);
  await refuses(register(dir, table, { register: "never" }), /path-2\.nii\.gz: its grid is/);
  const reserve = (bytes) => {
    throw new RangeError(`${bytes > 4 * VISITS[0].values.length}`);
  };
  await assert.rejects(register(dir, table, { reserve, progress: assert.fail }), /true/);
});

Deno.test("a mirrored scan is refused, or on the first's grid is warned of", async () => {
  using dir = scratch();
  const apart = await writeTable(dir, [VISITS[0], relocated(VISITS[1], MIRROR)]);
  await refuses(register(dir, apart), /path-2\.nii\.gz: it is a mirror image of .*path-1/);
  const shared = await writeTable(dir, [VISITS[0], onFirstGrid(MIRROR)]);
  const { warnings, told } = await register(dir, shared, { out: "shared" });
  assert.match(warnings[0], /path-2\.nii\.gz is a mirror image of/);
  assert.deepEqual(told, warnings);
});

Deno.test("another person's head is warned of", async () => {
  using dir = scratch();
  // Another seed gives other folds in the same skull, so the skull is bent and made longer.
  const { grid, values } = createRawPhantom({ shape: SHAPE, visits: 2, seed: 2 }).visit(0);
  const bent = values.map((_, voxel) => {
    const at = coordinates(voxel, grid.shape);
    const [i, j, k] = at.map((index, a) => index + Math.round(1.5 * Math.sin(at[(a + 1) % 3] / 3)));
    return values[i + grid.shape[0] * (j + grid.shape[1] * k)] ?? 0;
  });
  const other = relocated({ grid, values: bent }, scaling([0.94, 1.06, 1]));
  const { warnings } = await register(dir, await writeTable(dir, [VISITS[0], other]));
  assert.match(warnings[0], /path-2\.nii\.gz may not show the same head as/);
});

Deno.test("a scan of noise, and a blank one, are refused", async () => {
  using dir = scratch();
  const [{ grid, values }, random] = [VISITS[1], Random.seeded(1)];
  for (const value of [() => 50 + 10 * random.normal(), () => 0]) {
    const table = await writeTable(dir, [VISITS[0], { grid, values: values.map(value) }]);
    await refuses(register(dir, table), /path-2\.nii\.gz: it matches .* in no position/);
  }
});
