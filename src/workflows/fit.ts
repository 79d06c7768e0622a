/** A fit: prepare, sample, summarise. Every stage can be stopped, killed and run again. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { digestOf } from "../prepare/import/contents.ts";
import { exists } from "../store/disk.ts";
import { peekCheckpoint, resumeCheckpoint } from "../store/checkpoints.ts";
import { DrawReader } from "../store/draw_reader.ts";
import { lockRun } from "../store/lock.ts";
import { Runner } from "../run/runner.ts";
import { withPathLengths } from "../run/settings.ts";
import { claim } from "./claim.ts";
import { checkForLostDraws } from "./lost_checkpoints.ts";
import { openRun, warnOfUnusedRule } from "./open_run.ts";
import { checkOptions, type FitOptions, type ResumeOptions, warnerOf } from "../run/options.ts";
import { nextGoal, withGoal } from "../run/goal.ts";
import type { Checkpoint } from "../store/checkpoint_group.ts";
import { summariseTerms } from "./findings.ts";
import { writeOutputs } from "./outputs.ts";
import { prepareRun } from "./prepare.ts";
import { recordOfTable } from "./preflight.ts";
import {
  type CheckpointRecord,
  FILES,
  readRecord,
  type RunRecord,
  writeRecord,
} from "../run/record.ts";
import { releaseMemory } from "../engine/release.ts";
import { sample } from "./sample.ts";
import { hasOutputs, meetsGoal, readSummary, type Summary } from "../run/summary.ts";

/**
 * Fits the scans that a table lists, and writes maps, regions, a report and a summary into the
 * folder `out`. If that holds a run of the same study and settings, it is resumed.
 *
 * @throws {InputError} for bad input, or settings that differ from the run's.
 * @throws {StoppedError} once `options.signal` is aborted and a checkpoint is saved.
 * @throws {DamagedRunError} if the folder holds a run that cannot be trusted.
 */
export async function fit(table: string, out: string, options: FitOptions = {}): Promise<Summary> {
  return await fitRecord(await recordOfTable(table, options), out, options);
}

/** As `fit`, for a study that has been read already. */
export async function fitRecord(
  wanted: RunRecord,
  folder: string,
  options: FitOptions,
): Promise<Summary> {
  using run = await claim(wanted, folder, options);
  if (!run.begun) return await complete(folder, run.record, options);
  // The command that started a run also resumes it after it has been lengthened.
  const draws = options.draws && Math.max(options.draws, await drawsBegun(folder, run.record));
  return await complete(folder, withGoal(run.record, { ...options, draws }), options);
}

/**
 * Carries a run on from its last checkpoint, or lengthens a finished one to `options.draws`. Once
 * the scans are imported, it needs nothing outside the run's folder. It throws as {@link fit} does.
 */
export async function resume(run: string, options: ResumeOptions = {}): Promise<Summary> {
  checkOptions(options);
  await readRecord(run);
  using _lock = await lockRun(run);
  const record = await readRecord(run);
  const begun = await drawsBegun(run, record);
  if (options.draws !== undefined && options.draws < begun) {
    throw new InputError(
      `Cannot shorten ${run} to ${options.draws} draws: it has ${begun} a chain already.`,
    );
  }
  return await complete(run, withGoal(await withPresentInputs(run, record), options), options);
}

/** A run that has yet to import its scans reads them as they are now, in every stage. */
async function withPresentInputs(folder: string, record: RunRecord): Promise<RunRecord> {
  const settled = await exists(join(folder, FILES.scans)) ||
    await peekCheckpoint(folder, { warn: () => {} }) !== null;
  return settled ? record : { ...record, digest: await digestOf(record.study, record.import) };
}

/** The draws that the furthest chain has committed. */
async function drawsBegun(folder: string, { settings }: RunRecord): Promise<number> {
  const checkpoint = await peekCheckpoint<CheckpointRecord>(folder, { warn: () => {} });
  return Math.max(
    0,
    ...checkpoint?.chains.map(({ iteration }) => iteration - settings.warmup) ?? [],
  );
}

/** Takes a run from wherever it is to its goal. The caller holds its lock. */
async function complete(
  folder: string,
  record: RunRecord,
  options: ResumeOptions,
): Promise<Summary> {
  const warn = warnerOf(options);
  const lastCheckpoint = (verify: boolean): Promise<Checkpoint<CheckpointRecord> | null> =>
    resumeCheckpoint<CheckpointRecord>(folder, {
      warn,
      verify: ({ ledger }) =>
        verify ? new DrawReader(folder, ledger).verify(options.signal) : undefined,
    });
  let checkpoint = await lastCheckpoint(true);
  if (!checkpoint) await checkForLostDraws(folder, warn);
  await writeRecord(folder, record);
  let run = checkpoint
    ? await openRun(new Runner(folder, record))
    : await prepareRun(folder, record, options);
  if (!checkpoint && !run.problem.data.anatomy) {
    record = { ...record, settings: withPathLengths(record.settings, record.named) };
    run = { ...run, record };
    await writeRecord(folder, record);
  }
  warnOfUnusedRule(run, options);
  const isSampled = (): boolean =>
    checkpoint?.record.ledger.counts.every((count) => count >= run.record.draws) ?? false;
  const summary = await readSummary(folder);
  if (isSampled() && meetsGoal(summary, record) && await hasOutputs(folder, summary)) {
    return summary;
  }

  run.problem.warnings.forEach((message) => warn(message));
  while (true) {
    const sampled = isSampled()
      ? checkpoint!.record
      : await sample(run.problem.data, { folder, record: run.record, checkpoint }, options);
    await releaseMemory();
    const terms = await summariseTerms(run, new DrawReader(folder, sampled.ledger), options);
    const draws = nextGoal(run.record, terms.map(({ summary }) => summary.diagnostics));
    if (draws === run.record.draws) return await writeOutputs(run, sampled, "all", options, terms);
    options.onNote?.(
      `Not converged after ${run.record.draws} draws a chain. Going on to ${draws}, of at most ${record.mostDraws}.`,
    );
    run = { ...run, record: { ...run.record, draws } };
    await writeRecord(folder, run.record);
    checkpoint = await lastCheckpoint(false);
  }
}
