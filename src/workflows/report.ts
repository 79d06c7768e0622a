/** Writes a run's outputs again from the draws that it has committed. */
import { InputError } from "../errors.ts";
import { peekCheckpoint } from "../store/checkpoints.ts";
import { isLocked, lockRun } from "../store/lock.ts";
import { withGoal } from "../run/goal.ts";
import { Runner } from "../run/runner.ts";
import { checkForLostDraws } from "./lost_checkpoints.ts";
import { openRun, warnOfUnusedRule } from "./open_run.ts";
import {
  checkOptions,
  type DecisionOptions,
  type RuntimeOptions,
  warnerOf,
} from "../run/options.ts";
import { writeOutputs } from "./outputs.ts";
import { type CheckpointRecord, readRecord, writeRecord } from "../run/record.ts";
import type { Summary } from "../run/summary.ts";

/**
 * Writes the maps, regions, report and summary of a run, finished or not. A new `regionFdr`, `fdr`
 * or `minEffect` stays with the run. While a fit is running, only the report is written.
 */
export async function report(
  run: string,
  options: DecisionOptions & RuntimeOptions = {},
): Promise<Summary> {
  checkOptions(options);
  const stored = await readRecord(run);
  using lock = await isLocked(run) ? null : await lockRun(run);
  const record = withGoal(stored, { ...options, draws: undefined });
  const checkpoint = await peekCheckpoint<CheckpointRecord>(run, { warn: warnerOf(options) });
  if (!checkpoint) {
    await checkForLostDraws(run, warnerOf(options));
    throw new InputError(`Cannot report on ${run} yet: it has not reached its first checkpoint.`);
  }
  if (lock) await writeRecord(run, record);
  const opened = await openRun(new Runner(run, record));
  warnOfUnusedRule(opened, options);
  return await writeOutputs(opened, checkpoint, lock ? "all" : "report", options);
}
