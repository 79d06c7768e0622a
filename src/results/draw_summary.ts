/** What the maps need of one voxel's draws. It keeps only the two tails in order, and allocates nothing. */

export class DrawSummary {
  mean = NaN;
  sd = NaN;
  /** The quantiles at `tail` and 1 − `tail`, interpolated as NumPy and R do by default. */
  lower = NaN;
  upper = NaN;
  /** The draws above 0, and those beyond the least effect on the side where the mean lies. */
  positive = 0;
  beyond = 0;
  /** The least draws, and the least of their negatives, ascending. */
  readonly #least: Float64Array;
  readonly #greatest: Float64Array;
  readonly #position: number;

  constructor(total: number, tail: number) {
    this.#position = tail * (total - 1);
    this.#least = new Float64Array(Math.ceil(this.#position) + 1);
    this.#greatest = new Float64Array(this.#least.length);
  }

  load(draws: Float64Array, minEffect: number): void {
    const least = this.#least.fill(Infinity), greatest = this.#greatest.fill(Infinity);
    const last = least.length - 1, first = draws[0];
    let sum = 0, positive = 0;
    for (let i = 0, low = Infinity, high = -Infinity; i < draws.length; i++) {
      const value = draws[i];
      sum += value - first;
      positive += +(value > 0);
      if (value < low) low = insert(least, last, value);
      if (value > high) high = -insert(greatest, last, -value);
    }
    const mean = first + sum / draws.length, sign = Math.sign(mean);
    let squares = 0, beyond = 0;
    for (let i = 0; i < draws.length; i++) {
      squares += (draws[i] - mean) * (draws[i] - mean);
      beyond += +(sign * draws[i] > minEffect);
    }
    this.mean = mean;
    this.sd = Math.sqrt(squares / (draws.length - 1));
    this.lower = this.#quantile(least);
    this.upper = 0 - this.#quantile(greatest);
    this.positive = positive;
    this.beyond = beyond;
  }

  #quantile(tail: Float64Array): number {
    const below = tail[Math.floor(this.#position)], above = tail[tail.length - 1];
    return below === above ? below : below + (this.#position % 1) * (above - below);
  }
}

/** Puts a value in its place, dropping the largest, and returns the largest that is left. */
function insert(sorted: Float64Array, last: number, value: number): number {
  let place = last;
  for (; place > 0 && sorted[place - 1] > value; place--) sorted[place] = sorted[place - 1];
  sorted[place] = value;
  return sorted[last];
}
