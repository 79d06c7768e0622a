/** Heads with the faults of real archives are fitted to the end, and their lesions found. */
import assert from "node:assert/strict";
import { fit } from "../../mod.ts";
import { readVolume } from "../../src/formats/image.ts";
import { coordinates } from "../../src/math/grid.ts";
import { countOf, flood } from "../../src/math/morphology.ts";
import { createPhantom } from "../../src/simulate/phantom.ts";
import { writeVisits } from "../../src/simulate/studies.ts";
import { scratch } from "../formats/helpers.ts";

const HEAD = { shape: [36, 42, 36], visits: 3, biasField: 0.1 };
const SHORT = { chains: 1, warmup: 10, draws: 10, threads: 1, register: "never", onWarning() {} };

/** The voxels of each lesion that changes. */
function lesionsOf({ grid, slope }) {
  const [flags, lesions] = [Uint8Array.from(slope, (rate) => +(rate !== 0)), []];
  for (let start = flags.indexOf(1); start >= 0; start = flags.indexOf(1)) {
    const label = 2 + lesions.length;
    flood(flags, grid.shape, start, label);
    lesions.push([...flags.keys().filter((i) => flags[i] === label)]);
  }
  return lesions;
}

/** Fits a phantom, checks its regions against the truth, and returns the mask that was analysed. */
async function assertFindsLesions(phantom, options = {}) {
  using dir = scratch();
  await writeVisits(dir.folder, phantom);
  const settings = { ...SHORT, mask: dir.path("mask.nii.gz"), ...options };
  assert.ok((await fit(dir.path("scans.csv"), dir.path("run"), settings)).finished);
  const map = async (name) => (await readVolume(dir.path(`run/maps/${name}.nii.gz`))).values;
  const [mask, numbers, mean] = await Promise.all(["mask", "time_regions", "time_mean"].map(map));
  const inView = lesionsOf(phantom)
    .filter((voxels) => voxels.filter((i) => mask[i]).length > voxels.length / 2);
  assert.ok(inView.length >= 3, `only ${inView.length} lesions are in the mask`);
  const found = (voxels) => voxels.some((i) => numbers[i] !== 0 && mean[i] * phantom.slope[i] > 0);
  assert.deepEqual(inView.map(found), inView.map(() => true));
  const [all, right] = [numbers, numbers.filter((_, i) => phantom.slope[i] !== 0)]
    .map((values) => new Set(values).add(0));
  assert.ok(all.size - right.size <= 1, `${all.size - right.size} regions are false`);
  return mask;
}

/** A mask of the whole head, and of a shell of air. */
function withScalpAndAir(phantom) {
  const radius = (place) => Math.hypot(...place.map((at, a) => (2 * at + 1) / HEAD.shape[a] - 1));
  const mask = phantom.mask.map((_, i) => +(radius(coordinates(i, HEAD.shape)) < 1.1));
  return { ...phantom, mask };
}

Deno.test("a mask with scalp and air is cut down to the brain, and the lesions are found", async () => {
  const phantom = createPhantom(HEAD);
  const mask = await assertFindsLesions(withScalpAndAir(phantom));
  const shared = mask.filter((flag, i) => flag && phantom.mask[i]).length;
  const dice = 2 * shared / (countOf(mask) + countOf(phantom.mask));
  assert.ok(dice > 0.93, `Dice ${dice}`);
});

Deno.test("--keep-mask analyses scalp and air, with a warning, and the lesions are found", async () => {
  const [phantom, warnings] = [withScalpAndAir(createPhantom(HEAD)), []];
  const onWarning = (message) => warnings.push(message);
  const mask = await assertFindsLesions(phantom, { keepMask: true, onWarning });
  assert.deepEqual(Uint8Array.from(mask), phantom.mask);
  assert.match(warnings.join("\n"), /The mask seems/);
});

const FAULTS = {
  "a ragged mask": { maskFault: "ragged" },
  "a holed mask": { maskFault: "holed" },
  "thick slices": { sliceThickness: 10 },
  "a short field of view": { fieldOfView: 0.5 },
  "visits that were each skull-stripped": { stripped: true },
  "smoothing to 8 mm": { smoothing: 8, shape: [46, 54, 46] },
};

for (const [name, fault] of Object.entries(FAULTS)) {
  Deno.test(`lesions are found, and little else, with ${name}`, async () => {
    await assertFindsLesions(createPhantom({ ...HEAD, ...fault }), { keepMask: true });
  });
}
