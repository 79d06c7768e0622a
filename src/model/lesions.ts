/**
 * Places that may have changed are of two kinds: lesions, and noise or artefacts. Each kind has a
 * density of scores, and this patient's own candidates say how many there are of each.
 */

/** What happened at a place. */
export interface History {
  readonly kind: "new" | "enlarging" | "shrinking" | "resolved";
  /** Whether the lesion is brighter than the tissue around it, or darker. */
  readonly bright: boolean;
  /** The first scan in time, from 1, that shows the change. */
  readonly onsetScan: number;
  /** For a change that comes and goes, the first scan in time that no longer shows it. */
  readonly endScan: number | null;
  /** The change from before its onset to its height, as a percentage of ordinary tissue's intensity. */
  readonly percentChange: number;
}

export interface Candidate extends History {
  /** Ascending positions in a masked vector. */
  readonly members: Uint32Array;
  readonly score: number;
  readonly probability: number;
  /** The correlation of its course with the term, without its sign. It is 1 for two visits. */
  readonly steadiness: number;
}

/** The expected numbers of candidates of each kind, and how fast the errors' scores fall off. */
export interface Rates {
  readonly errors: number;
  readonly errorScale: number;
  readonly lesions: number;
}

/** The least score of a candidate. Lesions are a small share of the peaks that are this low. */
export const LEAST_SCORE = 3.5;

/** Errors' scores have a generalised Pareto tail of this shape: artefacts, and not only noise. */
const ERROR_SHAPE = 0.05;
/** The scale of a Gaussian field's peaks, and the number of peaks that this belief is worth. */
const NOISE_PEAKS = { scale: 1 / LEAST_SCORE, weight: 5 };
/**
 * Lesions' scores have a Lomax density of shape 1: half lie this far past the least score. It is 3.4 for
 * the lesions of a published reference, and more for planted ones.
 */
const LESION_SCALE = 5;
/** The lesions that are expected before any candidate is seen. */
const PRIOR_LESIONS = 1;

/**
 * Errors alone are expected to pass the line at most this often. The rate alone would let many sure
 * lesions carry many false regions into the list with them.
 */
const MOST_ERRORS = 2;

function errorDensity(excess: number, scale: number): number {
  return (1 + ERROR_SHAPE * excess / scale) ** (-1 / ERROR_SHAPE - 1) / scale;
}

/** That a candidate is a lesion. `own` is what it added to the lesions' number itself. */
export function lesionProbability(score: number, rates: Rates, own = 0): number {
  const excess = Math.max(0, score - LEAST_SCORE);
  const lesions = (rates.lesions - own) * LESION_SCALE / (LESION_SCALE + excess) ** 2;
  return lesions / (lesions + rates.errors * errorDensity(excess, rates.errorScale));
}

/** Fits the rates to all the candidates' scores by EM, and gives each one's probability. */
export function weighScores(scores: readonly number[]): { rates: Rates; probabilities: number[] } {
  let rates: Rates = {
    errors: scores.length + 1,
    errorScale: NOISE_PEAKS.scale,
    lesions: PRIOR_LESIONS,
  };
  let probabilities = scores.map(() => 0);
  for (let round = 0; round < 200; round++) {
    probabilities = scores.map((score, i) => lesionProbability(score, rates, probabilities[i]));
    let [errors, pulled] = [0, 0];
    scores.forEach((score, i) => {
      const excess = Math.max(0, score - LEAST_SCORE), share = 1 - probabilities[i];
      errors += share;
      pulled += share * (1 + ERROR_SHAPE) * excess / (1 + ERROR_SHAPE * excess / rates.errorScale);
    });
    rates = {
      errors: errors + 1,
      errorScale: (pulled + NOISE_PEAKS.weight * NOISE_PEAKS.scale) / (errors + NOISE_PEAKS.weight),
      lesions: PRIOR_LESIONS + scores.length - errors,
    };
  }
  return { rates, probabilities };
}

/**
 * How many of these probabilities, the largest first, can be listed with an expected share of false
 * ones within `rate`. One that is more likely false than true is never listed.
 */
export function countListed(probabilities: readonly number[], rates: Rates, rate: number): number {
  const excess = ((rates.errors / MOST_ERRORS) ** ERROR_SHAPE - 1) * rates.errorScale / ERROR_SHAPE;
  const least = Math.max(0.5, lesionProbability(LEAST_SCORE + excess, rates));
  let expectedFalse = 0;
  const past = probabilities.findIndex((p, i) =>
    p < least || (expectedFalse += 1 - p) > rate * (i + 1)
  );
  return past < 0 ? probabilities.length : past;
}

/** The least score at which one more candidate would be listed. */
export function listingScore(probabilities: readonly number[], rates: Rates, rate: number): number {
  for (let score = LEAST_SCORE;; score *= 1.005) {
    const own = lesionProbability(score, rates);
    const ahead = probabilities.filter((p) => p > own);
    if (countListed([...ahead, own], rates, rate) > ahead.length) return score;
  }
}
