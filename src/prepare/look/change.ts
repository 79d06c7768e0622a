/**
 * The change at each voxel, smoothed to one width, less that of its surround. Lesions are not linear in
 * time, so beside the trend it takes the best step between two visits, and the best stretch of visits
 * that differs from the rest.
 */
import { localMean } from "../correct/least_squares.ts";
import { medianSize } from "../correct/robust.ts";
import type { Visit, Visits } from "./visits.ts";

/** A visit surely differs where its smoothed deviation is this many times the median one. */
const SURE = 5;

/** What is diffuse, such as swelling or a ghost, is the mean in a window without the sure changes. */
export interface Surround {
  readonly window: number;
  readonly sure: Uint8Array;
}

export type Inspect = (deviation: Float32Array, visit: Visit) => void;

/** Masked vectors. Contrasts have the variance of one visit of weight 1. */
export interface Change {
  /** Along the term, and signed as its effect is. */
  readonly trend: Float32Array;
  /** The largest of the trend, the steps and the stretches, signed as the change at its onset. */
  readonly best: Float32Array;
  /** The visits' standard deviation; NaN where fewer than two have the voxel. */
  readonly spread: Float32Array;
}

/** Follows the running sum of the deviations. Its extremes are where the visits change. */
class Turns {
  readonly #sum: Float32Array;
  readonly #seen: Float32Array;
  /** The least and the greatest sum, and the weight that had been seen at each. */
  readonly #low: Float32Array;
  readonly #high: Float32Array;
  readonly #seenAtLow: Float32Array;
  readonly #seenAtHigh: Float32Array;

  constructor(readonly best: Float32Array, private readonly total: Float32Array) {
    [this.#sum, this.#seen, this.#low, this.#high, this.#seenAtLow, this.#seenAtHigh] = Array.from(
      { length: 6 },
      () => new Float32Array(best.length),
    );
  }

  add(deviation: Float32Array, weight: number): void {
    const { best, total } = this, low = this.#low, high = this.#high;
    for (let i = 0; i < best.length; i++) {
      if (Number.isNaN(deviation[i])) continue;
      const sum = this.#sum[i] += weight * deviation[i], seen = this.#seen[i] += weight;
      if (seen > 0.9999 * total[i]) continue;
      const step = -sum / Math.sqrt(seen * (1 - seen / total[i]));
      if (Math.abs(step) > Math.abs(best[i])) best[i] = step;
      if (sum < low[i]) low[i] = sum, this.#seenAtLow[i] = seen;
      if (sum > high[i]) high[i] = sum, this.#seenAtHigh[i] = seen;
    }
  }

  finish(): void {
    const { best, total } = this;
    for (let i = 0; i < best.length; i++) {
      if (this.#low[i] === 0 || this.#high[i] === 0) continue;
      const span = this.#seenAtHigh[i] - this.#seenAtLow[i], length = Math.abs(span);
      const stretch = (this.#high[i] - this.#low[i]) / Math.sqrt(length * (1 - length / total[i]));
      if (stretch > Math.abs(best[i])) best[i] = Math.sign(span) * stretch;
    }
  }
}

/** d(v): the slope of what is diffuse, from the deviations that it is shown. */
export class DiffuseSlope {
  readonly #slope: Float32Array;

  constructor(private readonly visits: Visits) {
    this.#slope = new Float32Array(visits.frame.size).fill(NaN);
  }

  readonly add: Inspect = (deviation, { weight, value }) => {
    const slope = this.#slope, share = weight * value / (this.visits.length * this.visits.length);
    for (let i = 0; i < slope.length; i++) {
      if (!Number.isNaN(deviation[i])) slope[i] = (slope[i] || 0) + share * deviation[i];
    }
  };

  finish({ window, sure }: Surround): Float32Array {
    for (let i = 0; i < sure.length; i++) if (sure[i]) this.#slope[i] = NaN;
    return localMean(this.visits.frame, this.#slope, window);
  }
}

/** Flags the voxels at which any visit surely differs from the rest. */
export async function findSure(visits: Visits, width: number): Promise<Uint8Array> {
  const sure = new Uint8Array(visits.frame.size);
  for await (const [, deviation] of visits.deviations()) {
    const least = SURE * medianSize(visits.frame.average(deviation, width));
    for (let i = 0; i < sure.length; i++) if (Math.abs(deviation[i]) > least) sure[i] = 1;
  }
  return sure;
}

/**
 * Each visit's surround is taken off, if one is given. All leave out the same voxels, so that the
 * deviations still sum to zero. `inspect` sees each visit's smoothed deviation before that.
 */
export async function measureChange(
  visits: Visits,
  width: number,
  surround?: Surround,
  inspect?: Inspect,
): Promise<Change> {
  const { frame, list, length, weight: total } = visits;
  const [trend, spread, diffuse] = [0, 1, 2].map(() => new Float32Array(frame.size));
  const turns = list.length > 2 ? new Turns(new Float32Array(frame.size), total) : null;
  const seen = new Uint8Array(frame.size);
  for await (const [visit, deviation] of visits.deviations()) {
    const { weight, value } = visit;
    // A voxel that one visit alone has says nothing of change.
    for (let i = 0; i < deviation.length; i++) if (total[i] < 1.0001 * weight) deviation[i] = NaN;
    frame.average(deviation, width);
    inspect?.(deviation, visit);
    if (surround) {
      const { sure, window } = surround;
      for (let i = 0; i < sure.length; i++) diffuse[i] = sure[i] ? NaN : deviation[i];
      localMean(frame, diffuse, window);
      for (let i = 0; i < sure.length; i++) deviation[i] -= diffuse[i];
    }
    turns?.add(deviation, weight);
    for (let i = 0; i < deviation.length; i++) {
      if (Number.isNaN(deviation[i])) continue;
      trend[i] += weight * value / length * deviation[i];
      spread[i] += (weight * deviation[i] * deviation[i] - spread[i]) / (seen[i] + 1);
      if (seen[i] < 255) seen[i]++;
    }
  }
  turns?.finish();
  const best = turns?.best ?? trend;
  const forwards = Math.sign(list.at(-1)!.value - list[0].value) || 1;
  for (let i = 0; i < spread.length; i++) {
    spread[i] = seen[i] > 1 ? Math.sqrt(spread[i] * seen[i] / (seen[i] - 1)) : NaN;
    if (turns && Math.abs(trend[i]) > Math.abs(best[i])) best[i] = forwards * trend[i];
  }
  return { trend, best: turns || forwards > 0 ? best : trend.map((x) => -x), spread };
}
