/** Arithmetic on whole slabs, element by element. A target may be one of the sources. */
import { accumulate, add, mul, splat, storeTotal } from "./lanes";

/** y = a·u + b·v */
export function combine(y: usize, a: f32, u: usize, b: f32, v: usize, bytes: usize): void {
  const as = splat(a), bs = splat(b);
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(y + i, add(mul(as, v128.load(u + i)), mul(bs, v128.load(v + i))));
  }
}

/** y = a·u·v */
export function multiply(y: usize, a: f32, u: usize, v: usize, bytes: usize): void {
  const as = splat(a);
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(y + i, mul(mul(as, v128.load(u + i)), v128.load(v + i)));
  }
}

/** y = base + a·u·v */
export function addProduct(y: usize, base: usize, a: f32, u: usize, v: usize, bytes: usize): void {
  const as = splat(a);
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(y + i, add(v128.load(base + i), mul(mul(as, v128.load(u + i)), v128.load(v + i))));
  }
}

/** y = u where `weight` is 0, and 0 elsewhere. */
export function keepOutside(y: usize, u: usize, weight: usize, bytes: usize): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(y + i, v128.and(v128.load(u + i), f32x4.eq(v128.load(weight + i), splat(0))));
  }
}

/** Σ u·v, in double precision. */
export function dot(sum: usize, u: usize, v: usize, bytes: usize): void {
  let total = f64x2.splat(0);
  for (let i: usize = 0; i < bytes; i += 32) {
    const first = mul(v128.load(u + i), v128.load(v + i));
    total = accumulate(total, add(first, mul(v128.load(u + i, 16), v128.load(v + i, 16))));
  }
  storeTotal(sum, total);
}
