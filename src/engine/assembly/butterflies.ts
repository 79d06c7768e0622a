/**
 * Forward butterflies of radix 2, 3, 4, 5, 7 and 8 on complex vectors: four real parts, then four
 * imaginary parts. Each reads its legs `step` bytes apart from `x`, and writes result 0 to `y` and
 * result j to `y1 + (j - 1) * jump`, times twiddle j when `twiddled`. An inverse transform is the
 * same butterfly with results 1 and up written in reverse order.
 */
import { add, mul, scale, sub } from "./lanes";

function re(address: usize): v128 {
  return v128.load(address);
}

function im(address: usize): v128 {
  return v128.load(address, 16);
}

function put(address: usize, real: v128, imaginary: v128): void {
  v128.store(address, real);
  v128.store(address, imaginary, 16);
}

function emit(address: usize, real: v128, imaginary: v128, twiddle: usize, twiddled: bool): void {
  if (twiddled) {
    const c = v128.load32_splat(twiddle);
    const s = v128.load32_splat(twiddle, 4);
    put(address, sub(mul(real, c), mul(imaginary, s)), add(mul(real, s), mul(imaginary, c)));
  } else {
    put(address, real, imaginary);
  }
}

// deno-fmt-ignore
export function radix2(
  x: usize, step: usize, y: usize, y1: usize, _jump: usize, w: usize, twiddled: bool,
): void {
  const ar = re(x), ai = im(x), br = re(x + step), bi = im(x + step);
  put(y, add(ar, br), add(ai, bi));
  emit(y1, sub(ar, br), sub(ai, bi), w, twiddled);
}

// deno-fmt-ignore
export function radix3(
  x: usize, step: usize, y: usize, y1: usize, jump: usize, w: usize, twiddled: bool,
): void {
  const SIN: f32 = 0.8660254037844386;
  const x1 = x + step, x2 = x1 + step;
  const br = re(x1), bi = im(x1), cr = re(x2), ci = im(x2);
  const sr = add(br, cr), si = add(bi, ci);
  const dr = scale(SIN, sub(br, cr)), di = scale(SIN, sub(bi, ci));
  const ar = re(x), ai = im(x);
  put(y, add(ar, sr), add(ai, si));
  const mr = sub(ar, scale(0.5, sr)), mi = sub(ai, scale(0.5, si));
  emit(y1, add(mr, di), sub(mi, dr), w, twiddled);
  emit(y1 + jump, sub(mr, di), add(mi, dr), w + 8, twiddled);
}

// deno-fmt-ignore
export function radix4(
  x: usize, step: usize, y: usize, y1: usize, jump: usize, w: usize, twiddled: bool,
): void {
  const x1 = x + step, x2 = x1 + step, x3 = x2 + step;
  const ar = re(x), ai = im(x), cr = re(x2), ci = im(x2);
  const s0r = add(ar, cr), s0i = add(ai, ci), d0r = sub(ar, cr), d0i = sub(ai, ci);
  const br = re(x1), bi = im(x1), er = re(x3), ei = im(x3);
  const s1r = add(br, er), s1i = add(bi, ei), d1r = sub(br, er), d1i = sub(bi, ei);
  const y2 = y1 + jump;
  put(y, add(s0r, s1r), add(s0i, s1i));
  emit(y2, sub(s0r, s1r), sub(s0i, s1i), w + 8, twiddled);
  emit(y1, add(d0r, d1i), sub(d0i, d1r), w, twiddled);
  emit(y2 + jump, sub(d0r, d1i), add(d0i, d1r), w + 16, twiddled);
}

// deno-fmt-ignore
export function radix5(
  x: usize, step: usize, y: usize, y1: usize, jump: usize, w: usize, twiddled: bool,
): void {
  const HALF_COSINE_GAP: f32 = 0.5590169943749474;
  const SIN1: f32 = 0.9510565162951535, SIN2: f32 = 0.5877852522924731;
  const x1 = x + step, x2 = x1 + step, x3 = x2 + step, x4 = x3 + step;
  const br = re(x1), bi = im(x1), fr = re(x4), fi = im(x4);
  const s1r = add(br, fr), s1i = add(bi, fi), d1r = sub(br, fr), d1i = sub(bi, fi);
  const cr = re(x2), ci = im(x2), er = re(x3), ei = im(x3);
  const s2r = add(cr, er), s2i = add(ci, ei), d2r = sub(cr, er), d2i = sub(ci, ei);
  const sr = add(s1r, s2r), gr = scale(HALF_COSINE_GAP, sub(s1r, s2r));
  const si = add(s1i, s2i), gi = scale(HALF_COSINE_GAP, sub(s1i, s2i));
  const ar = re(x), ai = im(x);
  put(y, add(ar, sr), add(ai, si));
  const mr = sub(ar, scale(0.25, sr)), mi = sub(ai, scale(0.25, si));
  const y2 = y1 + jump, y3 = y2 + jump;
  const p1r = add(mr, gr), p1i = add(mi, gi), p2r = sub(mr, gr), p2i = sub(mi, gi);
  const q1r = add(scale(SIN1, d1r), scale(SIN2, d2r));
  const q1i = add(scale(SIN1, d1i), scale(SIN2, d2i));
  emit(y1, add(p1r, q1i), sub(p1i, q1r), w, twiddled);
  emit(y3 + jump, sub(p1r, q1i), add(p1i, q1r), w + 24, twiddled);
  const q2r = sub(scale(SIN2, d1r), scale(SIN1, d2r));
  const q2i = sub(scale(SIN2, d1i), scale(SIN1, d2i));
  emit(y2, add(p2r, q2i), sub(p2i, q2r), w + 8, twiddled);
  emit(y3, sub(p2r, q2i), add(p2i, q2r), w + 16, twiddled);
}

function mix(a: f32, x: v128, b: f32, y: v128, c: f32, z: v128): v128 {
  return add(add(scale(a, x), scale(b, y)), scale(c, z));
}

// deno-fmt-ignore
export function radix7(
  x: usize, step: usize, y: usize, y1: usize, jump: usize, w: usize, twiddled: bool,
): void {
  const C1: f32 = 0.6234898018587336, C2: f32 = -0.2225209339563144, C3: f32 = -0.9009688679024191;
  const S1: f32 = 0.7818314824680298, S2: f32 = 0.9749279121818236, S3: f32 = 0.4338837391175581;
  const x1 = x + step, x2 = x1 + step, x3 = x2 + step;
  const x4 = x3 + step, x5 = x4 + step, x6 = x5 + step;
  const s1r = add(re(x1), re(x6)), d1r = sub(re(x1), re(x6));
  const s1i = add(im(x1), im(x6)), d1i = sub(im(x1), im(x6));
  const s2r = add(re(x2), re(x5)), d2r = sub(re(x2), re(x5));
  const s2i = add(im(x2), im(x5)), d2i = sub(im(x2), im(x5));
  const s3r = add(re(x3), re(x4)), d3r = sub(re(x3), re(x4));
  const s3i = add(im(x3), im(x4)), d3i = sub(im(x3), im(x4));
  const ar = re(x), ai = im(x);
  put(y, add(add(ar, s1r), add(s2r, s3r)), add(add(ai, s1i), add(s2i, s3i)));
  let pr = add(ar, mix(C1, s1r, C2, s2r, C3, s3r)), pi = add(ai, mix(C1, s1i, C2, s2i, C3, s3i));
  let qr = mix(S1, d1r, S2, d2r, S3, d3r), qi = mix(S1, d1i, S2, d2i, S3, d3i);
  emit(y1, add(pr, qi), sub(pi, qr), w, twiddled);
  emit(y1 + 5 * jump, sub(pr, qi), add(pi, qr), w + 40, twiddled);
  pr = add(ar, mix(C2, s1r, C3, s2r, C1, s3r)), pi = add(ai, mix(C2, s1i, C3, s2i, C1, s3i));
  qr = mix(S2, d1r, -S3, d2r, -S1, d3r), qi = mix(S2, d1i, -S3, d2i, -S1, d3i);
  emit(y1 + jump, add(pr, qi), sub(pi, qr), w + 8, twiddled);
  emit(y1 + 4 * jump, sub(pr, qi), add(pi, qr), w + 32, twiddled);
  pr = add(ar, mix(C3, s1r, C1, s2r, C2, s3r)), pi = add(ai, mix(C3, s1i, C1, s2i, C2, s3i));
  qr = mix(S3, d1r, -S1, d2r, S2, d3r), qi = mix(S3, d1i, -S1, d2i, S2, d3i);
  emit(y1 + 2 * jump, add(pr, qi), sub(pi, qr), w + 16, twiddled);
  emit(y1 + 3 * jump, sub(pr, qi), add(pi, qr), w + 24, twiddled);
}

// deno-fmt-ignore
export function radix8(
  x: usize, step: usize, y: usize, y1: usize, jump: usize, w: usize, twiddled: bool,
): void {
  const ROOT: f32 = Mathf.SQRT1_2;
  const x1 = x + step, x2 = x1 + step, x3 = x2 + step, half = step << 2;
  const r0 = re(x), i0 = im(x), r4 = re(x + half), i4 = im(x + half);
  const s0r = add(r0, r4), s0i = add(i0, i4), d0r = sub(r0, r4), d0i = sub(i0, i4);
  const r2 = re(x2), i2 = im(x2), r6 = re(x2 + half), i6 = im(x2 + half);
  const s2r = add(r2, r6), s2i = add(i2, i6), d2r = sub(r2, r6), d2i = sub(i2, i6);
  const r1 = re(x1), i1 = im(x1), r5 = re(x1 + half), i5 = im(x1 + half);
  const s1r = add(r1, r5), s1i = add(i1, i5), d1r = sub(r1, r5), d1i = sub(i1, i5);
  const r3 = re(x3), i3 = im(x3), r7 = re(x3 + half), i7 = im(x3 + half);
  const s3r = add(r3, r7), s3i = add(i3, i7), d3r = sub(r3, r7), d3i = sub(i3, i7);
  const y2 = y1 + jump, y3 = y2 + jump, y4 = y3 + jump, far = jump << 2;

  // The even results are a radix-4 butterfly of the sums.
  let pr = add(s0r, s2r), pi = add(s0i, s2i), qr = add(s1r, s3r), qi = add(s1i, s3i);
  put(y, add(pr, qr), add(pi, qi));
  emit(y4, sub(pr, qr), sub(pi, qi), w + 24, twiddled);
  pr = sub(s0r, s2r), pi = sub(s0i, s2i), qr = sub(s1r, s3r), qi = sub(s1i, s3i);
  emit(y2, add(pr, qi), sub(pi, qr), w + 8, twiddled);
  emit(y2 + far, sub(pr, qi), add(pi, qr), w + 40, twiddled);

  // The odd results turn the differences by eighths of a circle.
  pr = add(d0r, d2i), pi = sub(d0i, d2r), qr = add(d1r, d3i), qi = sub(d1i, d3r);
  let tr = scale(ROOT, add(qr, qi)), ti = scale(ROOT, sub(qi, qr));
  emit(y1, add(pr, tr), add(pi, ti), w, twiddled);
  emit(y1 + far, sub(pr, tr), sub(pi, ti), w + 32, twiddled);
  pr = sub(d0r, d2i), pi = add(d0i, d2r), qr = sub(d1r, d3i), qi = add(d1i, d3r);
  tr = scale(ROOT, sub(qi, qr)), ti = scale(ROOT, add(qr, qi));
  emit(y3, add(pr, tr), sub(pi, ti), w + 16, twiddled);
  emit(y3 + far, sub(pr, tr), add(pi, ti), w + 48, twiddled);
}
