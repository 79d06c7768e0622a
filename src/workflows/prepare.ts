/** Everything before sampling, and a first look at it. */
import { type ModelOptions, type RuntimeOptions, warnerOf } from "../run/options.ts";
import { writeTransforms } from "../prepare/register/transforms.ts";
import { type RunRecord, writeRecord } from "../run/record.ts";
import { Runner } from "../run/runner.ts";
import { claim } from "./claim.ts";
import { checkForLostDraws } from "./lost_checkpoints.ts";
import { type OpenRun, openRun } from "./open_run.ts";
import { writePrepared } from "./outputs.ts";
import { recordOfTable } from "./preflight.ts";

/**
 * Registers, masks and corrects the scans that a table lists, and writes the first look and a report
 * into the folder `out`. `fit` carries on from there. A run that has begun sampling is left as it is.
 * It returns the warnings, and throws as `fit` does.
 */
export async function prepare(
  table: string,
  out: string,
  options: ModelOptions & RuntimeOptions = {},
): Promise<{ readonly warnings: readonly string[] }> {
  using claimed = await claim(await recordOfTable(table, options), out, options);
  const { record, begun } = claimed;
  if (begun) return { warnings: (await openRun(new Runner(out, record))).warnings };
  await checkForLostDraws(out, warnerOf(options));
  await writeRecord(out, record);
  const { warnings, problem } = await prepareRun(out, record, options);
  problem.warnings.forEach((message) => warnerOf(options)(message));
  return { warnings };
}

/** Makes the stages that are not current, and writes what shows them. The caller holds the lock. */
export async function prepareRun(
  folder: string,
  record: RunRecord,
  options: RuntimeOptions,
): Promise<OpenRun> {
  const run = await openRun(new Runner(folder, record, options));
  if (run.prepared.aligned) await writeTransforms(folder, run.prepared.aligned);
  await writePrepared(run, options);
  return run;
}
