/** The distribution of a PING process at one location and at two: σ times a product of q normals. */
import { InputError } from "../errors.ts";

const MOST_COMPONENTS = 32;

/** The step and the limits of the quadrature over one factor's log|Z|. */
const [STEP, LOWEST, HIGHEST] = [0.1, -70, 3.7];

export function requirePing(q: number, scale = 1): void {
  if (!Number.isInteger(q) || q < 1 || q > MOST_COMPONENTS) {
    throw new InputError(`q must be a whole number from 1 to ${MOST_COMPONENTS}, not ${q}.`);
  }
  if (!(scale > 0 && scale < Infinity)) {
    throw new InputError(`scale must be positive, not ${scale}.`);
  }
}

/** E β(v)^order, which is scale^order·((order - 1)!!)^q for an even order, and 0 for an odd one. */
export function pingMoment(order: number, q: number, scale = 1): number {
  requirePing(q, scale);
  if (!Number.isInteger(order) || order < 0 || order > 1000) {
    throw new InputError(`order must be a whole number from 0 to 1000, not ${order}.`);
  }
  if (order % 2 === 1) return 0;
  let moment = 1;
  for (let odd = 1; odd < order; odd += 2) moment *= scale * scale * odd ** q;
  return moment;
}

/** Cov(β(v), β(w)) = scale²·K^q, where K is the correlation of each component at v and w. */
export function pingCovariance(correlation: number, q: number, scale = 1): number {
  requirePing(q, scale);
  if (Math.abs(correlation) <= 1) return scale * scale * correlation ** q;
  throw new InputError(`correlation must be from -1 to 1, not ${correlation}.`);
}

/**
 * The excess kurtosis of β(v), which is 3^q - 3. Given the components' correlation at two locations,
 * it is Mardia's excess kurtosis of the pair instead: the paper's Theorem 1.
 */
export function pingKurtosis(q: number, correlation?: number): number {
  requirePing(q);
  if (correlation === undefined) return 3 ** q - 3;
  if (!(Math.abs(correlation) < 1)) {
    throw new InputError(`correlation must be strictly between -1 and 1, not ${correlation}.`);
  }
  const m = correlation ** 2, mixed = (1 + 2 * m) / 3;
  return 2 * 3 ** q / (1 - m ** q) ** 2 * (1 + 2 * (mixed * m) ** q + mixed ** q - 4 * m ** q) - 8;
}

function normalDensity(x: number): number {
  return Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI);
}

/** The masses of Σ log|Z| over 1, 2, … factors, on a grid that starts at their number times LOWEST. */
const logProducts: Float64Array[] = [];

function logProduct(factors: number): Float64Array {
  if (logProducts[factors]) return logProducts[factors];
  if (factors === 1) {
    return logProducts[1] = new Float64Array(Math.round((HIGHEST - LOWEST) / STEP)).map((_, i) => {
      const size = Math.exp(LOWEST + i * STEP);
      return 2 * STEP * size * normalDensity(size);
    });
  }
  const [one, rest] = [logProduct(1), logProduct(factors - 1)];
  const masses = new Float64Array(rest.length + one.length);
  rest.forEach((mass, i) => {
    for (let j = 0; mass > 1e-250 && j < one.length; j++) masses[i + j] += mass * one[j];
  });
  return logProducts[factors] = masses;
}

/**
 * The density of β(v) at x, which the paper gives as a Meijer G-function. It is infinite at 0 for
 * q > 1, and accurate for |x| above 1e-20 scales.
 */
export function pingDensity(x: number, q: number, scale = 1): number {
  requirePing(q, scale);
  if (q === 1) return normalDensity(x / scale) / scale;
  if (x === 0) return Infinity;
  // Given the other factors, the last one makes β normal.
  return logProduct(q - 1).reduce((sum, mass, i) => {
    const sd = scale * Math.exp((q - 1) * LOWEST + i * STEP);
    return mass > 0 && sd > 0 ? sum + mass * normalDensity(x / sd) / sd : sum;
  }, 0);
}
