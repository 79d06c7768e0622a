/** What a run's draws say of each term. */
import { releaseMemory } from "../engine/release.ts";
import type { LesionLook } from "../prepare/look/first_look.ts";
import type { ReportTerm } from "../report/input.ts";
import { neededScore, type Proposal } from "../results/lesion_list.ts";
import { type Listing, summariseTerm, type TermSummary } from "../results/summarise.ts";
import { DEFAULTS } from "../run/defaults.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { blockBytes } from "../run/resources.ts";
import type { DrawReader } from "../store/draw_reader.ts";
import type { OpenRun } from "./open_run.ts";

/** Where no lesion could be found, the limit is this many times the tissue's intensity. */
const HIGHEST_LIMIT = 10;

function proposalOf({ record }: OpenRun, { candidates, rates, tissue }: LesionLook): Proposal {
  const { terms: [term], times } = record.study;
  const values = term.kind === "scalar" ? term.values : [];
  const [first, last] = [Math.min, Math.max].map((pick) =>
    times!.values.indexOf(pick(...times!.values))
  );
  const range = (Math.sign(values[last] - values[first]) || 1) *
    (Math.max(...values) - Math.min(...values));
  const regionFdr = record.regionFdr ?? DEFAULTS.regionFdr;
  return { candidates, rates, regionFdr, slopePerPercent: tissue / 100 / range };
}

async function listingOf(
  summary: TermSummary,
  look: LesionLook,
  proposal: Proposal,
): Promise<Listing> {
  const needed = neededScore(proposal);
  const limitAt = (sensitivity: number): number =>
    Math.min(needed / sensitivity, HIGHEST_LIMIT * look.tissue);
  const limit = new Float32Array(summary.mean.length);
  await look.readSensitivity(limit);
  for (let i = 0; i < limit.length; i++) limit[i] = limitAt(limit[i]);
  const typicalLimit = 100 * limitAt(look.typicalSensitivity) / look.tissue;
  return { regionFdr: proposal.regionFdr, candidates: summary.unlisted, limit, typicalLimit };
}

export async function summariseTerms(
  run: OpenRun,
  draws: DrawReader,
  options: RuntimeOptions,
): Promise<ReportTerm[]> {
  const { record, problem, prepared } = run;
  const { signal, onProgress } = options;
  const memoryBytes = blockBytes(problem.workload, options);
  const look = prepared.look?.lesions;
  const proposal = look ? proposalOf(run, look) : undefined;
  const terms: ReportTerm[] = [];
  for (const { key, name, unit, predictor, defaultMinEffect } of draws.draws ? problem.terms : []) {
    onProgress?.({ stage: "summarise", done: terms.length, total: problem.terms.length });
    const term = { key, name, minEffect: record.minEffect ?? await defaultMinEffect(draws) };
    const settings = { fdr: record.fdr, proposal, memoryBytes, signal };
    const summary = await summariseTerm(draws, problem.data.space, term, settings);
    const listing = look && proposal && await listingOf(summary, look, proposal);
    terms.push({ summary: listing ? { ...summary, listing } : summary, predictor, unit });
    await releaseMemory();
  }
  if (terms.length > 0) {
    onProgress?.({ stage: "summarise", done: terms.length, total: terms.length });
  }
  return terms;
}
