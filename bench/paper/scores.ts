/** The figures of the paper's tables, for one fit. */
import { sortedQuantile } from "../../src/math/order.ts";
import { LOWER, UPPER } from "../../src/results/scalar.ts";
import type { Estimate } from "../comparators/estimate.ts";
import { seriesOf } from "../../tests/sampler/in_memory.ts";

export interface Scores {
  readonly mse: number;
  /** Where the truth is zero. */
  readonly mseAtZero: number;
  readonly truePositive: number;
  readonly falsePositive: number;
  /** Null for a method with no intervals. */
  readonly coverage: number | null;
}

/** Posterior means and 95% intervals of several coefficients of one size, end to end. */
export function posteriorEstimate(coefficients: readonly Float64Array[][], size: number): Estimate {
  const sorted = coefficients.flatMap((chains) =>
    Array.from(
      { length: size },
      (_, v) => Float64Array.from(seriesOf(chains, v, size).flatMap((own) => [...own])).sort(),
    )
  );
  const [lower, upper] = [LOWER, UPPER].map((p) => sorted.map((draws) => sortedQuantile(draws, p)));
  return {
    mean: sorted.map((draws) => draws.reduce((a, b) => a + b) / draws.length),
    flagged: lower.map((low, v) => Number(low > 0 || upper[v] < 0)),
    interval: { lower, upper },
  };
}

export function score({ mean, flagged, interval }: Estimate, truth: readonly number[]): Scores {
  const all = [...truth.keys()];
  const [zeros, signal] = [true, false].map((zero) => all.filter((v) => (truth[v] === 0) === zero));
  const average = (sites: number[], value: (v: number) => number): number =>
    sites.reduce((sum, v) => sum + value(v), 0) / sites.length;
  const error = (v: number): number => (mean[v] - truth[v]) ** 2;
  return {
    mse: average(all, error),
    mseAtZero: average(zeros, error),
    truePositive: average(signal, (v) => flagged[v]),
    falsePositive: average(zeros, (v) => flagged[v]),
    coverage: interval
      ? average(all, (v) => Number(interval.lower[v] <= truth[v] && truth[v] <= interval.upper[v]))
      : null,
  };
}
