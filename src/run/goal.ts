/** What a run is to end with: how a user changes that, and how it grows until the run has converged. */
import type { MapDiagnostics } from "../results/summarise.ts";
import { shortfall, verdict } from "../results/verdict.ts";
import type { ResumeOptions } from "./options.ts";
import type { RunRecord } from "./record.ts";

/** Each further look at convergence is after this many times the draws, at the least and the most. */
const GROWTH = { least: 1.4, most: 2.5 };

/** What is not given stays as it was. A length that is given is final. */
export function withGoal(record: RunRecord, options: ResumeOptions): RunRecord {
  const { draws, fdr = record.fdr, minEffect = record.minEffect, regionFdr } = options;
  const { mostDraws: _, ...fixed } = record;
  return {
    ...(draws === undefined ? record : { ...fixed, draws }),
    ...(record.regionFdr !== undefined && regionFdr !== undefined && { regionFdr }),
    fdr,
    minEffect,
  };
}

/** The draws to go on to, given those of the present goal. It depends on nothing but them. */
export function nextGoal(record: RunRecord, terms: readonly MapDiagnostics[]): number {
  const { draws, mostDraws = draws, settings: { chains } } = record;
  if (draws >= mostDraws || verdict(terms, { chains, draws }).converged) return draws;
  const factor = Math.min(GROWTH.most, Math.max(GROWTH.least, 1.15 * shortfall(terms)));
  return Math.min(mostDraws, Math.ceil(draws * factor / 10) * 10);
}
