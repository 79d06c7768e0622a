/** What a run's draws say of each term. */
import { releaseMemory } from "../engine/release.ts";
import type { ReportTerm } from "../report/input.ts";
import { summariseTerm } from "../results/summarise.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { blockBytes } from "../run/resources.ts";
import type { DrawReader } from "../store/draw_reader.ts";
import type { OpenRun } from "./open_run.ts";

export async function summariseTerms(
  { record, problem }: OpenRun,
  draws: DrawReader,
  options: RuntimeOptions,
): Promise<ReportTerm[]> {
  const { signal, onProgress } = options;
  const memoryBytes = blockBytes(problem.workload, options);
  const terms: ReportTerm[] = [];
  for (const { key, name, unit, predictor, defaultMinEffect } of draws.draws ? problem.terms : []) {
    onProgress?.({ stage: "summarise", done: terms.length, total: problem.terms.length });
    const term = { key, name, minEffect: record.minEffect ?? await defaultMinEffect(draws) };
    const settings = { fdr: record.fdr, memoryBytes, signal };
    terms.push({
      summary: await summariseTerm(draws, problem.data.space, term, settings),
      predictor,
      unit,
    });
    await releaseMemory();
  }
  return terms;
}
