/** The colour scale of an effect. */
import { quantile } from "../math/order.ts";
import type { TermSummary } from "../results/summarise.ts";

/** With nothing detected, the scale ends at this many typical errors, so that noise stays faint. */
const QUIET = 8;

/** The effect that gets the full colour. */
export function colourLimit({ mean, sd, detected, term }: TermSummary): number {
  const strong = quantile(mean.filter((_, v) => detected[v] !== 0).map(Math.abs), 0.9);
  const largest = mean.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0);
  const typicalError = sd.reduce((sum, value) => sum + (value || 0), 0) / sd.length;
  const limit = strong || Math.max(largest, 2 * term.minEffect, QUIET * typicalError) || 1;
  return Number(limit.toPrecision(2));
}
