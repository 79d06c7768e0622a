/**
 * The cubic work of ../symmetric.ts, on row-major matrices of doubles. There is no fused
 * multiply-add, so every machine gives the same bits.
 */

/** Two doubles from `at` or, for the last of an odd number, one and a zero. */
function pair(at: usize, whole: bool): v128 {
  return whole ? v128.load(at) : v128.load64_zero(at);
}

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** Adds factor times the totals of `left` and, if there are `two` columns, of `right`. */
function addTotals(at: usize, factor: f64, left: v128, right: v128, two: bool): void {
  const totals = f64x2.add(f64x2.shuffle(left, right, 0, 2), f64x2.shuffle(left, right, 1, 3));
  const sum = addProduct(pair(at, two), f64x2.splat(factor), totals);
  if (two) v128.store(at, sum);
  else v128.store64_lane(at, sum, 0);
}

/**
 * To one or `two` columns of `target`, adds factor times the inner products of the first `length`
 * entries of `count` rows with those of the one or two rows at `others`. Strides are in bytes.
 */
// deno-fmt-ignore
function addColumns(
  target: usize, targetStride: usize, factor: f64,
  rows: usize, count: u32, others: usize, two: bool, stride: usize, length: usize,
): void {
  const second = two ? others + stride : others, even = (length >> 1) << 4, end = length << 3;
  for (let i: u32 = 0; i < count; i += 4, target += 4 * targetStride) {
    const a = rows + i * stride, b = rows + min(i + 1, count - 1) * stride;
    const c = rows + min(i + 2, count - 1) * stride, d = rows + min(i + 3, count - 1) * stride;
    let au = f64x2.splat(0), av = au, bu = au, bv = au, cu = au, cv = au, du = au, dv = au;
    for (let k: usize = 0; k < end; k += 16) {
      // Past an odd length, the zeros in u and v cancel the rows' next entries, which are finite.
      const u = pair(others + k, k < even), v = pair(second + k, k < even);
      let x = v128.load(a + k);
      au = addProduct(au, x, u), av = addProduct(av, x, v);
      x = v128.load(b + k);
      bu = addProduct(bu, x, u), bv = addProduct(bv, x, v);
      x = v128.load(c + k);
      cu = addProduct(cu, x, u), cv = addProduct(cv, x, v);
      x = v128.load(d + k);
      du = addProduct(du, x, u), dv = addProduct(dv, x, v);
    }
    addTotals(target, factor, au, av, two);
    if (i + 1 < count) addTotals(target + targetStride, factor, bu, bv, two);
    if (i + 2 < count) addTotals(target + 2 * targetStride, factor, cu, cv, two);
    if (i + 3 < count) addTotals(target + 3 * targetStride, factor, du, dv, two);
  }
}

/** target += factor·A·Bᵀ, for m and n rows of one width; if `lower`, only in its lower triangle. */
// deno-fmt-ignore
export function addProducts(
  target: usize, factor: f64, a: usize, m: u32, b: usize, n: u32, width: u32, lower: bool,
): void {
  const stride: usize = width << 3;
  for (let j: u32 = 0; j < n; j += 2) {
    const i: u32 = lower ? j : 0, corner = target + ((i * n + j) << 3);
    addColumns(corner, n << 3, factor, a + i * stride, m - i, b + j * stride, j + 1 < n, stride, width);
  }
}

/** Replaces a lower triangle by its Cholesky factor, two columns at a time. */
export function factorise(matrix: usize, n: u32): void {
  const stride: usize = n << 3, end = matrix + n * stride;
  for (let j: u32 = 0; j < n; j += 2) {
    const row = matrix + j * stride, corner = row + (j << 3), below = corner + stride;
    addColumns(corner, stride, -1, row, n - j, row, j + 1 < n, stride, j);
    const first = sqrt(load<f64>(corner));
    store<f64>(corner, first);
    if (j + 1 == n) return;
    const link = load<f64>(below) / first, second = sqrt(load<f64>(below, 8) - link * link);
    store<f64>(below, link);
    store<f64>(below, second, 8);
    const byFirst = 1 / first, bySecond = 1 / second;
    for (let at = below + stride; at < end; at += stride) {
      const entry = load<f64>(at) * byFirst;
      store<f64>(at, entry);
      store<f64>(at, (load<f64>(at, 8) - entry * link) * bySecond, 8);
    }
  }
}

/** Given a factor L, turns `upper` from zeros into L⁻ᵀ, and adds (L·Lᵀ)⁻¹ to a lower triangle. */
export function invert(target: usize, upper: usize, factor: usize, n: u32): void {
  const stride: usize = n << 3;
  for (let i: u32 = 0; i < n; i++) store<f64>(upper + i * (stride + 8), 1);
  for (let j: u32 = 0; j < n; j += 2) {
    const two = j + 1 < n, corner = factor + j * (stride + 8);
    // Row i of L⁻ᵀ starts at column i.
    for (let i: u32 = 0; i < j; i += 4) {
      const row = upper + i * stride, others = factor + j * stride + (i << 3);
      addColumns(
        row + (j << 3),
        stride,
        -1,
        row + (i << 3),
        min(4, j - i),
        others,
        two,
        stride,
        j - i,
      );
    }
    const byFirst = 1 / load<f64>(corner), bySecond = two ? 1 / load<f64>(corner + stride, 8) : 0;
    for (let i: u32 = 0, at = upper + (j << 3); i < min(n, j + 2); i++, at += stride) {
      const entry = load<f64>(at) * byFirst;
      store<f64>(at, entry);
      if (two) {
        store<f64>(at, (load<f64>(at, 8) - entry * load<f64>(corner + stride)) * bySecond, 8);
      }
    }
  }
  for (let i: u32 = 0; i < n; i += 4) {
    const count = min(4, n - i), rows = upper + i * (stride + 8);
    for (let j: u32 = 0; j < i + count; j += 2) {
      const corner = target + i * stride + (j << 3), others = upper + j * stride + (i << 3);
      addColumns(corner, stride, 1, rows, count, others, j + 1 < n, stride, n - i);
    }
  }
}
