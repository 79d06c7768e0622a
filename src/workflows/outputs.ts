/** Writes a run's maps, regions, report and summary from its committed draws. */
import { join } from "node:path";
import { releaseMemory } from "../engine/release.ts";
import { contrastOf, type ReportTerm } from "../report/input.ts";
import { renderReport } from "../report/report.ts";
import { describeFlag } from "../report/tally.ts";
import {
  applyJudgements,
  countKinds,
  listRegions,
  type Reading,
  type RegionList,
  tally,
} from "../results/reading.ts";
import { definedOrNull, type ScalarSummary, summariseScalar } from "../results/scalar.ts";
import { findSides } from "../results/side.ts";
import { verdict } from "../results/verdict.ts";
import { type RuntimeOptions, warnerOf } from "../run/options.ts";
import { type CheckpointRecord, FILES } from "../run/record.ts";
import {
  goalOf,
  referencesOf,
  type Summary,
  type TermResult,
  writeSummary,
} from "../run/summary.ts";
import { readJudgements, writeRegionList, writeTables } from "../run/verdicts.ts";
import { solveWarnings } from "../sampler/lattice/mover.ts";
import { RUN_FORMAT } from "../store/checkpoint_group.ts";
import type { DrawGroup, DrawLedger } from "../store/draw_ledger.ts";
import { DrawReader } from "../store/draw_reader.ts";
import { removeDurably, writeDurably } from "../store/durable.ts";
import { VERSION } from "../version.ts";
import { refreshBatch } from "./batch/cohort.ts";
import { summariseTerms } from "./findings.ts";
import type { OpenRun } from "./open_run.ts";
import { writeFirstMaps, writeFittedMaps } from "./output_maps.ts";
import { doubtsOf, isOverVisits, reportBasis } from "./report_basis.ts";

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

function termResult(reported: ReportTerm, reading: Reading): TermResult {
  const { summary, unit, overVisits } = reported;
  const contrast = contrastOf(reported);
  const { term, detectedVoxels, regions, growingVolume, fadingVolume, listing } = summary;
  return {
    ...{ ...term, unit, detectedVoxels, regions: regions.length, growingVolume, fadingVolume },
    ...{ ...summary.diagnostics, overVisits, ...(contrast && { contrast }) },
    ...(listing && {
      kinds: countKinds(regions),
      regionFdr: listing.regionFdr,
      candidates: listing.candidates.length,
      typicalLimit: listing.typicalLimit,
    }),
    ...tally(reading, term.name, !!listing),
  };
}

async function regionsOf(
  { record, prepared, problem: { data: { space }, scans } }: OpenRun,
  terms: readonly ReportTerm[],
): Promise<RegionList> {
  const summaries = terms.map((term) => ({ ...term.summary, contrast: contrastOf(term) }));
  const contents = record.digest ?? prepared.store.inputs.map(({ sha256 }) => sha256);
  const scan = summaries.length > 0 && new Float32Array(space.voxels.length);
  if (scan) await scans.read(0, scan);
  return listRegions(
    space,
    [record.title, contents],
    summaries,
    scan ? findSides(space, scan) : null,
  );
}

/** `summary.json` is removed first and written last, so it vouches for the other outputs. */
export async function writeOutputs(
  run: OpenRun,
  { ledger, chains }: CheckpointRecord,
  outputs: "all" | "report",
  options: RuntimeOptions,
  summarised?: readonly ReportTerm[],
): Promise<Summary> {
  const { folder, record, problem } = run;
  const rough = solveWarnings(chains);
  rough.forEach((message) => warnerOf(options)(message));
  const warnings = [...run.warnings, ...rough];
  const judgements = await readJudgements(folder);
  const draws = new DrawReader(folder, ledger);
  const terms = (summarised ?? await summariseTerms(run, draws, options)).map((term) => (
    { ...term, overVisits: isOverVisits(run, term.summary.term.key) }
  ));
  const summaries = terms.map(({ summary }) => summary);
  const list = await regionsOf(run, terms);
  const reading = applyJudgements(list, judgements);

  const files: string[] = [FILES.report];
  if (outputs === "all") {
    await removeDurably(join(folder, FILES.summary));
    files.push(
      ...await writeFirstMaps(run),
      ...await writeFittedMaps(run, terms, draws, options),
      ...await writeTables(folder, reading, summaries.some(({ listing }) => listing)),
      await writeRegionList(folder, list),
    );
    await releaseMemory();
  }
  const page = await renderReport({
    ...await reportBasis({ ...run, warnings }, outputs === "all", options),
    ...{ terms, draws, reading, scalars: draws.draws ? problem.traces : [] },
  });
  await writeDurably(join(folder, FILES.report), page);

  const { sentences, ...convergence } = verdict(summaries.map((term) => term.diagnostics), {
    ...draws,
    mostDraws: record.mostDraws,
  });
  const stats = await summariseScalars(draws, ledger, "sample_stats");
  const doubts = doubtsOf(run);
  const summary: Summary = {
    finished: draws.draws >= record.draws,
    ...convergence,
    verdict: sentences.join(" "),
    draws: draws.draws,
    shape: problem.data.space.grid.shape,
    terms: terms.map((term) => termResult(term, reading)),
    ...referencesOf(record.study),
    parameters: Object.fromEntries(await summariseScalars(draws, ledger, "posterior")),
    sampler: Object.fromEntries(stats.map(([name, { mean }]) => [name, definedOrNull(mean)])),
    warnings: [...new Set([...doubts, ...warnings])],
    doubts,
    settings: { ...record.import, ...record.settings, ...goalOf(record) },
    versions: { pingmap: VERSION, deno: Deno.version.deno, format: RUN_FORMAT },
    files,
    inputs: run.prepared.store.inputs,
  };
  if (outputs === "all") {
    await writeSummary(folder, summary);
    await refreshBatch(folder, summary);
  }
  for (const flag of reading.flags) warnerOf(options)(describeFlag(flag));
  return summary;
}

/** Writes what there is to see before sampling: the mask, the first look and a report of them. */
export async function writePrepared(run: OpenRun, options: RuntimeOptions): Promise<void> {
  const { folder, record: { settings: { chains } } } = run;
  await writeFirstMaps(run);
  const page = await renderReport({
    ...await reportBasis(run, true, options),
    ...{ terms: [], scalars: [], reading: applyJudgements(await regionsOf(run, []), []) },
    draws: { chains, draws: 0, readScalar: () => Promise.resolve([]) },
  });
  await writeDurably(join(folder, FILES.report), page);
  await releaseMemory();
}
