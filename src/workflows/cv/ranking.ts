/** Compares candidates by their squared errors on the rows left out. */
import type { Candidate } from "./plan.ts";

/** How well one candidate predicts. Standard errors treat groups, not rows, as independent. */
export interface CandidateScore extends Candidate {
  /** The mean over the rows of the squared error; for a scan, that is its mean over the mask. */
  readonly mse: number;
  readonly se: number;
  /** The excess over the best candidate. Its standard error is paired, and is the one to judge by. */
  readonly excess: number;
  readonly excessSe: number;
}

/** The mean over the rows, with its cluster-robust standard error. */
export function clusteredMean(
  values: readonly number[],
  groups: readonly number[],
): [mean: number, se: number] {
  const mean = values.reduce((a, b) => a + b) / values.length;
  const totals = [...Map.groupBy(values, (_, row) => groups[row]).values()]
    .map((own) => own.reduce((sum, value) => sum + value - mean, 0));
  const squares = totals.reduce((sum, total) => sum + total * total, 0);
  return [mean, Math.sqrt(squares * totals.length / (totals.length - 1)) / values.length];
}

/** `errors` has each candidate's squared error in each row. */
export function rank(
  candidates: readonly Candidate[],
  errors: readonly number[][],
  groups: readonly number[],
): CandidateScore[] {
  const means = errors.map((own) => clusteredMean(own, groups));
  const best = errors[means.findIndex(([mean]) => means.every(([other]) => mean <= other))];
  return candidates.map((candidate, i) => {
    const [excess, excessSe] = clusteredMean(
      errors[i].map((error, row) => error - best[row]),
      groups,
    );
    return { ...candidate, mse: means[i][0], se: means[i][1], excess, excessSe };
  });
}
