/** The defaults that were chosen by measurement. docs/settings.md gives the reasons. */

export const DEFAULTS = { q: 3, chains: 2, warmup: 80, draws: 200, steps: 20, seed: 1, fdr: 0.05 };

/** The least effect across a predictor's range. Anatomy has a natural unit, its own brightness. */
export const LEAST_EFFECT = { ofTissue: 0.1, ofNoise: 0.25 };
