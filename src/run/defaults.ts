/** The defaults that were chosen by measurement. docs/settings.md gives the reasons. */

export const DEFAULTS = { q: 3, chains: 2, seed: 1, fdr: 0.05 };

/**
 * The iterations of each chain, and the steps of a path. Vague priors settle and mix more slowly than
 * those for MRI. A Gibbs sweep moves less than a path does, and so does a scalar response's path.
 */
export const LENGTHS = {
  mri: { warmup: 60, draws: 200, steps: 24 },
  stationary: { warmup: 120, draws: 200, steps: 40 },
  scalar: { warmup: 300, draws: 500, steps: 20 },
  gibbs: { warmup: 500, draws: 1000, steps: 20 },
};

/** MRI with more voxels than this over all its scans takes shorter steps, and so needs more draws. */
export const LARGE_MRI = { values: 20e6, draws: 400 };

/** The least effect across a predictor's range. Anatomy has a natural unit, its own brightness. */
export const LEAST_EFFECT = { ofTissue: 0.15, ofNoise: 0.25 };
