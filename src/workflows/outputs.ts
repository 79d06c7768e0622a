/** Writes a run's maps, regions, report and summary from its committed draws. */
import { join } from "node:path";
import { summariseCombination } from "../results/combination.ts";
import { writeMaps } from "../results/maps.ts";
import { regionsCsv } from "../results/regions_csv.ts";
import type { ReportTerm } from "../report/input.ts";
import { renderReport } from "../report/report.ts";
import { definedOrNull, type ScalarSummary, summariseScalar } from "../results/scalar.ts";
import { verdict } from "../results/verdict.ts";
import { RUN_FORMAT } from "../store/checkpoint_group.ts";
import type { DrawGroup, DrawLedger } from "../store/draw_ledger.ts";
import { DrawReader } from "../store/draw_reader.ts";
import { removeDurably, writeDurably } from "../store/durable.ts";
import { VERSION } from "../version.ts";
import { summariseTerms } from "./findings.ts";
import type { OpenRun } from "./open_run.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { FILES } from "../run/record.ts";
import { releaseMemory } from "../engine/release.ts";
import type { Summary, TermResult } from "../run/summary.ts";

async function writeCombinations(
  { folder, problem: { combinations, data: { space } } }: OpenRun,
  draws: DrawReader,
  { signal }: RuntimeOptions,
): Promise<void> {
  for (const [name, combination] of combinations) {
    const { mean, sd } = await summariseCombination(
      draws,
      combination,
      space.voxels.length,
      signal,
    );
    await writeMaps(folder, space, name, {
      mean,
      sd,
      z: mean.map((value, v) => value / sd[v] || 0),
    });
  }
}

async function summariseScalars(
  draws: DrawReader,
  { variables }: DrawLedger,
  group: DrawGroup,
): Promise<[string, ScalarSummary][]> {
  const summaries: [string, ScalarSummary][] = [];
  for (const { name, size, group: own } of draws.draws ? variables : []) {
    if (own !== group || size !== undefined) continue;
    summaries.push([name, summariseScalar(await draws.readScalar(group, name))]);
  }
  return summaries;
}

function termResult({ summary, unit }: ReportTerm): TermResult {
  const { term, detectedVoxels, regions, growingVolume, fadingVolume, diagnostics } = summary;
  const volumes = { growingVolume, fadingVolume };
  return { ...term, unit, detectedVoxels, regions: regions.length, ...volumes, ...diagnostics };
}

/** `summary.json` is removed first and written last, so it vouches for the other outputs. */
export async function writeOutputs(
  run: OpenRun,
  ledger: DrawLedger,
  outputs: "all" | "report",
  options: RuntimeOptions,
): Promise<Summary> {
  const { folder, record, problem, warnings } = run;
  const { data: { space }, scans, methods, traces } = problem;
  const draws = new DrawReader(folder, ledger);
  const terms = await summariseTerms(run, draws, options);
  const summaries = terms.map(({ summary }) => summary);

  if (outputs === "all") {
    await removeDurably(join(folder, FILES.summary));
    for (const summary of summaries) await writeMaps(folder, space, summary.term.key, summary);
    if (draws.draws > 0) await writeCombinations(run, draws, options);
    await writeDurably(join(folder, FILES.regions), regionsCsv(summaries));
    await releaseMemory();
  }
  const page = await renderReport({
    ...{ title: record.title, folder, space, scans, terms, draws, warnings, methods },
    plannedDraws: record.draws,
    scalars: draws.draws ? traces : [],
    signal: options.signal,
  });
  await writeDurably(join(folder, FILES.report), page);

  const { sentences, ...convergence } = verdict(summaries.map((term) => term.diagnostics), draws);
  const stats = await summariseScalars(draws, ledger, "sample_stats");
  const { fdr, minEffect } = record;
  const summary: Summary = {
    finished: draws.draws >= record.draws,
    ...convergence,
    verdict: sentences.join(" "),
    draws: draws.draws,
    shape: space.grid.shape,
    terms: terms.map(termResult),
    parameters: Object.fromEntries(await summariseScalars(draws, ledger, "posterior")),
    sampler: Object.fromEntries(stats.map(([name, { mean }]) => [name, definedOrNull(mean)])),
    warnings,
    settings: { ...record.import, ...record.settings, draws: record.draws, fdr, minEffect },
    versions: { pingmap: VERSION, deno: Deno.version.deno, format: RUN_FORMAT },
    inputs: run.prepared.store.inputs,
  };
  const text = JSON.stringify(summary, null, 2) + "\n";
  if (outputs === "all") await writeDurably(join(folder, FILES.summary), text);
  return summary;
}

/** Writes what there is to see before sampling: the mask, the first look and a report of them. */
export async function writePrepared(run: OpenRun, options: RuntimeOptions): Promise<void> {
  const { folder, record, problem: { data: { space }, scans, methods }, warnings } = run;
  const draws = { chains: record.settings.chains, draws: 0, readScalar: () => Promise.resolve([]) };
  const page = await renderReport({
    ...{ title: record.title, folder, space, scans, terms: [], draws, warnings, methods },
    ...{ plannedDraws: record.draws, scalars: [], signal: options.signal },
  });
  await writeDurably(join(folder, FILES.report), page);
}
