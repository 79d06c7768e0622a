/** Looks at a run without disturbing it. */
import { peekCheckpoint } from "../store/checkpoints.ts";
import { isLocked } from "../store/lock.ts";
import { type RuntimeOptions, warnerOf } from "../run/options.ts";
import { type CheckpointRecord, readRecord } from "../run/record.ts";
import { meetsGoal, readSummary } from "../run/summary.ts";

/** Where a run stands. */
export interface Status {
  readonly state: "running" | "stopped" | "done";
  /** The lowest committed over the chains, warm-up included. */
  readonly iteration: number;
  /** The iteration at which the run ends. */
  readonly iterations: number;
  readonly warmup: number;
  /** Each chain's committed iteration. */
  readonly chains: readonly number[];
  /** The draws a chain behind the next three figures, which are those of the latest summary. */
  readonly summarisedDraws: number;
  /** The 99th percentile of R-hat over the mask. */
  readonly rhat: number | null;
  /** The median bulk effective sample size over the detected voxels. */
  readonly ess: number | null;
  readonly converged: boolean;
}

/** Where a run stands. It works while a fit is running, and needs no permission to write. */
export async function status(
  run: string,
  options: Pick<RuntimeOptions, "onWarning"> = {},
): Promise<Status> {
  const running = await isLocked(run);
  const record = await readRecord(run);
  const summary = await readSummary(run);
  const checkpoint = await peekCheckpoint<CheckpointRecord>(run, { warn: warnerOf(options) });
  const { warmup, chains: length } = record.settings;
  const chains = Array.from({ length }, (_, chain) => checkpoint?.chains[chain].iteration ?? 0);
  const [iteration, iterations] = [Math.min(...chains), warmup + record.draws];
  const done = iteration >= iterations && meetsGoal(summary, record);
  return {
    state: done ? "done" : running ? "running" : "stopped",
    iteration,
    iterations,
    warmup,
    chains,
    summarisedDraws: summary?.draws ?? 0,
    rhat: summary?.rhat ?? null,
    ess: summary?.ess ?? null,
    converged: summary?.converged ?? false,
  };
}
