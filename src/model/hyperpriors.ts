/** Priors on single hyperparameters, in standardised units. */

/** The negative log density, up to a constant, with its first two derivatives. */
export type Hyperprior = (x: number) => { energy: number; slope: number; curvature: number };

export function normal(mean: number, sd: number): Hyperprior {
  return (x) => ({
    energy: ((x - mean) / sd) ** 2 / 2,
    slope: (x - mean) / sd ** 2,
    curvature: 1 / sd ** 2,
  });
}

/** For the logarithm of a standard deviation whose inverse square is Gamma(0.1, 0.1). */
const vaguePrecision: Hyperprior = (logSd) => {
  const precision = Math.exp(-2 * logSd);
  return {
    energy: 0.2 * logSd + 0.1 * precision,
    slope: 0.2 - 0.2 * precision,
    curvature: 0.4 * precision,
  };
};

/** Every prior that is not fixed by the model's form. */
export interface Priors {
  /** On each coefficient's log σ, log φ and log ν. */
  readonly coefficient: readonly Hyperprior[];
  /** Whether the prior on σ is in units of the response's whole spread, and not of its noise. */
  readonly relativeToTotal?: boolean;
  /** Where those three start. Null takes σ from a first estimate of the coefficient. */
  readonly start: readonly (number | null)[];
  /**
   * Whether the posterior is expected to grade the components in size, from a small one that carries
   * the detail to large ones that are nearly flat. It guides the sampler, and is no part of the model.
   */
  readonly graded?: boolean;
  /** On the logarithm of the noise's standard deviation, and of the intercept's. */
  readonly noiseSd: Hyperprior;
  /** The least value of a flexible spectrum. */
  readonly noiseFloor: number;
  /** The least share of the noise's variance that is white. Absent is none. */
  readonly leastNugget?: number;
  /** On log √c, the scale of the random effects' inverse-Wishart prior. */
  readonly effectsScale: Hyperprior;
}

export type PriorSet = "paper" | "vague" | "lesions";

/** A lesion's prior: σ in noise sds, φ in millimetres within limits in voxels, and ν. */
const LESION = { scale: 0.1, range: 2.6, rangeInVoxels: [1.2, 4], smoothness: 4 };

/** The lesions' prior on each hyperparameter weighs as much as one measurement in this many voxels. */
const VOXELS_A_MEASUREMENT = 25;

/**
 * Resampled scans have almost no power at high frequencies. A spectrum that follows them down makes
 * every sharp edge infinitely informative, and the coefficient ends up modelling the noise.
 */
const RESAMPLED_FLOOR = 0.15;

const FIRST = { rangeInVoxels: 4, smoothness: 2 };

/**
 * - `paper` is that of the paper's simulations. It holds σ above a tenth of the response's spread, and expects a
 *   range of one voxel.
 * - `vague` lets σ be as small as the data like.
 * - `lesions` is for real scans of a head. Their noise is never quite Gaussian, and under any prior
 *   of fixed weight a million voxels pull σ up until the coefficient has absorbed the excess. This
 *   prior's weight grows with the mask, so the data's pull is the same at any size.
 */
export function choosePriors(set: PriorSet, voxelSize: number, voxels: number): Priors {
  const shared = { noiseSd: vaguePrecision, effectsScale: vaguePrecision };
  if (set === "lesions") {
    const [least, most] = LESION.rangeInVoxels.map((count) => count * voxelSize);
    const range = Math.min(most, Math.max(least, LESION.range));
    const centres = [LESION.scale, range, LESION.smoothness].map(Math.log);
    const sd = Math.min(1, Math.sqrt(VOXELS_A_MEASUREMENT / voxels));
    const coefficient = centres.map((centre) => normal(centre, sd));
    return { ...shared, coefficient, start: centres, noiseFloor: RESAMPLED_FLOOR };
  }
  return {
    ...shared,
    noiseFloor: 0,
    relativeToTotal: set === "paper",
    coefficient: set === "paper"
      ? [vaguePrecision, normal(Math.log(voxelSize), 1), normal(0, 1)]
      : [normal(-1, 1.5), normal(Math.log(FIRST.rangeInVoxels * voxelSize), 1), normal(0, 1)],
    start: [null, Math.log(FIRST.rangeInVoxels * voxelSize), Math.log(FIRST.smoothness)],
  };
}

/** The priors in units of the noise, for a response whose whole spread is `totalSd` of them. */
export function inNoiseUnits(priors: Priors, totalSd: number): Priors {
  if (!priors.relativeToTotal) return priors;
  const [scale, ...shape] = priors.coefficient;
  const shifted: Hyperprior = (x) => scale(x - Math.log(totalSd));
  return { ...priors, coefficient: [shifted, ...shape], relativeToTotal: false };
}
