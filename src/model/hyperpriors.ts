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
  /** On the logarithm of the noise's standard deviation, and of the intercept's. */
  readonly noiseSd: Hyperprior;
  /** On log √c, the scale of the random effects' inverse-Wishart prior. */
  readonly effectsScale: Hyperprior;
}

/**
 * The priors of the paper's simulations, or ours. The paper's holds σ above a tenth of the noise,
 * which is too much for a brain that hardly changed, and expects a range of one voxel.
 */
export function choosePriors(set: "paper" | "default", voxelSize: number): Priors {
  return {
    coefficient: set === "paper"
      ? [vaguePrecision, normal(Math.log(voxelSize), 1), normal(0, 1)]
      : [normal(-1, 1.5), normal(Math.log(6 * voxelSize), 1), normal(0, 1)],
    noiseSd: vaguePrecision,
    effectsScale: vaguePrecision,
  };
}
