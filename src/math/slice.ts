/** Slice sampling of one number (Neal 2003), with stepping out and shrinkage. */
import type { Random } from "./random.ts";

const MOST_WIDTHS = 64;

/** The next state of a chain that keeps the density. `width` is a guess at its spread. */
export function sliceSample(
  logDensity: (x: number) => number,
  current: number,
  width: number,
  random: Random,
): number {
  const level = logDensity(current) + Math.log(random.uniform());
  if (!Number.isFinite(level)) throw new RangeError(`Cannot sample: no density at ${current}.`);
  let low = current - width * random.uniform();
  let high = low + width;
  const leftward = Math.floor(MOST_WIDTHS * random.uniform());
  for (let i = 0; i < leftward && logDensity(low) > level; i++) low -= width;
  for (let i = leftward + 1; i < MOST_WIDTHS && logDensity(high) > level; i++) high += width;
  while (true) {
    const candidate = low + (high - low) * random.uniform();
    if (logDensity(candidate) >= level) return candidate;
    if (candidate < current) low = candidate;
    else high = candidate;
  }
}
