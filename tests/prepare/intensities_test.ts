/** Scans whose intensities or mask were changed on their way to the archive. */
import assert from "node:assert/strict";
import { fit, prepare } from "../../mod.ts";
import { readVolume } from "../../src/formats/image.ts";
import { coordinates } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { CORRECT } from "../../src/prepare/correct/stage.ts";
import { openScans } from "../../src/prepare/import/stage.ts";
import { nifti, refuses, scratch } from "../formats/helpers.ts";

const SHAPE = [20, 24, 18];
const AFFINE = [[2, 0, 0, -19], [0, 2, 0, -23], [0, 0, 2, -17], [0, 0, 0, 1]];

function image(value, shape = SHAPE) {
  const length = shape[0] * shape[1] * shape[2];
  return Float32Array.from({ length }, (_, i) => value(...coordinates(i, shape)));
}

const radius = (x, y, z) => Math.hypot((x - 9.5) / 8.5, (y - 11.5) / 10.5, (z - 8.5) / 7.5);
const BRAIN = image((x, y, z) => radius(x, y, z) < 1);
const LESION = image((x, y, z) => Math.hypot(x - 13, y - 15, z - 9) <= 2);
const TISSUE = image((x, y, z) => {
  if (Math.hypot((x - 9.5) / 1.6, (y - 11.5) / 4, (z - 8.5) / 2) < 1) return 30;
  return radius(x, y, z) < 0.78 ? 100 : radius(x, y, z) < 1 ? 120 : 0;
});

/** Three visits, in which a lesion of 33 voxels brightens by 30 at each. */
const VISITS = [0, 1, 2].map((years) => {
  const random = Random.seeded(years + 1);
  return TISSUE.map((level, i) =>
    Math.hypot(level + 30 * years * LESION[i] + 3 * random.normal(), 3 * random.normal())
  );
});

function setUp(scans, { mask = { values: BRAIN }, ...header } = {}) {
  const dir = scratch();
  const save = (name, content) =>
    dir.write(name, nifti({ shape: SHAPE, affine: AFFINE, ...content }));
  const rows = scans.map((values, i) => `${save(`visit${i + 1}.nii`, { values, ...header })},${i}`);
  const [table, run] = [dir.write("t.csv", ["path,time", ...rows].join("\n")), dir.path("run")];
  const options = { mask: save("mask.nii", mask), threads: 1, onWarning() {} };
  return {
    ...dir,
    prepare: async (more = {}) =>
      (await prepare(table, run, { ...options, ...more })).warnings.join("\n"),
    fit: () => fit(table, run, { ...options, chains: 1, warmup: 10, draws: 10 }),
    store: () => openScans(`${run}/scans.zarr`),
    async corrected(row) {
      const store = await this.store();
      const corrected = await CORRECT.open(store, `${run}/corrected.zarr`);
      const values = new Float32Array(store.space.voxels.length);
      await corrected.read(row, values);
      return { ...corrected, values };
    },
  };
}

function zScore(scan) {
  const inside = scan.filter((_, i) => BRAIN[i]);
  const mean = inside.reduce((a, b) => a + b) / inside.length;
  const sd = Math.sqrt(inside.reduce((sum, x) => sum + (x - mean) ** 2, 0) / inside.length);
  return { scores: scan.map((x) => (x - mean) / sd), mean, sd };
}

Deno.test("z-scored scans, stripped or not, give the findings of the originals", async () => {
  const { mean, sd } = zScore(VISITS[0]);
  const whole = VISITS.map((scan) => zScore(scan).scores);
  const stripped = whole.map((scan) => scan.map((x, i) => x * BRAIN[i]));
  using plain = setUp(VISITS);
  const [expected] = (await plain.fit()).terms;
  // Without air, the ventricle's 30 is the nearest thing to no signal.
  for (const [scans, zero] of [[whole, 0], [stripped, 30]]) {
    using dir = setUp(scans);
    const [term] = (await dir.fit()).terms;
    assert.deepEqual([term.regions, term.detectedVoxels, term.fadingVolume.estimate], [1, 33, 0]);
    assert.ok(term.growingVolume.estimate < 1.25 * expected.growingVolume.estimate);
    const store = await dir.store();
    assert.ok(Math.abs(mean + sd * store.zero - zero) < 7, `${mean + sd * store.zero}`);
    assert.match(store.warnings.join("\n"), /visit1\.nii has negative values/);
    assert.ok((await dir.corrected(0)).corrected);
  }
});

Deno.test("a z-scored head in padding is a head, though its tissue goes on around the mask", async () => {
  const values = image((x, y, z) => radius(x, y, z) < 0.5);
  const dimming = image((x, y, z) => Math.min(1, 5 * (1.04 - radius(x, y, z))));
  const dimmed = VISITS.map((scan) => scan.map((x, i) => x * dimming[i]));
  for (const padding of [0, NaN]) {
    const scans = dimmed.map((scan) => zScore(scan).scores.map((x, i) => BRAIN[i] ? x : padding));
    using dir = setUp(scans, { mask: { values } });
    assert.match(await dir.prepare(), /negative values/);
  }
});

Deno.test("signed maps are not taken for a z-scored head, in a round mask or in a box", async () => {
  const waves = (x, y, z) => Math.sin(x / 2) + Math.cos(y / 3) + Math.sin(z / 1.5);
  const maps = [0, 1, 2].map((years) => {
    const random = Random.seeded(years + 1);
    return image(waves).map((level, i) => level + years * LESION[i] + 0.1 * random.normal());
  });
  const box = image((x, y, z) => Math.min(x, y, z) > 1);
  const cropped = maps.map((map) => map.map((value, i) => box[i] ? value : NaN));
  for (const [scans, values] of [[maps, BRAIN], [cropped, box]]) {
    using dir = setUp(scans, { mask: { values } });
    assert.doesNotMatch(await dir.prepare(), /negative values/);
    assert.equal((await dir.corrected(0)).corrected, false);
  }
});

/** Two visits of a pattern, each with noise. `later` gives the second without it. */
function patterned(later) {
  const pattern = (x, y, z) => 100 + 25 * Math.sin(x / 1.5) * Math.cos(y / 2) + 5 * Math.sin(z);
  return [pattern, (...at) => later(pattern, ...at)].map((level, visit) => {
    const random = Random.seeded(visit + 1);
    return image((...at) => level(...at) + 2 * random.normal());
  });
}

const WHOLE = { mask: { values: image(() => 1) } };

Deno.test("a box with a scanner's errors is taken for a part of a head, with a warning", async () => {
  const moved = patterned((pattern, x, y, z) => pattern(x + 0.3, y, z));
  const biased = patterned((pattern, x, y, z) => pattern(x, y, z) * (0.85 + 0.018 * z));
  for (const scans of [moved, biased]) {
    using crop = setUp(scans, WHOLE);
    assert.match(await crop.prepare(), /is a box.*--noise stationary/);
    assert.equal((await crop.corrected(0)).corrected, true);
    using round = setUp(scans);
    assert.doesNotMatch(await round.prepare(), /is a box/);
  }
});

Deno.test("a box with noise alone is no head, so change in its dark part is found", async () => {
  const spot = (x, y, z) => Math.hypot(x - 3, y - 12, z - 9) <= 2;
  const ramp = [0, 1].map((visit) => {
    const random = Random.seeded(visit + 1);
    return image((x, y, z) => 20 + 8 * x + 15 * visit * spot(x, y, z) + 2 * random.normal());
  });
  using dir = setUp(ramp, WHOLE);
  assert.doesNotMatch(await dir.prepare(), /is a box/);
  assert.equal((await dir.corrected(0)).corrected, false);
  await dir.fit();
  const { values } = await readVolume(dir.path("run/maps/time_mean.nii.gz"));
  const change = values.filter((_, i) => spot(...coordinates(i, SHAPE)));
  const mean = change.reduce((a, b) => a + b) / change.length;
  assert.ok(Math.abs(mean - 15) < 3, `the change is ${mean}`);
});

Deno.test("unsigned values that are labelled int16 are refused, and signed ones are not", async () => {
  const rounded = (gain, shift) => VISITS.map((v) => v.map((x) => Math.round(gain * x + shift)));
  const wrapped = rounded(215, 0).map((scan) => Int16Array.from(scan));
  for (const slope of [1, 0.01]) {
    using dir = setUp([wrapped[0], wrapped[2]], { dtype: "int16", slope });
    await refuses(dir.prepare(), /visit2\.nii/, /32767/, /uint16/);
  }
  using moved = setUp([wrapped[0], wrapped[2]], { dtype: "int16" });
  await refuses(moved.prepare({ register: "always" }), /visit2\.nii/, /32767/);
  using signed = setUp(rounded(215, -20000), { dtype: "int16" });
  assert.doesNotMatch(await signed.prepare(), /int16/);
});

Deno.test("a scan that is saturated inside the mask is named, and no other", async () => {
  const clip = (gain) => VISITS.map((v) => v.map((x) => Math.min(Math.round(gain * x), 4095)));
  using clipped = setUp(clip(28), { dtype: "int16" });
  const warnings = await clipped.prepare();
  assert.match(warnings, /visit3\.nii is saturated at 4095 in 33 voxels/);
  assert.doesNotMatch(warnings, /visit1/);
  using coarse = setUp(clip(1), { dtype: "uint8" });
  assert.doesNotMatch(await coarse.prepare(), /saturated/);
});

Deno.test("a mask with finer voxels is resampled, and one that lies elsewhere is refused", async () => {
  const shape = SHAPE.map((size) => 2 * size);
  const values = image((x, y, z) => radius(x >> 1, y >> 1, z >> 1) < 1, shape);
  const at = (x) => [[1, 0, 0, x], [0, 1, 0, -23.5], [0, 0, 1, -17.5], [0, 0, 0, 1]];
  using dir = setUp(VISITS, { mask: { shape, values, affine: at(-19.5) } });
  assert.match(await dir.prepare(), /mask\.nii is not on the grid .* resampled/);
  const expected = [...BRAIN.keys()].filter((i) => BRAIN[i]);
  assert.deepEqual([...(await dir.store()).space.voxels], expected);
  using far = setUp(VISITS, { mask: { shape, values, affine: at(100) } });
  await refuses(far.prepare(), /mask\.nii/, /0% of the mask lies in view/);
});

Deno.test("--keep-zeros holds through the correction", async () => {
  const cut = VISITS[1].map((x, i) => coordinates(i, SHAPE)[2] < 4 ? 0 : x);
  const missing = async (keepZeros) => {
    using dir = setUp(VISITS.with(1, cut));
    await dir.prepare({ keepZeros, register: "never" });
    const { corrected, values } = await dir.corrected(1);
    assert.ok(corrected);
    return values.filter(Number.isNaN).length;
  };
  assert.ok(await missing(false) >= cut.filter((x, i) => x === 0 && BRAIN[i]).length);
  assert.equal(await missing(true), 0);
});
