/** R-hat and effective sample size of chains cut in half, before any rank normalisation. */

/** Works on samples of one shape, chain after chain, without allocating. NaN means undefined. */
export class SplitChains {
  /** Draws in each half. The middle draw of an odd chain is left out. */
  readonly #length: number;
  readonly #starts: Int32Array;
  readonly #means: Float64Array;
  /** The mean variance within halves, and the estimate of the posterior's variance. */
  #within = NaN;
  #pooled = NaN;

  constructor(chains: number, draws: number) {
    this.#length = draws >> 1;
    this.#means = new Float64Array(2 * chains);
    this.#starts = Int32Array.from(
      { length: 2 * chains },
      (_, half) => (half >> 1) * draws + (half & 1) * (draws - this.#length),
    );
  }

  /** Overwrites `values`. Infinite when the halves are constant and differ. */
  rhat(values: Float64Array): number {
    if (this.#length < 2) return NaN;
    this.#centre(values);
    return Math.sqrt(this.#pooled / this.#within);
  }

  /** Overwrites `values`. Sums correlations by Geyer's initial monotone sequence, as Stan does. */
  ess(values: Float64Array): number {
    if (this.#length < 3) return NaN;
    this.#centre(values);
    if (!(this.#pooled > 0)) return NaN;
    let even = 1;
    let pair = even + this.#correlation(values, 1);
    let smallest = pair;
    let time = -1;
    for (let lag = 2; lag < this.#length - 3 && pair > 0; lag += 2) {
      smallest = Math.min(smallest, pair);
      time += 2 * smallest;
      even = this.#correlation(values, lag);
      pair = even + this.#correlation(values, lag + 1);
    }
    // Halves too short for a second pair of lags have only the first to go by.
    time = time === -1 && pair > 0 ? 2 * pair - 1 : time + (pair >= 0 ? even : Math.max(even, 0));
    const total = this.#starts.length * this.#length;
    return total / Math.max(time, 1 / Math.log10(total));
  }

  /** Subtracts each half's mean, and finds the variances. */
  #centre(values: Float64Array): void {
    const length = this.#length;
    const means = this.#means;
    let squares = 0;
    let grandMean = 0;
    for (let half = 0; half < means.length; half++) {
      const start = this.#starts[half];
      // Summing offsets from the first draw makes a constant half's variance exactly zero.
      const first = values[start];
      let sum = 0;
      for (let i = start; i < start + length; i++) sum += values[i] - first;
      const mean = first + sum / length;
      for (let i = start; i < start + length; i++) {
        const deviation = values[i] - mean;
        values[i] = deviation;
        squares += deviation * deviation;
      }
      means[half] = mean;
      grandMean += mean / means.length;
    }
    let between = 0;
    for (let half = 0; half < means.length; half++) between += (means[half] - grandMean) ** 2;
    this.#within = squares / (means.length * (length - 1));
    this.#pooled = squares / (means.length * length) + between / (means.length - 1);
  }

  #correlation(centred: Float64Array, lag: number): number {
    const starts = this.#starts;
    let sum = 0;
    for (let half = 0; half < starts.length; half++) {
      const end = starts[half] + this.#length - lag;
      for (let i = starts[half]; i < end; i++) sum += centred[i] * centred[i + lag];
    }
    return 1 - (this.#within - sum / (starts.length * this.#length)) / this.#pooled;
  }
}
