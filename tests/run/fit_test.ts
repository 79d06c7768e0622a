import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fit, InputError, report, resume, status } from "../../mod.ts";
import { readVolume } from "../../src/formats/image.ts";
import { scratch } from "../store/faults.ts";
import { readZarrArray, readZarrGroup } from "../store/spec_reader.ts";
import { assertSameResults, QUICK, results, writeSmallStudy } from "./small_study.ts";

const map = async (run, name) => (await readVolume(join(run, `maps/time_${name}.nii.gz`))).values;
const rootMeanSquare = (values) => Math.hypot(...values) / Math.sqrt(values.length);
const refusal = (pattern) => (error) => error instanceof InputError && pattern.test(error.message);

Deno.test("a fit finds the bump, and rescaled time and intensity only rescale the answer", async () => {
  using folder = scratch();
  const options = { ...QUICK, warmup: 30, draws: 40, steps: 8 };
  const fitScaled = async (name, gain, clock) => {
    const run = join(folder.path, name, "run");
    const summary = await fit(
      await writeSmallStudy(join(folder.path, name), { gain, clock }),
      run,
      options,
    );
    const scaled = async (name) => (await map(run, name)).map((x) => x * clock / gain);
    return { summary, run, mean: await scaled("mean"), sd: await scaled("sd") };
  };
  const plain = await fitScaled("plain", 1, 1);
  const { values: truth, grid } = await readVolume(join(folder.path, "plain/truth.nii.gz"));
  assert.deepEqual((await readVolume(join(plain.run, "maps/time_z.nii.gz"))).grid, grid);
  // Least squares would be off by 1/√10 at every voxel.
  assert.ok(rootMeanSquare(plain.mean.map((x, v) => x - truth[v])) < 0.5 / Math.sqrt(10));
  const detected = await map(plain.run, "detected");
  assert.ok(truth.every((x, v) => x < 1 || detected[v] === 1));
  assert.ok(Math.abs(plain.summary.parameters["noise.sd"].mean - 1) < 0.1);
  assert.equal(plain.summary.converged, false);
  assert.match(plain.summary.verdict, /has not converged/);

  // Powers of two scale without rounding, so the chain is the same to the bit.
  const exact = await fitScaled("exact", 2 ** -12, 2 ** 9);
  assert.deepEqual(exact.mean, plain.mean);
  assert.deepEqual(await map(exact.run, "detected"), detected);
  const rounded = await fitScaled("rounded", 275, 365.25);
  const gap = rootMeanSquare(rounded.mean.map((x, v) => x - plain.mean[v]));
  assert.ok(gap < 0.6 * rootMeanSquare(plain.sd), `${gap}`);
});

Deno.test("fft.js gives the draws of the kernels, to the tolerance of the imputation", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path, { shape: [10, 9, 1], visits: 2 });
  const means = [];
  for (const fft of ["wasm", "reference"]) {
    await fit(table, join(folder.path, fft), { ...QUICK, fft, warmup: 0, draws: 2 });
    means.push(await map(join(folder.path, fft), "mean"));
  }
  assert.notDeepEqual(means[0], means[1]);
  assert.ok(
    rootMeanSquare(means[0].map((x, v) => x - means[1][v])) < 0.1 * rootMeanSquare(means[0]),
  );
});

Deno.test("a run can be moved and lengthened, and refuses other inputs or settings", async () => {
  using folder = scratch();
  const [study, run, moved] = ["study", "run", "moved"].map((name) => join(folder.path, name));
  const table = await writeSmallStudy(study);
  await fit(table, join(folder.path, "unbroken"), QUICK);
  await fit(table, run, { ...QUICK, draws: 3 });
  await assert.rejects(fit(table, run, { ...QUICK, q: 5 }), refusal(/--q was 3, and is now 5/));
  await assert.rejects(
    fit(table, run, { ...QUICK, warmup: undefined }),
    refusal(/--warmup was 10/),
  );
  await assert.rejects(resume(run, { draws: 2 }), refusal(/Cannot shorten/));
  await writeSmallStudy(study, { gain: 2 });
  await assert.rejects(fit(table, run, QUICK), refusal(/visit1.nii.gz, differs/));

  await Deno.remove(study, { recursive: true });
  await Deno.rename(run, moved);
  await resume(moved, QUICK);
  assertSameResults(moved, results(join(folder.path, "unbroken")));
  const { state, iteration } = await status(moved);
  assert.deepEqual([state, iteration], ["done", QUICK.warmup + QUICK.draws]);
  assert.equal((await report(moved, { minEffect: 1e6 })).terms[0].detectedVoxels, 0);
  assert.equal((await status(moved)).state, "done");
});

Deno.test("a fit never replaces files that are not a run's, and names the least budget", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  await Deno.writeTextFile(join(folder.path, "summary.json"), "mine");
  await assert.rejects(fit(table, folder.path, QUICK), refusal(/holds summary.json/));
  assert.equal(await Deno.readTextFile(join(folder.path, "summary.json")), "mine");

  const [run, mask] = ["run", "mask.nii.gz"].map((name) => join(folder.path, name));
  const error = await fit(table, run, { ...QUICK, mask, memory: 1e7 }).catch((error) => error);
  const least = Number(/least that works is --memory (\d+)M/.exec(error.message)[1]);
  await assert.rejects(Deno.stat(run), Deno.errors.NotFound);
  await assert.rejects(fit(table, run, { ...QUICK, mask, memory: (least - 1) * 1e6 }), InputError);
  assert.ok((await fit(table, run, { ...QUICK, mask, memory: least * 1e6 })).finished);
});

Deno.test("without a mask, a refusal repeats the budget given and names one that works", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const run = join(folder.path, "run");
  const { message } = await fit(table, run, { ...QUICK, memory: 1e8 }).catch((error) => error);
  const least = Number(/in 100M of memory.* --memory (\d+)M, if the mask/.exec(message)[1]);
  await assert.rejects(Deno.stat(run), Deno.errors.NotFound);
  assert.ok((await fit(table, run, { ...QUICK, memory: least * 1e6 })).finished);
});

Deno.test("a stored run of format 1 resumes, and a reader of the specification decodes it", async () => {
  using folder = scratch();
  const run = join(folder.path, "run");
  cpSync(fileURLToPath(new URL("../../fixtures/run-format-1", import.meta.url)), run, {
    recursive: true,
  });
  const before = readZarrArray(join(run, "chains.zarr/posterior/time"));
  assert.equal((await status(run)).state, "stopped");
  const { draws } = await resume(run, { threads: 1, onWarning: () => {} });

  const { time, voxel } = readZarrGroup(join(run, "chains.zarr/posterior"));
  const size = voxel.values.length;
  assert.deepEqual([time.dimensions, time.shape], [["chain", "draw", "voxel"], [2, draws, size]]);
  const kept = before.shape[1] * size;
  assert.ok(kept > 0 && before.shape[1] < draws);
  assert.deepEqual(time.values.slice(0, kept), before.values.slice(0, kept));
  const mean = await map(run, "mean");
  voxel.values.forEach((index, i) => {
    const sum = time.values.reduce((sum, x, at) => at % size === i ? sum + x : sum, 0);
    assert.ok(Math.abs(sum / (2 * draws) - mean[index]) < 1e-5);
  });
  // The bump rises by 3 a visit at its centre.
  assert.ok(Math.abs(mean[5 + 9 * (4 + 8 * 2)] - 3) < 0.8);
});
