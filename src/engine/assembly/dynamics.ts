/** The steps of a Hamiltonian path in frequency space. ../../sampler/lattice/dynamics.ts explains them. */
import { accumulate, add, exp, horner, mul, scale, splat, storeTotal, sub } from "./lanes";
import { multiplicities, nz, spectrumRow, tableRow } from "./layout";

/** The likelihood's curvature is taken to be c = amplitude²·(slope·precision + offset). */
function curvature(amplitude: usize, precision: usize, slope: f32, offset: f32): v128 {
  const a = v128.load(amplitude);
  return mul(mul(a, a), add(mul(splat(slope), v128.load(precision)), splat(offset)));
}

/** The centring is c / (2 + c). */
// deno-fmt-ignore
export function tabulateCentring(
  centring: usize, amplitude: usize, precision: usize, slope: f32, offset: f32, bytes: usize,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const c = curvature(amplitude + i, precision + i, slope, offset);
    const share = f32x4.div(c, add(splat(2), c));
    v128.store(centring + i, v128.and(share, f32x4.gt(share, splat(1e-6))));
  }
}

/**
 * `kick` is the step 1 / √(floor + stiffness·c). A pair of steps kicks by `outer`, 2 - 2·outer and
 * `outer` times that. `pace` is the drift that makes its five shears rotate a Gaussian of curvature
 * 1 + c exactly, which is a root of a quadratic. `drift` is the geometric mean of the last pace and
 * this one, so that it is the same on the way back.
 */
// deno-fmt-ignore
export function tabulateSteps(
  kick: usize, drift: usize, pace: usize, amplitude: usize, precision: usize,
  slope: f32, offset: f32, floor: f32, stiffness: f32, outer: f32, bytes: usize,
): void {
  const inner: f32 = 2 - 2 * outer;
  for (let i: usize = 0; i < bytes; i += 16) {
    const c = curvature(amplitude + i, precision + i, slope, offset);
    const step = f32x4.div(splat(1), f32x4.sqrt(add(splat(floor), mul(splat(stiffness), c))));
    const angle2 = mul(mul(step, step), add(splat(1), c));
    const base = add(splat(1), scale(outer * outer, angle2));
    const discriminant = f32x4.pmax(sub(mul(base, base), scale(inner * inner, angle2)), splat(0));
    const shrink = add(add(base, scale(outer * inner, angle2)), f32x4.sqrt(discriminant));
    v128.store(kick + i, step);
    const now = f32x4.div(add(step, step), shrink);
    v128.store(drift + i, f32x4.sqrt(mul(now, v128.load(pace + i))));
    v128.store(pace + i, now);
  }
}

/** exp(x) - 1, without cancellation. */
function expm1(x: v128): v128 {
  const series = horner(horner(horner(splat(1.0 / 120), x, 1.0 / 24), x, 1.0 / 6), x, 0.5);
  const small = f32x4.lt(f32x4.abs(x), splat(0.1));
  const limited = f32x4.pmin(f32x4.pmax(x, splat(-40)), splat(40));
  return v128.bitselect(mul(horner(series, x, 1), x), sub(exp(limited), splat(1)), small);
}

/**
 * Moves `logAmplitude` to logScale - power·logBase. `rescaling` becomes √R - 1, where R undoes the
 * centred share of the change; R itself would round to 1 at millions of frequencies. Sums log R.
 */
// deno-fmt-ignore
export function tabulateRescaling(
  sum: usize, rescaling: usize, logAmplitude: usize, logBase: usize, centring: usize,
  multiplicity: usize, logScale: f32, power: f32, bytes: usize,
): void {
  let total = f64x2.splat(0);
  for (let i: usize = 0; i < bytes; i += 16) {
    const now = sub(splat(logScale), mul(splat(power), v128.load(logBase + i)));
    const logRatio = mul(v128.load(centring + i), sub(v128.load(logAmplitude + i), now));
    v128.store(logAmplitude + i, now);
    v128.store(rescaling + i, expm1(mul(splat(0.5), logRatio)));
    total = accumulate(total, mul(v128.load(multiplicity + i), logRatio));
  }
  storeTotal(sum, total);
}

/** Sums (1 - centring)·amplitude·z·gradient - centring·(|z|² - 1), alone and times each table. */
// deno-fmt-ignore
export function hyperForces(
  sums: usize, z: usize, gradient: usize,
  amplitude: usize, centring: usize, first: usize, second: usize,
): void {
  const half = spectrumRow >> 1;
  let total0 = f64x2.splat(0), total1 = total0, total2 = total0;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let row0 = splat(0), row1 = row0, row2 = row0, t = tableRow(kz), m = multiplicities;
    for (const end = m + half; m != end; m += 16, t += 16, z += 32, gradient += 32) {
      const zr = v128.load(z), zi = v128.load(z, 16), c = v128.load(centring + t);
      const along = add(mul(zr, v128.load(gradient)), mul(zi, v128.load(gradient, 16)));
      const pull = mul(sub(splat(1), c), mul(v128.load(amplitude + t), along));
      const excess = sub(add(mul(zr, zr), mul(zi, zi)), splat(1));
      const term = mul(v128.load(m), sub(pull, mul(c, excess)));
      row0 = add(row0, term);
      row1 = add(row1, mul(term, v128.load(first + t)));
      row2 = add(row2, mul(term, v128.load(second + t)));
    }
    total0 = accumulate(total0, row0);
    total1 = accumulate(total1, row1);
    total2 = accumulate(total2, row2);
  }
  storeTotal(sums, total0);
  storeTotal(sums + 8, total1);
  storeTotal(sums + 16, total2);
}

/** p -= times·step·(z + amplitude·gradient) */
// deno-fmt-ignore
export function kick(
  p: usize, z: usize, gradient: usize, amplitude: usize, step: usize, times: f32,
): void {
  const half = spectrumRow >> 1;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let t = tableRow(kz);
    for (const end = t + half; t != end; t += 16, z += 32, p += 32, gradient += 32) {
      const a = v128.load(amplitude + t), k = mul(splat(times), v128.load(step + t));
      const real = add(v128.load(z), mul(a, v128.load(gradient)));
      const imaginary = add(v128.load(z, 16), mul(a, v128.load(gradient, 16)));
      v128.store(p, sub(v128.load(p), mul(k, real)));
      v128.store(p, sub(v128.load(p, 16), mul(k, imaginary)), 16);
    }
  }
}

/** z = R·z + √R·times·step·p, then y = amplitude·z. */
// deno-fmt-ignore
export function drift(
  y: usize, z: usize, p: usize, amplitude: usize, step: usize, rescaling: usize, times: f32,
): void {
  const half = spectrumRow >> 1;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let t = tableRow(kz);
    for (const end = t + half; t != end; t += 16, y += 32, z += 32, p += 32) {
      const r = v128.load(rescaling + t), a = v128.load(amplitude + t);
      const growth = mul(r, add(r, splat(2)));
      const d = mul(mul(splat(times), v128.load(step + t)), add(r, splat(1)));
      const zr = v128.load(z), zi = v128.load(z, 16);
      const real = add(zr, add(mul(growth, zr), mul(d, v128.load(p))));
      const imaginary = add(zi, add(mul(growth, zi), mul(d, v128.load(p, 16))));
      v128.store(z, real);
      v128.store(z, imaginary, 16);
      v128.store(y, mul(a, real));
      v128.store(y, mul(a, imaginary), 16);
    }
  }
}
