import assert from "node:assert/strict";
import { join } from "node:path";
import { DamagedRunError, fit, resume, status, StoppedError } from "../../mod.ts";
import { DAMAGE, naming, scratch, watchingDisk } from "../store/faults.ts";
import { killRepeatedly } from "./kills.ts";
import {
  assertSameResults,
  finished,
  QUICK,
  results,
  spawn,
  untilPrinted,
  writeSmallStudy,
} from "./small_study.ts";

/** A signal that reads as aborted from its `looks`-th look on, so a run stops at a chosen pause. */
function abortedAfter(looks) {
  return Object.defineProperty(new EventTarget(), "aborted", { get: () => looks-- <= 0 });
}

const unsynced = (work) => watchingDisk(() => {}, work);

Deno.test("a fit stopped at any pause, again and again, ends with the bits of an unbroken one", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const options = { ...QUICK, basis: 2 };
  await fit(table, join(folder.path, "unbroken"), options);
  const run = join(folder.path, "run");
  const iterations = new Set();
  await unsynced(async () => {
    // An update is abandoned whole, so the allowance grows until it outlasts the longest.
    for (let looks = 0, before = -1;; looks += 7) {
      const stopped = await fit(table, run, { ...options, signal: abortedAfter(looks) })
        .then(() => false, (error) => error instanceof StoppedError || Promise.reject(error));
      if (!stopped) break;
      const { state, iteration } = await status(run);
      assert.equal(state, "stopped");
      iterations.add(iteration);
      if (iteration > before && iteration > 0) looks = 40 + iteration;
      before = iteration;
    }
  });
  assert.ok(iterations.size > 8, `stopped only at iterations ${[...iterations]}`);
  assertSameResults(run, results(join(folder.path, "unbroken")));
});

Deno.test("graded components are resumed with their own masses, and end with the same bits", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const options = { ...QUICK, preset: "paper" };
  await fit(table, join(folder.path, "unbroken"), options);
  const run = join(folder.path, "run");
  await fit(table, run, { ...options, draws: 2 });
  await resume(run, QUICK);
  assertSameResults(run, results(join(folder.path, "unbroken")));
});

Deno.test("damage to the last checkpoint falls back with a warning, and to both stops", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  await fit(table, join(folder.path, "unbroken"), QUICK);
  const run = join(folder.path, "run");
  await fit(table, run, { ...QUICK, draws: 2 });
  await resume(run, { ...QUICK, draws: 4 });
  const chunk = (number) =>
    join(run, "chains.zarr/checkpoints", number, "chain.1.white.0.2/c/0/0/0/0");

  DAMAGE.flipped(chunk("000002"));
  const warnings = [];
  await resume(run, { ...QUICK, onWarning: (message) => warnings.push(message) });
  assert.ok(warnings.some((message) => message.includes(chunk("000002"))), `${warnings}`);
  assertSameResults(run, results(join(folder.path, "unbroken")));

  DAMAGE.cut(chunk("000001"));
  DAMAGE.missing(chunk("000002"));
  await assert.rejects(resume(run, { draws: 9 }), naming(chunk("000001")));
  await Deno.remove(join(run, "chains.zarr"), { recursive: true });
  await assert.rejects(fit(table, run, QUICK), DamagedRunError);
});

Deno.test("a fit killed at random moments ends with the bits of an unbroken one", async () => {
  using folder = scratch();
  const { landed } = await killRepeatedly(folder.path, 5, 1);
  assert.ok(Object.keys(landed).length >= 3, JSON.stringify(landed));
});

Deno.test("signals stop a fit at a checkpoint with status 75, and it has one writer", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const run = join(folder.path, "run");
  for (const signal of ["SIGTERM", "SIGINT", "SIGUSR2"]) {
    const child = spawn("fit", table, "--out", run, "--draws", 100_000, "--threads", 1);
    await untilPrinted(child, "Chain 1");
    assert.equal((await status(run)).state, "running");
    await assert.rejects(resume(run), /in use by process/);
    child.kill(signal);
    const { code, stderr } = await finished(child);
    assert.equal(code, 75, stderr);
    assert.match(stderr, /pingmap resume/);
    assert.equal((await status(run)).state, "stopped");
    await Deno.stat(join(run, "checkpoint.json"));
  }
});
