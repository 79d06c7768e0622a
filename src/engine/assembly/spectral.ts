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
