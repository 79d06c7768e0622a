/** Stores a reader's verdicts with a run, and brings its tables and pages up to date. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import { readTable } from "../formats/table/table.ts";
import { describeFlag, showsList, withReading } from "../report/tally.ts";
import { decide } from "../results/decisions.ts";
import { applyJudgements, type RegionList, tally } from "../results/reading.ts";
import { checkOptions, type RuntimeOptions, warnerOf } from "../run/options.ts";
import { type CheckpointRecord, FILES, readRecord } from "../run/record.ts";
import { Runner } from "../run/runner.ts";
import { hasOutputs, readSummary, type Summary, writeSummary } from "../run/summary.ts";
import { readJudgements, readRegionList, writeJudgements, writeTables } from "../run/verdicts.ts";
import { peekCheckpoint } from "../store/checkpoints.ts";
import { removeDurably, writeDurably } from "../store/durable.ts";
import { lockRun } from "../store/lock.ts";
import { refreshBatch } from "./batch/cohort.ts";
import { isBatch } from "./batch/ledger.ts";
import { openRun } from "./open_run.ts";
import { writeOutputs } from "./outputs.ts";

interface Outputs {
  readonly summary: Summary;
  readonly list: RegionList;
  readonly page: string;
}

/** Null unless the outputs are all there, and all of one list of regions. */
async function readOutputs(run: string): Promise<Outputs | null> {
  const [summary, list] = [await readSummary(run), await readRegionList(run)];
  if (!summary || !list || !(await hasOutputs(run, summary))) return null;
  const page = await Deno.readTextFile(join(run, FILES.report));
  return showsList(page, list) ? { summary, list, page } : null;
}

async function makeOutputs(run: string, options: RuntimeOptions): Promise<Outputs> {
  const checkpoint = await peekCheckpoint<CheckpointRecord>(run, { warn: warnerOf(options) });
  if (!checkpoint) throw nothingToReview(run);
  const opened = await openRun(new Runner(run, await readRecord(run)));
  await writeOutputs(opened, checkpoint, "all", options);
  return (await readOutputs(run))!;
}

function nothingToReview(run: string): InputError {
  return new InputError(`Cannot review ${run} yet: it has no draws, and so no regions.`);
}

/**
 * Applies a table of verdicts, as the report exports it, to a run's regions. It needs the columns
 * `term`, `region` and `verdict`, and may have `note`. Regions that it leaves out keep their verdicts.
 *
 * @throws {InputError} if any row is wrong, and then stores none.
 */
export async function review(
  run: string,
  decisions: string,
  options: RuntimeOptions = {},
): Promise<Summary> {
  checkOptions(options);
  if (await isBatch(run)) {
    throw new InputError(`Cannot review ${run}: it is a batch. Give one subject's folder in it.`);
  }
  await readRecord(run);
  const warn = warnerOf(options);
  const table = await readTable(decisions, { expect: "verdict", warn });
  using _lock = await lockRun(run);
  const { summary, list, page } = await readOutputs(run) ?? await makeOutputs(run, options);
  if (summary.terms.length === 0) throw nothingToReview(run);
  const names = summary.terms.map(({ name }) => name);
  const judgements = decide(table, list, names, await readJudgements(run));
  const reading = applyJudgements(list, judgements);
  const terms = summary.terms.map((it) => ({ ...it, ...tally(reading, it.name, !!it.kinds) }));
  const reviewed = { ...summary, terms };

  // Without its summary, a run that is killed here writes all its outputs again.
  await removeDurably(join(run, FILES.summary));
  await writeJudgements(run, judgements);
  await writeTables(run, reading, terms.some(({ kinds }) => kinds));
  await writeDurably(join(run, FILES.report), withReading(page, reading));
  await writeSummary(run, reviewed);
  await refreshBatch(run);
  for (const flag of reading.flags) warn(describeFlag(flag));
  return reviewed;
}
