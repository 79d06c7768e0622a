/** The defaults that were chosen by measurement. docs/settings.md gives the reasons. */

export const DEFAULTS = { q: 3, chains: 2, seed: 1, fdr: 0.05, regionFdr: 0.2 };

/**
 * The iterations of each chain, and the steps of a path. `draws` is where convergence is first judged,
 * and `mostDraws` is the cap. Vague priors settle and mix more slowly than those for MRI. A Gibbs sweep
 * moves less than a path does, and so does a scalar response's path. Under the paper's prior
 * the places where a component is near zero change only once in some hundred paths.
 */
export const LENGTHS = {
  local: { warmup: 30, draws: 100, mostDraws: 1000, steps: 12 },
  mri: { warmup: 60, draws: 200, mostDraws: 1000, steps: 24 },
  stationary: { warmup: 120, draws: 200, mostDraws: 1000, steps: 40 },
  paper: { warmup: 160, draws: 300, mostDraws: 3000, steps: 48 },
  scalar: { warmup: 300, draws: 500, mostDraws: 2000, steps: 20 },
  gibbs: { warmup: 500, draws: 1000, mostDraws: 4000, steps: 20 },
};

/** Smoothed scans hold next to no white noise, and without any their errors cannot be imputed. */
export const LEAST_NUGGET = 0.01;

/**
 * The least effect across a predictor's range. Anatomy has a natural unit, its own brightness. Where
 * regions are judged as lesions, the least effect only bounds them; elsewhere it holds back artefacts.
 */
export const LEAST_EFFECT = { ofLesions: 0.03, ofTissue: 0.15, ofNoise: 0.25 };
