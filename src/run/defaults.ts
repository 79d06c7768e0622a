/** The defaults that were chosen by measurement. docs/settings.md gives the reasons. */

export const DEFAULTS = { q: 3, chains: 2, steps: 20, seed: 1, fdr: 0.05 };

/**
 * Iterations of each chain. Vague priors take longer to settle than those for MRI. A Gibbs sweep moves
 * less than a path does, and so does the path of a scalar response.
 */
export const LENGTHS = {
  mri: { warmup: 80, draws: 150 },
  stationary: { warmup: 160, draws: 200 },
  scalar: { warmup: 300, draws: 500 },
  gibbs: { warmup: 500, draws: 1000 },
};

/** The least effect across a predictor's range. Anatomy has a natural unit, its own brightness. */
export const LEAST_EFFECT = { ofTissue: 0.1, ofNoise: 0.25 };
