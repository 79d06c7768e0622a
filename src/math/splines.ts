/** B-splines on equidistant knots. */

/**
 * The values at `position` in [0, 1] of `count` clamped B-splines, by de Boor's recursion. They are
 * cubic, or of the highest degree that their number allows, and sum to 1.
 */
export function bSplines(position: number, count: number): Float64Array {
  const degree = Math.min(3, count - 1);
  const pieces = count - degree;
  const knot = (index: number): number => Math.min(1, Math.max(0, (index - degree) / pieces));
  const ramp = (from: number, to: number): number =>
    knot(to) > knot(from) ? (position - knot(from)) / (knot(to) - knot(from)) : 0;
  const values = new Float64Array(count + 1);
  values[degree + Math.min(pieces - 1, Math.floor(position * pieces))] = 1;
  for (let order = 1; order <= degree; order++) {
    for (let i = 0; i < count; i++) {
      values[i] = ramp(i, i + order) * values[i] + (1 - ramp(i + 1, i + order + 1)) * values[i + 1];
    }
  }
  return values.subarray(0, count);
}
