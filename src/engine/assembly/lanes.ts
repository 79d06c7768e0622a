/**
 * Arithmetic on four floats at once. Only exactly rounded operations are used (no fused
 * multiply-add, no estimates), so every machine gives the same bits.
 */

export function add(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

export function splat(value: f32): v128 {
  return f32x4.splat(value);
}

export function scale(factor: f32, a: v128): v128 {
  return f32x4.mul(f32x4.splat(factor), a);
}

/** One step of Horner's rule: `sum * x + coefficient`. */
export function horner(sum: v128, x: v128, coefficient: f32): v128 {
  return add(mul(sum, x), splat(coefficient));
}

/** Adds four floats to a running pair of doubles. */
export function accumulate(total: v128, a: v128): v128 {
  const low = f64x2.promote_low_f32x4(a);
  const high = f64x2.promote_low_f32x4(v128.shuffle<f32>(a, a, 2, 3, 2, 3));
  return f64x2.add(total, f64x2.add(low, high));
}

/** Stores the sum of a pair of doubles. */
export function storeTotal(address: usize, total: v128): void {
  store<f64>(address, f64x2.extract_lane(total, 0) + f64x2.extract_lane(total, 1));
}

/** The natural logarithm of positive normal numbers, from the series of atanh. */
export function log(x: v128): v128 {
  const exponent = i32x4.shr_s(i32x4.sub(x, splat(Mathf.SQRT1_2)), 23);
  const mantissa = i32x4.sub(x, i32x4.shl(exponent, 23));
  const t = f32x4.div(sub(mantissa, splat(1)), add(mantissa, splat(1)));
  const t2 = mul(t, t);
  let series = horner(splat(2.0 / 9), t2, 2.0 / 7);
  series = horner(horner(horner(series, t2, 2.0 / 5), t2, 2.0 / 3), t2, 2);
  return add(scale(Mathf.LN2, f32x4.convert_i32x4_s(exponent)), mul(series, t));
}

/** The exponential, for arguments between -87 and 88. */
export function exp(x: v128): v128 {
  const whole = f32x4.nearest(scale(Mathf.LOG2E, x));
  // log 2 is split in two, so that its first part times `whole` is exact.
  const r = sub(sub(x, scale(0.693145751953125, whole)), scale(1.42860682030941723e-6, whole));
  let series = horner(horner(splat(1.0 / 5040), r, 1.0 / 720), r, 1.0 / 120);
  series = horner(horner(horner(series, r, 1.0 / 24), r, 1.0 / 6), r, 0.5);
  series = horner(horner(series, r, 1), r, 1);
  return i32x4.add(series, i32x4.shl(i32x4.trunc_sat_f32x4_s(whole), 23));
}
