/** No output outlives what it was made from, and none that is gone is claimed. */
import assert from "node:assert/strict";
import { existsSync, rmSync } from "node:fs";
import { fit, predict, prepare, report, resume, StoppedError } from "../../mod.ts";
import { refuses, scratch } from "../formats/helpers.ts";
import { snapshot } from "../store/faults.ts";
import { writeHead } from "./small_head.ts";
import { QUICK, writeSmallStudy } from "./small_study.ts";

const remove = (dir, ...names) =>
  names.forEach((name) => rmSync(dir.path(`run/${name}`), { recursive: true }));

async function warningsOf(job) {
  const warnings = [];
  await job({ ...QUICK, onWarning: (text) => warnings.push(text) });
  return warnings.join("\n");
}

Deno.test("stages left over from other scans are made again", async () => {
  using dir = scratch();
  const run = dir.path("run");
  const { table, options } = await writeHead(dir.path("in"), [0, 50]);
  const stopped = { ...options, signal: AbortSignal.abort() };
  const corrected = () => snapshot(dir.path("run/corrected.zarr"));
  await prepare(table, run, options);
  const growing = corrected();

  await writeHead(dir.path("in"), [50, 0]);
  remove(dir, "stages.json");
  await prepare(table, run, options);
  assert.notDeepEqual(corrected(), growing);

  await writeHead(dir.path("in"), [0, 50]);
  remove(dir, "scans.zarr");
  await assert.rejects(resume(run, stopped), StoppedError);
  const { terms: [term] } = await resume(run, options);
  assert.deepEqual([term.growingVolume.estimate, term.fadingVolume.estimate], [216, 0]);
  assert.deepEqual(corrected(), growing);
});

Deno.test("a finished run writes again what was deleted, and never restarts unannounced", async () => {
  using dir = scratch();
  const [table, run] = [await writeSmallStudy(dir.path("in")), dir.path("run")];
  await fit(table, run, QUICK);
  for (const name of ["report.html", "maps/time_z.nii.gz"]) {
    remove(dir, name);
    await fit(table, run, QUICK);
    assert.ok(existsSync(dir.path(`run/${name}`)), name);
  }

  remove(dir, "chains.zarr/checkpoints", "checkpoint.json");
  const draws = snapshot(dir.path("run/chains.zarr"));
  const gone = /6 draws a chain, but its checkpoints are gone/;
  await refuses(fit(table, run, QUICK), gone);
  await refuses(resume(run, QUICK), gone);
  await refuses(report(run), gone);
  await refuses(predict(run, table, dir.path("out")), gone);
  assert.deepEqual(snapshot(dir.path("run/chains.zarr")), draws);
  remove(dir, "summary.json");
  assert.match(await warningsOf((it) => resume(run, it)), /6 draws a chain but no checkpoint/);
});

Deno.test("--region-fdr is said to have no effect where no lesions are listed", async () => {
  using dir = scratch();
  const [table, run] = [await writeSmallStudy(dir.path("in")), dir.path("run")];
  const unused = /--region-fdr has no effect/;
  assert.match(await warningsOf((it) => fit(table, run, { ...it, regionFdr: 0.1 })), unused);
  assert.match(await warningsOf((it) => report(run, { ...it, regionFdr: 0.3 })), unused);
  assert.doesNotMatch(await warningsOf((it) => resume(run, it)), unused);
});
