/** Work on sheets of frequencies. Sums count each frequency as often as it occurs. */
import { accumulate, add, exp, log, mul, splat, storeTotal, sub } from "./lanes";
import { multiplicities, nz, spectrumRow, tableRow } from "./layout";

/** y = table·x */
export function filter(y: usize, x: usize, table: usize): void {
  const half = spectrumRow >> 1;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let t = table + tableRow(kz);
    for (const end = t + half; t != end; t += 16, x += 32, y += 32) {
      const gain = v128.load(t);
      v128.store(y, mul(gain, v128.load(x)));
      v128.store(y, mul(gain, v128.load(x, 16)), 16);
    }
  }
}

/** The inner product of two spectra, which equals that of their images. */
export function spectralDot(sum: usize, u: usize, v: usize): void {
  const half = spectrumRow >> 1;
  let total = f64x2.splat(0);
  for (let kz: u32 = 0; kz < nz; kz++) {
    let row = splat(0), m = multiplicities;
    for (const end = m + half; m != end; m += 16, u += 32, v += 32) {
      const both = add(mul(v128.load(u), v128.load(v)), mul(v128.load(u, 16), v128.load(v, 16)));
      row = add(row, mul(v128.load(m), both));
    }
    total = accumulate(total, row);
  }
  storeTotal(sum, total);
}

/**
 * Tabulates amplitude = exp(logScale - power·logBase), logBase = log(1 + range2·h) and
 * share = range2·h / (1 + range2·h). The amplitude is kept clear of denormal numbers.
 */
// deno-fmt-ignore
export function tabulateMatern(
  amplitude: usize, logBase: usize, share: usize, h: usize,
  logScale: f32, power: f32, range2: f32, bytes: usize,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const scaled = mul(splat(range2), v128.load(h + i)), base = add(splat(1), scaled);
    const logarithm = log(base);
    const exponent = sub(splat(logScale), mul(splat(power), logarithm));
    v128.store(amplitude + i, exp(f32x4.pmin(f32x4.pmax(exponent, splat(-30)), splat(80))));
    v128.store(logBase + i, logarithm);
    v128.store(share + i, f32x4.div(scaled, base));
  }
}

/**
 * Tabulates the shears of one step at each frequency. The likelihood's curvature is taken to be
 * c = amplitude²·(slope·precision + offset), the step is 1 / √(floor + c·stiffness), and the shears
 * rotate a Gaussian of curvature 1 + c exactly.
 */
// deno-fmt-ignore
export function tabulateSteps(
  kick: usize, drift: usize, amplitude: usize, precision: usize,
  slope: f32, offset: f32, floor: f32, stiffness: f32, bytes: usize,
): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    const a = v128.load(amplitude + i);
    const c = mul(mul(a, a), add(mul(splat(slope), v128.load(precision + i)), splat(offset)));
    const half = f32x4.div(splat(0.5), f32x4.sqrt(add(splat(floor), mul(splat(stiffness), c))));
    const shrink = add(splat(1), mul(mul(half, half), add(splat(1), c)));
    v128.store(kick + i, half);
    v128.store(drift + i, f32x4.div(add(half, half), shrink));
  }
}

/**
 * Σ amplitude·z·gradient, alone and times each of two tables: the derivatives of the likelihood in
 * the parameters of the amplitude.
 */
// deno-fmt-ignore
export function amplitudeMoments(
  sums: usize, z: usize, gradient: usize, amplitude: usize, first: usize, second: usize,
): void {
  const half = spectrumRow >> 1;
  let total0 = f64x2.splat(0), total1 = total0, total2 = total0;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let row0 = splat(0), row1 = row0, row2 = row0, t = tableRow(kz), m = multiplicities;
    for (const end = m + half; m != end; m += 16, t += 16, z += 32, gradient += 32) {
      const real = mul(v128.load(z), v128.load(gradient));
      const both = add(real, mul(v128.load(z, 16), v128.load(gradient, 16)));
      const term = mul(mul(v128.load(m), v128.load(amplitude + t)), both);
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

/** p -= kicks·kick·(z + amplitude·gradient), then z += drifts·drift·p. */
// deno-fmt-ignore
export function leap(
  z: usize, p: usize, gradient: usize, amplitude: usize, kick: usize, drift: usize,
  kicks: f32, drifts: f32,
): void {
  const half = spectrumRow >> 1;
  for (let kz: u32 = 0; kz < nz; kz++) {
    let t = tableRow(kz);
    for (const end = t + half; t != end; t += 16, z += 32, p += 32, gradient += 32) {
      const a = v128.load(amplitude + t);
      const k = mul(splat(kicks), v128.load(kick + t)), d = mul(splat(drifts), v128.load(drift + t));
      const zr = v128.load(z), zi = v128.load(z, 16);
      const pr = sub(v128.load(p), mul(k, add(zr, mul(a, v128.load(gradient)))));
      const pi = sub(v128.load(p, 16), mul(k, add(zi, mul(a, v128.load(gradient, 16)))));
      v128.store(p, pr);
      v128.store(p, pi, 16);
      v128.store(z, add(zr, mul(d, pr)));
      v128.store(z, add(zi, mul(d, pi)), 16);
    }
  }
}
