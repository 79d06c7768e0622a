/** The pipeline: import, sample, summarise. Every stage can be stopped, killed and run again. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { peekCheckpoint, resumeCheckpoint } from "../store/checkpoints.ts";
import { DrawReader } from "../store/draw_reader.ts";
import { lockRun } from "../store/lock.ts";
import { changesSince } from "./changes.ts";
import { isImported } from "./import.ts";
import { openRun, prepareImages } from "./open_run.ts";
import {
  checkOptions,
  type FitOptions,
  type ResumeOptions,
  type RuntimeOptions,
  warnerOf,
} from "./options.ts";
import { writeOutputs } from "./outputs.ts";
import { preflight, recordOfTable } from "./preflight.ts";
import {
  type CheckpointRecord,
  FILES,
  hasRecord,
  readRecord,
  requireVacant,
  type RunRecord,
  writeRecord,
} from "./record.ts";
import { releaseMemory } from "./release.ts";
import { sample } from "./sample.ts";
import { meetsGoal, readSummary, type Summary } from "./summary.ts";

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
  await preflight(wanted, options);
  using _lock = await lockRun(folder);
  if (!(await hasRecord(folder))) await requireVacant(folder);
  else if (await hasWork(folder)) {
    const record = await readRecord(folder);
    await requireSame(folder, record, wanted);
    // The command that started a run also resumes it after it has been lengthened.
    const draws = Math.max(options.draws ?? record.draws, await drawsBegun(folder, record));
    return await complete(folder, withGoal(record, { ...options, draws }), options);
  }
  return await complete(folder, wanted, options);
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
  return await complete(run, withGoal(record, options), options);
}

function withGoal(record: RunRecord, { draws, fdr, minEffect }: ResumeOptions): RunRecord {
  return {
    ...record,
    draws: draws ?? record.draws,
    fdr: fdr ?? record.fdr,
    minEffect: minEffect ?? record.minEffect,
  };
}

/** The draws that the furthest chain has committed. */
async function drawsBegun(folder: string, { settings }: RunRecord): Promise<number> {
  const checkpoint = await peekCheckpoint<CheckpointRecord>(folder, { warn: () => {} });
  return Math.max(
    0,
    ...checkpoint?.chains.map(({ iteration }) => iteration - settings.warmup) ?? [],
  );
}

/** Until its scans are imported a run has nothing to lose, and a corrected command replaces it. */
async function hasWork(folder: string): Promise<boolean> {
  return await isImported(join(folder, FILES.scans)) ||
    await peekCheckpoint(folder, { warn: () => {} }) !== null;
}

async function requireSame(folder: string, record: RunRecord, wanted: RunRecord): Promise<void> {
  const changes = await changesSince(folder, record, wanted);
  if (changes.length === 0) return;
  throw new InputError(
    `Cannot resume ${folder}: it was started with other inputs or settings.\n${
      changes.join("\n")
    }\n` +
      "Choose another folder for a new fit, or use `pingmap resume` to go on with the old one.",
  );
}

/** Takes a run from wherever it is to its goal. The caller holds its lock. */
async function complete(
  folder: string,
  record: RunRecord,
  options: RuntimeOptions,
): Promise<Summary> {
  const warn = warnerOf(options);
  await writeRecord(folder, record);
  const checkpoint = await resumeCheckpoint<CheckpointRecord>(folder, {
    warn,
    verify: ({ ledger }) => new DrawReader(folder, ledger).verify(options.signal),
  });
  if (!checkpoint) await prepareImages(folder, record, options);
  const run = await openRun(folder, record);
  const sampled = checkpoint?.record.ledger.counts.every((count) => count >= record.draws);
  const summary = await readSummary(folder);
  if (sampled && meetsGoal(summary, record)) return summary;

  run.problem.warnings.forEach((message) => warn(message));
  const { ledger } = checkpoint && sampled
    ? checkpoint.record
    : await sample(run.problem.data, { folder, record, checkpoint }, options);
  await releaseMemory();
  return await writeOutputs(run, ledger, "all", options);
}
