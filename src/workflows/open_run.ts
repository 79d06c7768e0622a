/** A run with its prepared images, and the regression that they pose. */
import { type DecisionOptions, type RuntimeOptions, warnerOf } from "../run/options.ts";
import type { RunRecord } from "../run/record.ts";
import type { Runner } from "../run/runner.ts";
import { type Prepared, prepareImages } from "./pipeline.ts";
import { poseProblem, type Problem } from "./problem.ts";

export interface OpenRun {
  readonly folder: string;
  readonly record: RunRecord;
  readonly prepared: Prepared;
  readonly problem: Problem;
  /** All that the run has warned of. Doubts about registration and the mask come first. */
  readonly warnings: readonly string[];
}

export async function openRun(runner: Runner): Promise<OpenRun> {
  const { folder, record } = runner;
  const prepared = await prepareImages(runner);
  const problem = poseProblem(prepared, record.settings);
  const { aligned, brain, store } = prepared;
  const warnings = [aligned, brain, record, store, problem].flatMap((part) => part?.warnings ?? []);
  return { folder, record, prepared, problem, warnings: [...new Set(warnings)] };
}

/** Whether the scans show anatomy, and so get a list of lesions, is known only once they are read. */
export function warnOfUnusedRule(run: OpenRun, options: DecisionOptions & RuntimeOptions): void {
  if (options.regionFdr === undefined || run.prepared.look?.lesions) return;
  warnerOf(options)(
    `--region-fdr has no effect on ${run.folder}: only the model for lesions lists regions by ` +
      "their probability. This run detects voxels, by --fdr and --min-effect.",
  );
}
