/**
 * Rank-normalised R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and
 * Bürkner 2021), built to run on every voxel: one sort a quantity, and no allocation.
 */
import { SplitChains } from "./diagnostics_split.ts";
import { normalQuantile } from "./normal.ts";
import { sortedQuantile, Sorter } from "./order.ts";

/**
 * Summarises one quantity at a time: `load` its draws, then ask only for what is needed.
 * Whatever the draws leave undefined (too few, all equal, not finite) is NaN.
 */
export class Diagnostics {
  mean = NaN;
  sd = NaN;
  readonly #sorter: Sorter;
  readonly #split: SplitChains;
  /** Normal scores by twice the zero-based rank, since ties give half ranks. */
  readonly #scores: Float64Array;
  readonly #work: Float64Array;
  readonly #distances: Float64Array;
  readonly #foldedOrder: Int32Array;

  constructor(chains: number, draws: number) {
    const total = chains * draws;
    this.#sorter = new Sorter(total);
    this.#split = new SplitChains(chains, draws);
    this.#scores = Float64Array.from(
      { length: 2 * total - 1 },
      (_, twice) => normalQuantile((twice / 2 + 5 / 8) / (total + 1 / 4)),
    );
    this.#work = new Float64Array(total);
    this.#distances = new Float64Array(total);
    this.#foldedOrder = new Int32Array(total);
  }

  /** Takes the draws of one quantity, chain after chain. */
  load(values: Float64Array): void {
    let sum = 0;
    for (let i = 0; i < values.length; i++) sum += values[i] - values[0];
    const mean = values[0] + sum / values.length;
    let squares = 0;
    for (let i = 0; i < values.length; i++) squares += (values[i] - mean) * (values[i] - mean);
    this.mean = mean;
    this.sd = Math.sqrt(squares / (values.length - 1));
    this.#sorter.sort(values);
  }

  quantile(probability: number): number {
    return sortedQuantile(this.#sorter.sorted, probability);
  }

  /** The larger of the bulk R-hat, which compares locations, and the folded, which compares scales. */
  rhat(): number {
    if (!(this.sd > 0)) return NaN;
    const bulk = this.#split.rhat(this.#normalise(this.#sorter.sorted, this.#sorter.order));
    this.#fold();
    const folded = this.#split.rhat(this.#normalise(this.#distances, this.#foldedOrder));
    return folded > bulk ? folded : bulk;
  }

  bulkEss(): number {
    if (!(this.sd > 0)) return NaN;
    return this.#split.ess(this.#normalise(this.#sorter.sorted, this.#sorter.order));
  }

  /** The smaller of the effective sample sizes of the 5% and 95% quantiles. */
  tailEss(): number {
    if (!(this.sd > 0)) return NaN;
    return Math.min(this.#quantileEss(0.05), this.#quantileEss(0.95));
  }

  #quantileEss(probability: number): number {
    const { sorted, order } = this.#sorter;
    const limit = this.quantile(probability);
    for (let i = 0; i < order.length; i++) this.#work[order[i]] = sorted[i] <= limit ? 1 : 0;
    return this.#split.ess(this.#work);
  }

  /** Each draw's normal score, in the order of drawing. Ties share their mean rank. */
  #normalise(sorted: Float64Array, order: Int32Array): Float64Array {
    const work = this.#work;
    const scores = this.#scores;
    for (let first = 0; first < order.length;) {
      let last = first;
      while (last + 1 < order.length && sorted[last + 1] === sorted[first]) last++;
      const score = scores[first + last];
      while (first <= last) work[order[first++]] = score;
    }
    return work;
  }

  /** Sorts the distances from the median by merging inwards from both ends of the sorted draws. */
  #fold(): void {
    const { sorted, order } = this.#sorter;
    const distances = this.#distances;
    const foldedOrder = this.#foldedOrder;
    const centre = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
    for (let low = 0, high = sorted.length - 1; low <= high;) {
      // Arithmetic instead of a branch, which would be mispredicted half of the time.
      const takeLow = Number(centre - sorted[low] > sorted[high] - centre);
      const taken = high + takeLow * (low - high);
      distances[high - low] = Math.abs(sorted[taken] - centre);
      foldedOrder[high - low] = order[taken];
      low += takeLow;
      high -= 1 - takeLow;
    }
  }
}
