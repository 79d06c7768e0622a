/** One subject's part of a batch. It has a process to itself, here or on a cluster. */
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError, StoppedError } from "../../errors.ts";
import { isLocked, lockRun } from "../../store/lock.ts";
import { fitRecord } from "../fit.ts";
import { type RuntimeOptions, warnerOf } from "../../run/options.ts";
import { releaseMemory } from "../../engine/release.ts";
import { publishMasks } from "./derivative.ts";
import { hasRecord, readRecord, writeRecord } from "../../run/record.ts";
import { followsRule, type Job, logOf, readJob, readOutcome, writeOutcomes } from "./ledger.ts";
import { obstaclesIn } from "./rehearsal.ts";
import { MOST_RESTARTS, SPENT } from "./slurm_script.ts";

/** Long enough for the task of a killed batch to reach its checkpoint and end. */
const PATIENCE_MS = 60_000;

/** Fits a subject, and records how that ended. Throws as `fit` does. */
export async function runTask(out: string, id: string, runtime: RuntimeOptions): Promise<void> {
  const job = await readJob(out, id);
  const { name, record, options, fingerprint } = job;
  const folder = join(out, id);
  await awaitUnlocked(folder, runtime);
  try {
    record.warnings.forEach((message) => warnerOf(runtime)(message));
    await imposeRule(folder, job);
    const summary = await fitRecord(record, folder, { ...options, ...runtime });
    await releaseMemory();
    const files = await publishMasks(out, job, summary);
    await writeOutcomes(out, [{ id, name, state: "done", fingerprint, files }]);
  } catch (error) {
    if (error instanceof StoppedError) throw error;
    // Another batch took the run between our look and our lock. The outcome is for it to write.
    if (await isLocked(folder)) throw inUse(folder);
    const state = error instanceof InputError ? "refused" : "failed";
    const reason = error instanceof Error ? error.message : String(error);
    await writeOutcomes(out, [{ id, name, state, reason }]);
    throw error;
  }
}

/** A fit keeps an earlier rule unless it is given another, but a cohort must not mix rules. */
async function imposeRule(folder: string, job: Job): Promise<void> {
  if (!(await hasRecord(folder)) || followsRule(await readRecord(folder), job)) return;
  using _lock = await lockRun(folder);
  if ((await obstaclesIn(folder, job.record)).length > 0) return;
  await writeRecord(folder, { ...await readRecord(folder), ...job.rule });
}

function inUse(folder: string): StoppedError {
  return new StoppedError(`Another process is fitting ${folder}.`);
}

async function awaitUnlocked(folder: string, runtime: RuntimeOptions): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; await isLocked(folder); await setTimeout(100)) {
    if (Date.now() < deadline && !runtime.signal?.aborted) continue;
    warnerOf(runtime)(inUse(folder).message);
    throw inUse(folder);
  }
}

/** Records the end of a task that could not do so itself. `how` is a signal, an exit status or `SPENT`. */
export async function recordCrash(out: string, id: string, how: string): Promise<void> {
  const outcome = await readOutcome(out, id);
  if (outcome?.state !== "waiting") return;
  const hint = /^(SIGKILL|137)$/.test(how) ? ", perhaps for want of memory" : "";
  const cause = how === SPENT
    ? `It was requeued ${MOST_RESTARTS} times without finishing, and needs a longer --time`
    : `Its process ended with ${/^\d/.test(how) ? "status " : ""}${how}${hint}`;
  const reason = `${cause}. See ${logOf(id)}. Run the batch again to resume it.`;
  await writeOutcomes(out, [{ ...outcome, state: "failed", reason }]);
}
