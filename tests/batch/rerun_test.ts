import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { readVolume } from "../../src/formats/image.ts";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { readSummary } from "../../src/run/summary.ts";
import { writeArchive } from "../../src/simulate/archive.ts";
import { exists } from "../../src/store/disk.ts";
import { listSubjects } from "../../src/workflows/batch/archive.ts";
import { survey } from "../../src/workflows/batch/inspection.ts";
import { prepareBatch } from "../../src/workflows/batch/prepare.ts";
import { runTask } from "../../src/workflows/batch/task.ts";
import { report } from "../../mod.ts";
import { nifti, scratch as inputs } from "../formats/helpers.ts";
import { writeArray } from "../formats/zarr_writer.ts";
import { scratch } from "./helpers.ts";

const quiet = () => {};
const RUNTIME = { threads: 1, onWarning: quiet };
const shape = [10, 10, 8];
const scan = (visit) => `sub-01/ses-0${visit}/anat/sub-01_ses-0${visit}_desc-preproc_FLAIR.nii.gz`;

async function check(archive, out, options = {}) {
  const fit = { warmup: 10, draws: 10, steps: 4, ...options };
  const subjects = await listSubjects(archive, fit, [], quiet);
  return await survey(subjects, {
    out,
    fit,
    decisions: ["fdr", "minEffect"],
    thorough: true,
    admit: quiet,
  });
}

Deno.test("a subject is done only while its outputs stand, under the batch's own rule", async () => {
  await using folder = await scratch();
  const [archive, out, run] = ["in", "out", "out/sub-01"].map((name) => join(folder.path, name));
  await writeArchive(archive, { seed: 1, subjects: 1, shape });
  const batch = async (options) => {
    const found = await check(archive, out, options);
    assert.equal(found.ready.length, 1);
    await prepareBatch(out, found);
    await runTask(out, "sub-01", RUNTIME);
    assert.equal((await check(archive, out, options)).finished.length, 1);
    const { fdr, minEffect } = (await readSummary(run)).settings;
    return [fdr, minEffect];
  };
  assert.deepEqual(await batch({ fdr: 0.2, minEffect: 7 }), [0.2, 7]);
  assert.deepEqual(await batch(), [0.05, null]);
  await report(run, { ...RUNTIME, fdr: 0.3 });
  assert.deepEqual(await batch(), [0.05, null]);
  for (const name of ["maps/time_sd.nii.gz", "anat/sub-01_desc-time_mask.nii.gz"]) {
    await Deno.remove(join(run, name));
    await batch();
    assert.ok(await exists(join(run, name)), name);
  }
  const sidecar = JSON.parse(await Deno.readTextFile(join(run, "anat/sub-01_desc-time_mask.json")));
  assert.ok(await exists(join(out, sidecar.SpatialReference.replace("bids::", ""))));
  assert.match((await check(archive, out, { seed: 9 })).refused[0].reason, /--seed was/);
});

Deno.test("a dry run refuses copies and empty scans, as the fit would", async () => {
  await using folder = await scratch();
  const at = (name) => join(folder.path, name);
  await writeArchive(folder.path, { seed: 1, subjects: 1, shape });
  const reason = async () => (await check(folder.path, at("out"))).refused[0]?.reason;
  const { grid, values } = await readVolume(at(scan(2)));
  assert.equal(await reason(), undefined);
  await Deno.writeFile(at(scan(2)), await encodeNifti(grid, values.fill(0)));
  assert.match(await reason(), /ses-02.*no data inside the mask/);
  for (const visit of [2, 3]) await Deno.copyFile(at(scan(1)), at(scan(visit)));
  assert.match(await reason(), /identical/);
});

Deno.test("a change in any file of an image shows, though its size and date stay", async () => {
  await using folder = await scratch();
  const at = (name) => join(folder.path, name);
  const write = async (name, level) => {
    const values = Array.from({ length: 24 }, (_, i) => level + i);
    await Deno.writeFile(at(`${name}.img`), nifti({ values, paired: true }).subarray(352));
    await Deno.utime(at(`${name}.img`), 1e9, 1e9);
  };
  for (const [level, name] of ["a", "b"].entries()) {
    await Deno.writeFile(at(`${name}.hdr`), nifti({ paired: true }).subarray(0, 348));
    await write(name, level + 1);
  }
  await Deno.writeTextFile(at("t.csv"), "Patient ID,path,T2,time\nA+B,a.hdr,,0\nA+B,b.hdr,,1");
  const job = async () => (await check(at("t.csv"), at("out"), { contrasts: ["T2"] })).ready[0].job;
  const before = await job();
  assert.equal(before.id, "sub-A+B");
  assert.match(before.record.warnings.join(), /"T2" is left out/);
  assert.equal((await job()).fingerprint, before.fingerprint);
  // A file's last change of status is known only to the second.
  await setTimeout(1100);
  await write("b", 5);
  assert.notEqual((await job()).fingerprint, before.fingerprint);
});

Deno.test("a change in one chunk of a Zarr image shows", async () => {
  using dir = inputs();
  for (const [level, name] of ["a", "b"].entries()) {
    writeArray(dir, name, {
      shape: [4, 4, 2],
      chunk: [2, 4, 2],
      at: ([x, y]) => 1 + x + level * y,
    });
  }
  dir.write("t.csv", "subject,path,time\n1,a,0\n1,b,1");
  const fingerprint = async () =>
    (await check(dir.path("t.csv"), dir.path("out"))).ready[0].job.fingerprint;
  const before = await fingerprint();
  await Deno.copyFile(dir.path("a/c/1/0/0"), dir.path("b/c/1/0/0"));
  await Deno.utime(dir.path("b/c/1/0/0"), 1e9, 1e9);
  assert.notEqual(await fingerprint(), before);
});
