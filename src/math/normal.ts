/** The standard normal's tail and quantiles. Accurate rather than fast: tabulate them for loops. */

function density(x: number): number {
  return Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI);
}

/** P(Z > x) for x ≥ 0, by a power series near the centre and a continued fraction beyond. */
function upperTail(x: number): number {
  if (x > 2.5) {
    let fraction = x;
    for (let k = 100; k >= 1; k--) fraction = x + k / fraction;
    return density(x) / fraction;
  }
  let sum = 0;
  for (let term = x, k = 3; sum + term !== sum; term *= x * x / k, k += 2) sum += term;
  return 0.5 - density(x) * sum;
}

/** The x with P(Z ≤ x) = p, for p strictly between 0 and 1. */
export function normalQuantile(p: number): number {
  if (!(p > 0 && p < 1)) throw new RangeError(`A normal quantile needs 0 < p < 1, not ${p}.`);
  if (p === 0.5) return 0;
  const tail = Math.min(p, 1 - p);
  // The tail's logarithm is concave, so Newton's method descends to the root from this bound.
  let x = Math.sqrt(-2 * Math.log(2 * tail));
  for (let step = 1; step > 1e-12; x -= step) {
    const current = upperTail(x);
    step = Math.log(tail / current) * current / density(x);
  }
  return p < 0.5 ? -x : x;
}
