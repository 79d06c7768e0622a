/** Runs that a release stored. Never make these fixtures anew. */
import assert from "node:assert/strict";
import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fit, report, resume, status } from "../../mod.ts";
import { scratch, snapshot } from "../store/faults.ts";
import { readZarrArray } from "../store/spec_reader.ts";
import { finished, spawn } from "./small_study.ts";

const QUIET = { threads: 1, onWarning: () => {} };
const MADE_WITH = { warmup: 20, steps: 6 };

function released() {
  const folder = scratch();
  const source = fileURLToPath(new URL("../../fixtures/format-1", import.meta.url));
  cpSync(source, folder.path, { recursive: true });
  return folder;
}

const drawsOf = (run) => readZarrArray(join(run, "chains.zarr/posterior/time"));
const summaryOf = (run) => JSON.parse(Deno.readTextFileSync(join(run, "summary.json")));

function assertKeepsDraws(run, before, draws) {
  const after = drawsOf(run);
  const [chains, had, size] = before.shape;
  assert.deepEqual(after.shape, [chains, draws, size]);
  for (let chain = 0; chain < chains; chain++) {
    assert.deepEqual(
      after.values.slice(chain * draws * size, (chain * draws + had) * size),
      before.values.slice(chain * had * size, (chain + 1) * had * size),
    );
  }
}

Deno.test("a corrected run of format 1 reports what it did, and lengthens under its model", async () => {
  using folder = released();
  const run = join(folder.path, "mri");
  const [stored, before] = [summaryOf(run), drawsOf(run)];
  const [maps, corrected] = ["maps", "corrected.zarr"].map((name) => snapshot(join(run, name)));
  assert.equal((await status(run)).state, "done");

  const again = await report(run, QUIET);
  for (const key of ["minEffect", "detectedVoxels", "regions", "growingVolume", "fadingVolume"]) {
    assert.deepEqual(again.terms[0][key], stored.terms[0][key], key);
  }
  for (const [name, bytes] of maps) {
    assert.deepEqual(Deno.readFileSync(join(run, "maps", name)), bytes, name);
  }

  const longer = await resume(run, { ...QUIET, draws: 12 });
  assertKeepsDraws(run, before, 12);
  assert.deepEqual(Object.keys(longer.parameters), Object.keys(stored.parameters));
  assert.deepEqual(snapshot(join(run, "corrected.zarr")), corrected);
});

Deno.test("a new fit of the same scans has every name that format 1 had", async () => {
  using folder = released();
  const [study, run] = [join(folder.path, "study"), join(folder.path, "new")];
  const options = { ...QUIET, ...MADE_WITH, draws: 8, mask: join(study, "mask.nii.gz") };
  const summary = await fit(join(study, "scans.csv"), run, options);
  assert.equal(summary.settings.sampler, "local");
  const namesIn = (path) => {
    const { parameters, sampler, terms: [term], ...rest } = summaryOf(path);
    const files = [path, join(path, "maps")].flatMap((own) => readdirSync(own));
    return [parameters, sampler, term, rest].flatMap(Object.keys).concat(files);
  };
  const names = new Set(namesIn(run));
  assert.deepEqual(namesIn(join(folder.path, "mri")).filter((name) => !names.has(name)), []);
});

Deno.test("the command that began a run of format 1 finishes its warm-up", async () => {
  using folder = released();
  const [run, study] = ["warmup", "study"].map((name) => join(folder.path, name));
  const { state, iteration } = await status(run);
  assert.deepEqual([state, iteration], ["stopped", 6]);
  assert.equal((await report(run, QUIET)).draws, 0);

  const options = { ...QUIET, ...MADE_WITH, mask: join(study, "mask.nii.gz"), draws: 8 };
  const summary = await fit(join(study, "scans.csv"), run, options);
  // The finished fixture is the same fit, unbroken.
  const unbroken = summaryOf(join(folder.path, "mri"));
  assert.deepEqual(Object.keys(summary.parameters), Object.keys(unbroken.parameters));
  assert.equal(summary.terms[0].minEffect, unbroken.terms[0].minEffect);
  const volumes = [summary, unbroken].map(({ terms }) => terms[0].growingVolume.estimate);
  assert.ok(Math.abs(volumes[0] / volumes[1] - 1) < 0.35, `${volumes}`);
});

Deno.test("a batch of format 1 is listed, and lengthened", async () => {
  using folder = released();
  const [archive, out] = ["archive", "batch"].map((name) => join(folder.path, name));
  const listed = JSON.parse((await finished(spawn("status", out, "--json"))).stdout);
  assert.deepEqual([listed.state, listed.counts.done], ["done", 2]);

  const run = join(out, "sub-02");
  const before = drawsOf(run);
  assert.equal((await report(run, QUIET)).draws, 8);
  const { code, stderr } = await finished(
    spawn("batch", archive, out, "--warmup", 20, "--steps", 6, "--draws", 10, "--threads", 1),
  );
  assert.equal(code, 0, stderr);
  assertKeepsDraws(run, before, 10);
});
