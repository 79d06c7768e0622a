/** Sums, counts and tails of four voxels' draws at once. ../draw_summary.ts describes the memory. */

/** Puts each lane in its place among `keep` ascending vectors, and returns the largest that are left. */
function insert(sorted: usize, keep: usize, value: v128): v128 {
  let kept = value;
  for (let at = sorted, end = sorted + 16 * keep; at < end; at += 16) {
    const held = v128.load(at);
    kept = f32x4.pmin(held, value);
    value = f32x4.pmax(value, held);
    v128.store(at, kept);
  }
  return kept;
}

/** Keeps the least draws at `tails`, and after them the least of their negatives. */
export function findTails(
  first: usize,
  step: usize,
  total: usize,
  keep: usize,
  tails: usize,
): void {
  let low = f32x4.splat(Infinity), high = low;
  for (let i: usize = 0; i < 2 * keep; i++) v128.store(tails + 16 * i, low);
  for (let at = first, end = first + step * total; at < end; at += step) {
    const value = v128.load(at), negative = f32x4.neg(value);
    if (v128.any_true(f32x4.lt(value, low))) low = insert(tails, keep, value);
    if (v128.any_true(f32x4.lt(negative, high))) high = insert(tails + 16 * keep, keep, negative);
  }
}

function pairAt(at: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(at));
}

/** For two voxels: the means, the sums of squares about them, and the counts of draws above 0 and beyond. */
export function findMoments(
  first: usize,
  step: usize,
  total: usize,
  minEffect: f64,
  out: usize,
): void {
  const end = first + step * total,
    zero = f64x2.splat(0),
    one = f64x2.splat(1),
    origin = pairAt(first);
  let sum = zero, squares = zero, positive = zero, beyond = zero;
  for (let at = first; at < end; at += step) {
    const value = pairAt(at);
    sum = f64x2.add(sum, f64x2.sub(value, origin));
    positive = f64x2.add(positive, v128.and(one, f64x2.gt(value, zero)));
  }
  const mean = f64x2.add(origin, f64x2.div(sum, f64x2.splat(<f64> total)));
  const sign = f64x2.sub(v128.and(one, f64x2.gt(mean, zero)), v128.and(one, f64x2.lt(mean, zero)));
  const least = f64x2.splat(minEffect);
  for (let at = first; at < end; at += step) {
    const value = pairAt(at), gap = f64x2.sub(value, mean);
    squares = f64x2.add(squares, f64x2.mul(gap, gap));
    beyond = f64x2.add(beyond, v128.and(one, f64x2.gt(f64x2.mul(sign, value), least)));
  }
  v128.store(out, mean);
  v128.store(out, squares, 16);
  v128.store(out, positive, 32);
  v128.store(out, beyond, 48);
}
