/** Everything before sampling, and a first look at it. */
import { type ModelOptions, type RuntimeOptions, warnerOf } from "../run/options.ts";
import { writeRecord } from "../run/record.ts";
import { Runner } from "../run/runner.ts";
import { claim } from "./claim.ts";
import { openRun } from "./open_run.ts";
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
  if (!begun) await writeRecord(out, record);
  const run = await openRun(new Runner(out, record, begun ? null : options));
  run.problem.warnings.forEach((message) => warnerOf(options)(message));
  if (!begun) await writePrepared(run, options);
  return { warnings: run.warnings };
}
