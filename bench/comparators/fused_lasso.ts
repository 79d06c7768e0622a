/** The fused lasso of Tibshirani et al. (2005) on a square image, by ADMM. */
import { apply } from "../../src/math/dense.ts";
import { addGram, Factor } from "../../src/math/symmetric.ts";
import type { PeaksStudy } from "../../src/simulate/table3.ts";
import { type Centred, centred, type Estimate, softThreshold } from "./estimate.ts";

const PENALTIES = [30, 10, 3, 1, 0.3, 0.1];
const FOLDS = 5;
/** ADMM's weight, for each unit of the penalty. */
const WEIGHT = 5;

/** The pairs of pixels that share a side. */
export function neighbours(side: number): [number, number][] {
  return Array.from(
    { length: side * side },
    (_, v): [number, number][] => [[v, v - 1], [v, v - side]],
  )
    .flatMap(([left, up], v) => [...(v % side > 0 ? [left] : []), ...(v >= side ? [up] : [])]);
}

/** For each penalty λ in turn, minimises ½|y - Xβ|² + λ·Σ|β_v| + λ·Σ|β_v - β_w| over neighbours. */
export function fusedPath(
  { pixels, response }: Centred,
  side: number,
  penalties: readonly number[],
  iterations: number,
): Float64Array[] {
  const [size, edges] = [side * side, neighbours(side)];
  const [gram, products] = [
    addGram(new Float64Array(size * size), 1, pixels),
    apply(pixels, response),
  ];
  // The pixels' values, and then their differences.
  const [copy, dual] = [0, 1].map(() => new Float64Array(size + edges.length));
  return penalties.map((penalty) => {
    const [weight, matrix] = [WEIGHT * penalty, gram.slice()];
    for (let v = 0; v < size; v++) matrix[v * (size + 1)] += weight;
    for (const [v, w] of edges) {
      for (const end of [v, w]) matrix[end * (size + 1)] += weight;
      matrix[v * size + w] -= weight;
    }
    const factor = new Factor(matrix);
    for (let iteration = 0; iteration < iterations; iteration++) {
      const beta = products.map((product, v) => product + weight * (copy[v] - dual[v]));
      edges.forEach((edge, e) => {
        const pull = weight * (copy[size + e] - dual[size + e]);
        beta[edge[0]] += pull, beta[edge[1]] -= pull;
      });
      factor.solve(beta);
      for (let i = 0; i < copy.length; i++) {
        const value = dual[i] +
          (i < size ? beta[i] : beta[edges[i - size][0]] - beta[edges[i - size][1]]);
        dual[i] = value - (copy[i] = softThreshold(value, 1 / WEIGHT));
      }
    }
    return copy.slice(0, size);
  });
}

/** The penalty is chosen by cross-validation. */
export function fusedLasso(study: PeaksStudy): Estimate {
  const [side, rows] = [study.grid.shape[0], [...study.images.keys()]];
  const errors = PENALTIES.map(() => 0);
  for (let fold = 0; fold < FOLDS; fold++) {
    const training = centred(study, rows.filter((row) => row % FOLDS !== fold));
    fusedPath(training, side, PENALTIES, 60).forEach((beta, i) => {
      for (const row of rows.filter((row) => row % FOLDS === fold)) {
        errors[i] += (study.response[row] - training.predict(study.images[row], beta)) ** 2;
      }
    });
  }
  const best = errors.indexOf(Math.min(...errors));
  const mean = fusedPath(centred(study), side, PENALTIES.slice(0, best + 1), 200)[best];
  return { mean, flagged: mean.map((value) => Number(value !== 0)) };
}
