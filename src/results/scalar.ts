/** Posterior summaries of single numbers. */
import { Diagnostics } from "../math/diagnostics.ts";

/** The quantiles that bound every credible interval. */
export const LOWER = 0.025;
export const UPPER = 0.975;

/** A diagnostic is null where the draws do not define it: too few, or all equal. */
export interface ScalarSummary {
  readonly mean: number;
  readonly sd: number;
  readonly lower: number;
  readonly upper: number;
  readonly rhat: number | null;
  readonly essBulk: number | null;
  readonly essTail: number | null;
}

/** A diagnostic as it is reported. */
export function definedOrNull(value: number): number | null {
  return Number.isNaN(value) ? null : value;
}

/** Summarises one series a chain. Longer chains are cut to the shortest, which must have a draw. */
export function summariseScalar(series: readonly Float64Array[]): ScalarSummary {
  const draws = Math.min(...series.map((chain) => chain.length));
  if (series.length === 0 || draws === 0) throw new RangeError("There are no draws to summarise.");
  const values = new Float64Array(series.length * draws);
  series.forEach((chain, index) => values.set(chain.subarray(0, draws), index * draws));
  const diagnostics = new Diagnostics(series.length, draws);
  diagnostics.load(values);
  return {
    mean: diagnostics.mean,
    sd: values.length > 1 ? diagnostics.sd : 0,
    lower: diagnostics.quantile(LOWER),
    upper: diagnostics.quantile(UPPER),
    rhat: definedOrNull(diagnostics.rhat()),
    essBulk: definedOrNull(diagnostics.bulkEss()),
    essTail: definedOrNull(diagnostics.tailEss()),
  };
}
