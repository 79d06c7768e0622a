/** Says in plain sentences whether a run converged, and what to do if it did not. */
import type { MapDiagnostics } from "./summarise.ts";

export const MAX_RHAT = 1.05;
export const MIN_ESS = 100;

export interface Verdict {
  readonly converged: boolean;
  /** The worst over the terms of R-hat's 99th percentile, and of the median bulk ESS. */
  readonly rhat: number | null;
  readonly ess: number | null;
  readonly sentences: readonly string[];
}

interface RunSize {
  readonly chains: number;
  /** Kept in each chain. */
  readonly draws: number;
  /** The cap, for a run that goes on until it has converged. */
  readonly mostDraws?: number;
  /** The run folder, as the suggested command should name it. */
  readonly folder?: string;
}

function worst(values: (number | null)[], pick: (...values: number[]) => number): number | null {
  const defined = values.filter((value) => value !== null);
  return defined.length === values.length && defined.length > 0 ? pick(...defined) : null;
}

function worstRegion(terms: readonly MapDiagnostics[]): number {
  return Math.max(1, ...terms.map(({ regionRhat }) => regionRhat ?? 1));
}

/** By what factor the draws fall short. R-hat's excess over 1 and 1 / ESS both fall as 1 / draws. */
export function shortfall(terms: readonly MapDiagnostics[]): number {
  const rhat = Math.max(worstRegion(terms), worst(terms.map((term) => term.rhat99), Math.max) ?? 1);
  const ess = worst(terms.map((term) => term.essBulk), Math.min) ?? MIN_ESS;
  return Math.max((rhat - 1) / (MAX_RHAT - 1), MIN_ESS / ess);
}

/** The forecast is rough, so it is capped. */
function suggestedDraws(draws: number, terms: readonly MapDiagnostics[]): number {
  const factor = Math.min(Math.max(1.25 * shortfall(terms), 1.5), 10);
  return Math.max(200, Math.ceil(draws * factor / 100) * 100);
}

/** With the folder quoted for a shell, if it needs to be. */
export function resumeCommand(folder: string): string {
  const word = /^[\w./-]+$/.test(folder) ? folder : `'${folder.replaceAll("'", `'\\''`)}'`;
  return `pingmap resume ${word}`;
}

/** Figures are rounded towards failing, so that one just short of its limit does not print as it. */
function shown(rhat: number): string {
  return Number.isFinite(rhat) ? (Math.ceil(rhat * 1000 - 1e-9) / 1000).toFixed(3) : "∞";
}

function figures(rhat: number, ess: number): string {
  return `The 99th percentile of R-hat is ${
    shown(rhat)
  } (it should be at most ${MAX_RHAT}), and the ` +
    `median effective sample size is ${Math.floor(ess)} (it should be at least ${MIN_ESS}).`;
}

/** A run has converged when every one of its terms has. */
export function verdict(terms: readonly MapDiagnostics[], run: RunSize): Verdict {
  const rhat = worst(terms.map((term) => term.rhat99), Math.max);
  const ess = worst(terms.map((term) => term.essBulk), Math.min);
  const measured = rhat !== null && ess !== null;
  const regionRhat = worstRegion(terms);
  const converged = measured && rhat <= MAX_RHAT && regionRhat <= MAX_RHAT && ess >= MIN_ESS;
  const sentences = [
    converged ? "The run has converged." : "The run has not converged.",
    measured ? figures(rhat, ess) : "There are too few distinct draws to measure convergence.",
  ];
  if (measured && regionRhat > MAX_RHAT) {
    sentences.push(`The mean change of a region has an R-hat of ${shown(regionRhat)}.`);
  }
  if (run.chains === 1) {
    sentences.push("A single chain can be stuck without showing it; two or more are safer.");
  }
  if (!converged) {
    if (run.draws === run.mostDraws) {
      sentences.push(`It stopped at the cap of ${run.mostDraws} draws a chain.`);
    }
    const draws = suggestedDraws(run.draws, terms);
    const command = `${resumeCommand(run.folder ?? "RUN")} --draws ${draws}`;
    sentences.push(`Do not rely on its maps yet. Lengthen it with \`${command}\`.`);
  }
  return { converged, rhat, ess, sentences };
}
