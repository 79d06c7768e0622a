/** The cells of the paper's Tables 1 to 4: how each is fitted, and the total MSE that the paper prints. */
import { Random } from "../../src/math/random.ts";
import type { ModelOptions } from "../../src/run/options.ts";
import { simulateTable2 } from "../../src/simulate/table2.ts";
import { type PeaksStudy, SIDES, simulatePeaks } from "../../src/simulate/table3.ts";
import type { Estimate } from "../comparators/estimate.ts";
import { functionalPca } from "../comparators/functional_pca.ts";
import { fusedLasso } from "../comparators/fused_lasso.ts";
import { softThresholdedDraws } from "../comparators/soft_thresholded.ts";
import { sampleInMemory } from "../../tests/sampler/in_memory.ts";
import { cubeStudy } from "./cube.ts";
import { posteriorEstimate, score, type Scores } from "./scores.ts";

/** `effort` multiplies the length of every chain. */
type Fit = (level: number, seed: number, effort: number) => Promise<Scores>;

export interface PaperTable {
  /** What its rows differ in, and the values. */
  readonly factor: string;
  readonly levels: readonly number[];
  readonly methods: Readonly<Record<string, { fit: Fit; printed: readonly number[] }>>;
}

const KNOTS = 15;

function oneChain(warmup: number, draws: number, effort: number): ModelOptions & { draws: number } {
  const lengths = { warmup: Math.ceil(effort * warmup), draws: Math.ceil(effort * draws) };
  return { preset: "paper", chains: 1, ...lengths };
}

function pingOnCube(q: number): Fit {
  return async (snr, seed, effort) => {
    const { arrays, truth } = await cubeStudy(snr, seed);
    const options = { ...oneChain(100, 100, effort), steps: 30, q, seed };
    const draws = await sampleInMemory(arrays, options);
    return score(posteriorEstimate([draws.x1], truth.length), truth);
  };
}

function pingOnPoints(q: number): Fit {
  return async (snr, seed, effort) => {
    const { points, scans, predictors, coefficients } = simulateTable2(snr, seed);
    const draws = await sampleInMemory({ points, scans, images: predictors }, {
      ...oneChain(60, 120, effort),
      q,
      seed,
    });
    const estimate = posteriorEstimate(predictors.map((_, j) => draws[`x${j + 1}`]), points.length);
    return score(estimate, coefficients.flatMap((own) => [...own]));
  };
}

function onPeaks(
  side: number,
  estimate: (study: PeaksStudy, seed: number, effort: number) => Estimate | Promise<Estimate>,
): Fit {
  return async (sigma, seed, effort) => {
    const study = simulatePeaks(side, sigma, seed);
    return score(await estimate(study, seed, effort), [...study.coefficient]);
  };
}

function pingOnPeaks(side: number, options: ModelOptions): Fit {
  return onPeaks(side, async ({ grid, images: scans, response }, seed, effort) => {
    const draws = await sampleInMemory({ grid, scans, response }, {
      ...oneChain(70, 80, effort),
      sampler: "gibbs",
      ...options,
      seed,
    });
    return posteriorEstimate([draws.image], side * side);
  });
}

const softThresholded = onPeaks(SIDES.table4, (study, seed, effort) => {
  const draws = softThresholdedDraws(study, KNOTS, 2000 * effort, Random.seeded(seed));
  return posteriorEstimate([[draws]], study.coefficient.length);
});

export const TABLES: Readonly<Record<string, PaperTable>> = {
  1: {
    factor: "SNR",
    levels: [1, 5, 10],
    methods: {
      "Gaussian": { fit: pingOnCube(1), printed: [2.2e-3, 9.63e-4, 7.58e-4] },
      "PING 3": { fit: pingOnCube(3), printed: [3.08e-2, 1.207e-3, 3.79e-4] },
      "PING 5": { fit: pingOnCube(5), printed: [2.3e-3, 4.19e-4, 2.25e-4] },
    },
  },
  2: {
    factor: "SNR",
    levels: [1, 5, 10],
    methods: {
      "Gaussian": { fit: pingOnPoints(1), printed: [3.69e-3, 9.71e-4, 5.36e-4] },
      "PING 3": { fit: pingOnPoints(3), printed: [1.14e-3, 2.56e-4, 1.36e-4] },
      "PING 5": { fit: pingOnPoints(5), printed: [0.97e-3, 2.04e-4, 1.06e-4] },
    },
  },
  3: {
    factor: "σ",
    levels: [1.5, 1, 0.1],
    methods: {
      "Gaussian": {
        fit: pingOnPeaks(SIDES.table3, { q: 1 }),
        printed: [3.01e-2, 2.56e-2, 2.09e-2],
      },
      "PING 3": { fit: pingOnPeaks(SIDES.table3, { q: 3 }), printed: [6.2e-3, 3.3e-3, 3.1e-4] },
      "PING 5": { fit: pingOnPeaks(SIDES.table3, { q: 5 }), printed: [8.8e-3, 4.9e-3, 5e-4] },
      "Fused lasso": {
        fit: onPeaks(SIDES.table3, fusedLasso),
        printed: [2.82e-2, 2.09e-2, 1.473e-2],
      },
      "Functional PCA": { fit: onPeaks(SIDES.table3, functionalPca), printed: [7606, 7604, 7604] },
    },
  },
  4: {
    factor: "σ",
    levels: [1.5, 1, 0.1],
    methods: {
      "STGP": { fit: softThresholded, printed: [4.22e-3, 3.8e-3, 2.86e-3] },
      "PING 8": {
        fit: pingOnPeaks(SIDES.table4, { q: 8, lowRank: KNOTS }),
        printed: [1.303e-3, 6.8e-4, 2.62e-5],
      },
    },
  },
};
