/** Writes a run's maps, regions, report and summary from its committed draws. */
import { join } from "node:path";
import { type RegionRow, regionsCsv } from "../results/regions_csv.ts";
import { findSides } from "../results/side.ts";
import { KINDS } from "../report/words.ts";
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
import { goalOf, type Summary, type TermResult } from "../run/summary.ts";
import { writeFirstMaps, writeFittedMaps } from "./output_maps.ts";

const CANDIDATES = "candidates.csv";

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

function termResult({ summary, unit, predictor }: ReportTerm, { problem }: OpenRun): TermResult {
  const { term, detectedVoxels, regions, growingVolume, fadingVolume, diagnostics } = summary;
  const volumes = { growingVolume, fadingVolume };
  const { listing } = summary;
  const kinds = KINDS.map((
    kind,
  ) => [kind, regions.filter((it) => it.lesion?.kind === kind).length]);
  return {
    ...{ ...term, unit, detectedVoxels, regions: regions.length, ...volumes, ...diagnostics },
    overVisits: !!problem.scans.times && ["number", "spline"].includes(predictor.kind),
    ...(listing && {
      kinds: Object.fromEntries(kinds),
      candidates: listing.candidates.length,
      typicalLimit: listing.typicalLimit,
    }),
  };
}

/** Writes the listed regions and those just under the line, and returns the files' names. */
async function writeTables(
  { folder, problem: { data: { space }, scans } }: OpenRun,
  terms: readonly ReportTerm[],
): Promise<string[]> {
  const scan = new Float32Array(space.voxels.length);
  await scans.read(0, scan);
  const sideOf = findSides(space, scan);
  const table = (listed: boolean): string =>
    regionsCsv(
      terms.flatMap(({ summary: { term, regions, listing } }) =>
        (listed ? regions : listing?.candidates ?? []).map((region): RegionRow => (
          { ...region, term: term.name, side: sideOf?.(region.centre) }
        ))
      ),
    );
  await writeDurably(join(folder, FILES.regions), table(true));
  if (!terms.some(({ summary }) => summary.listing)) {
    await removeDurably(join(folder, CANDIDATES));
    return [FILES.regions];
  }
  await writeDurably(join(folder, CANDIDATES), table(false));
  return [FILES.regions, CANDIDATES];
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

  const files: string[] = [FILES.report];
  if (outputs === "all") {
    await removeDurably(join(folder, FILES.summary));
    files.push(...await writeFirstMaps(run));
    files.push(...await writeFittedMaps(run, summaries, draws, options));
    files.push(...await writeTables(run, terms));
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
  const summary: Summary = {
    finished: draws.draws >= record.draws,
    ...convergence,
    verdict: sentences.join(" "),
    draws: draws.draws,
    shape: space.grid.shape,
    terms: terms.map((term) => termResult(term, run)),
    parameters: Object.fromEntries(await summariseScalars(draws, ledger, "posterior")),
    sampler: Object.fromEntries(stats.map(([name, { mean }]) => [name, definedOrNull(mean)])),
    warnings,
    settings: { ...record.import, ...record.settings, ...goalOf(record) },
    versions: { pingmap: VERSION, deno: Deno.version.deno, format: RUN_FORMAT },
    files,
    inputs: run.prepared.store.inputs,
  };
  const text = JSON.stringify(summary, null, 2) + "\n";
  if (outputs === "all") await writeDurably(join(folder, FILES.summary), text);
  return summary;
}

/** Writes what there is to see before sampling: the mask, the first look and a report of them. */
export async function writePrepared(run: OpenRun, options: RuntimeOptions): Promise<void> {
  const { folder, record, problem: { data: { space }, scans, methods }, warnings } = run;
  await writeFirstMaps(run);
  const draws = { chains: record.settings.chains, draws: 0, readScalar: () => Promise.resolve([]) };
  const page = await renderReport({
    ...{ title: record.title, folder, space, scans, terms: [], draws, warnings, methods },
    ...{ plannedDraws: record.draws, scalars: [], signal: options.signal },
  });
  await writeDurably(join(folder, FILES.report), page);
}
