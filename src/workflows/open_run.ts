/** A run with its prepared images, and the regression that they pose. */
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
