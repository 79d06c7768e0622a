/** The frequencies of a lattice, and the quasi-Matérn spectrum (1 + φ²·h(ω))^-(ν + d/2) on them. */
import { multiplicity } from "../engine/layout.ts";
import type { Triple } from "../math/grid.ts";

/** One axis's frequencies 0…n/2. */
export interface Axis {
  readonly angles: Float64Array;
  /** sin²(ω/2) over the squared voxel size, so that ranges are in millimetres. */
  readonly h: Float64Array;
  readonly multiplicities: Float64Array;
}

/** The logarithm of a spectrum's mean, and its derivatives in log φ and log ν. */
export interface LogMean {
  readonly value: number;
  readonly byRange: number;
  readonly bySmoothness: number;
}

/** Nodes in log s of the quadrature in `logMean`. They resolve every φ and ν within LIMITS. */
const NODES = Float64Array.from({ length: 800 }, (_, i) => -70 + i / 8);

/** The logarithm of a density below which a node adds nothing. */
const NEGLIGIBLE = -40;

/** Priors are cut off here, far in their tails. Ranges are relative to the voxel size. */
const LIMITS = { logRange: [-6, 9], logSmoothness: [-7, 3.5] };

/** The geometric mean of the voxel's sizes along the axes that are longer than one voxel. */
export function meanVoxelSize(shape: Triple, spacing: Triple): number {
  const sizes = spacing.filter((_, axis) => shape[axis] > 1);
  return sizes.reduce((product, size) => product * size, 1) ** (1 / Math.max(1, sizes.length));
}

export class Frequencies {
  readonly axes: readonly Axis[];
  /** The axes that are longer than one voxel. */
  readonly spanned: readonly number[];
  readonly voxelSize: number;
  /** The length of an array (kx, kz, ky) of halves, which holds an even function of frequency. */
  readonly count: number;
  /** The mean of exp(-s·h) over the lattice, at each node, with s in squared voxel sizes. */
  readonly #decay: Float64Array;

  constructor(readonly shape: Triple, readonly spacing: Triple) {
    this.axes = shape.map((n, axis) => {
      const angles = Float64Array.from({ length: (n >> 1) + 1 }, (_, k) => 2 * Math.PI * k / n);
      return {
        angles,
        h: angles.map((angle) => n > 1 ? (Math.sin(angle / 2) / spacing[axis]) ** 2 : 0),
        multiplicities: angles.map((_, k) => multiplicity(k, n)),
      };
    });
    this.spanned = [0, 1, 2].filter((axis) => shape[axis] > 1);
    this.voxelSize = meanVoxelSize(shape, spacing);
    this.count = this.axes.reduce((count, { h }) => count * h.length, 1);
    this.#decay = NODES.map((node) => {
      const s = Math.exp(node) * this.voxelSize ** 2;
      return this.axes.reduce((product, { h, multiplicities }, axis) => {
        const sum = h.reduce((sum, value, k) => sum + multiplicities[k] * Math.exp(-s * value), 0);
        return product * sum / shape[axis];
      }, 1);
    });
  }

  /** Visits an array of halves in order. `weight` is the number of frequencies in an entry. */
  forEach(visit: (index: number, h: number, weight: number, k: readonly number[]) => void): void {
    const [x, y, z] = this.axes;
    const k = [0, 0, 0];
    let index = 0;
    for (k[0] = 0; k[0] < x.h.length; k[0]++) {
      for (k[2] = 0; k[2] < z.h.length; k[2]++) {
        const h = x.h[k[0]] + z.h[k[2]];
        const weight = x.multiplicities[k[0]] * z.multiplicities[k[2]];
        for (k[1] = 0; k[1] < y.h.length; k[1]++) {
          visit(index++, h + y.h[k[1]], weight * y.multiplicities[k[1]], k);
        }
      }
    }
  }

  /** ν + d/2 */
  exponent(logSmoothness: number): number {
    return Math.exp(logSmoothness) + Math.max(1, this.spanned.length) / 2;
  }

  /** Whether a range and a smoothness are within the support of their priors. */
  admits(logRange: number, logSmoothness: number): boolean {
    const within = (x: number, [low, high]: number[]): boolean => x >= low && x <= high;
    return within(logRange - Math.log(this.voxelSize), LIMITS.logRange) &&
      within(logSmoothness, LIMITS.logSmoothness);
  }

  /**
   * The mean of the spectrum, without a pass over the lattice: (1 + φ²h)^-κ is the mean of
   * exp(-t·φ²·h) for t ~ Gamma(κ), and the mean of that over the lattice is a product over axes.
   */
  logMean(logRange: number, logSmoothness: number): LogMean {
    const kappa = this.exponent(logSmoothness);
    const shift = 2 * (logRange - Math.log(this.voxelSize));
    let [mass, massT, massLog, total, totalT, totalLog] = [0, 0, 0, 0, 0, 0];
    for (let i = 0; i < NODES.length; i++) {
      const logT = NODES[i] - shift;
      if (kappa * logT < NEGLIGIBLE) continue;
      const t = Math.exp(logT);
      if (t > kappa && kappa * logT - t < NEGLIGIBLE) break;
      const density = Math.exp(kappa * logT - t);
      const term = density * this.#decay[i];
      mass += density;
      massT += density * t;
      massLog += density * logT;
      total += term;
      totalT += term * t;
      totalLog += term * logT;
    }
    return {
      value: Math.log(total / mass),
      byRange: 2 * (totalT / total - massT / mass),
      bySmoothness: Math.exp(logSmoothness) * (totalLog / total - massLog / mass),
    };
  }
}
