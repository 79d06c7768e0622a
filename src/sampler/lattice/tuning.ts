/** What warm-up learns of steps and masses, and the paths that follow from it. */
import type { Random } from "../../math/random.ts";
import { principalAxes } from "./curvature.ts";
import type { Stiffness } from "./dynamics.ts";
import type { Path, Position } from "./hmc.ts";
import { progress, type Schedule, STAGES } from "./warmup.ts";

const QUARTER_TURN = Math.PI / 2;
const [FIRST_STEP_SIZE, LARGEST_STEP_SIZE] = [0.02, 0.45];
const FIRST_STEPS = 3;

/** What sets one kind of fit's paths apart from another's. */
export interface Style {
  /** The kick at the ends of a pair of steps. */
  readonly outer: number;
  /** The share of paths whose steps are shortened, and by what factor. */
  readonly shortPaths: number;
  readonly shortStep: number;
  /** The quarter turns over a path of a frequency that the data say nothing about. */
  readonly turns: number;
  /** What the step is tuned for. */
  readonly acceptance: number;
  /** The hyperparameters' step in their conditional sds: its most, and its most over the tuned step. */
  readonly hyperStep: readonly [number, number];
}

const USUAL = { turns: 1, acceptance: 0.85, hyperStep: [0.35, 15] } as const;

/**
 * The uneven kick errs far less, and error is what limits a large image. A small one's curvature
 * wanders, so it has leapfrog's kick, which is stable to a longer step, and more of the short paths
 * that free a chain which has strayed beyond that. In both, the hyperparameters' step is long, so that
 * they keep up with the components, and shrinks with the components' step only once that is small.
 *
 * Graded components have masses of their own, which hold better, and are slowest in what the prior
 * rules. Their hyperparameters roam a ridge that bends, where a long step would leave it.
 */
const STYLES: Record<"small" | "large" | "graded", Style> = {
  small: { outer: 0.5, shortPaths: 0.25, shortStep: 0.4, ...USUAL },
  large: { outer: 0.43, shortPaths: 0.05, shortStep: 0.5, ...USUAL },
  graded: {
    outer: 0.45,
    shortPaths: 0.1,
    shortStep: 0.5,
    turns: 1.6,
    acceptance: 0.78,
    hyperStep: [0.15, 1],
  },
};
const LARGE_VOXELS = 50_000;

/** Short paths are accepted more often, and many of them would mislead the tuning. */
const SHORT_PATHS_IN_WARMUP = 0.05;

export function isLarge(voxels: number): boolean {
  return voxels >= LARGE_VOXELS;
}

/** A stored chain whose components were tuned alike keeps the style that it was tuned in. */
export function styleOf({ terms }: Tuning, voxels: number): Style {
  if (terms.some(({ multiples }) => multiples)) return STYLES.graded;
  return isLarge(voxels) ? STYLES.large : STYLES.small;
}

/**
 * The unit of the steps in a `Tuning`. Checkpoints store them, so it cannot change: at this value a
 * step that was tuned for leapfrog is stable in pairs too.
 */
const STEP_UNIT = 1.87;

/**
 * Steps are jittered within these multiples. The tuned step lies at the edge of stability, and that
 * edge moves, so sampling keeps a margin.
 */
const JITTER = { warmup: [0.85, 1.15], sampling: [0.75, 1.05] };

/**
 * All but one path in `period` are light, with a step that is `step` times the tuned one. The one
 * that is whole has `wholeLength` of the steps: about a quarter turn, which suits σ, φ and ν best.
 */
const LIGHT = { period: 4, step: 1.25, wholeLength: 2 / 3 };

/** What warm-up learns. It is part of a chain's state. */
export interface Tuning {
  logStep: number;
  /** Step sizes averaged since the masses were fixed. */
  averaged: number;
  meanLogStep: number;
  terms: (Stiffness & { readonly curvature: number[] })[];
}

export function createTuning(): Tuning {
  return { logStep: Math.log(FIRST_STEP_SIZE), averaged: 0, meanLogStep: 0, terms: [] };
}

/** The part of a chain's state that paths move and warm-up tunes. */
export interface Tuned extends Position {
  readonly tuning: Tuning;
}

/** The directions in which a term's hyperparameters are free, each one standard deviation long. */
export function freeAxes(curvature: readonly number[], done: number): number[][] {
  if (done >= STAGES.shapeFreed) return principalAxes(curvature);
  return done >= STAGES.scaleFreed ? [[Math.max(1, curvature[0]) ** -0.5, 0, 0]] : [];
}

export function choosePath(
  tuning: Tuning,
  schedule: Schedule,
  { outer, shortPaths, shortStep, turns, hyperStep }: Style,
  random: Random,
): Path {
  const done = progress(schedule);
  const nominal = Math.exp(done < 1 || tuning.averaged === 0 ? tuning.logStep : tuning.meanLogStep);
  const full = schedule.steps;
  const grown = FIRST_STEPS + (full - FIRST_STEPS) * Math.min(1, done / STAGES.fullLength);
  const [low, high] = done < 1 ? JITTER.warmup : JITTER.sampling;
  const share = done < 1 ? SHORT_PATHS_IN_WARMUP : shortPaths;
  const short = random.uniform() < share ? shortStep : 1;
  const jitter = short * (low + (high - low) * random.uniform());
  const metrics = tuning.terms.map(({ curvature, ...rest }) => {
    const axes = freeAxes(curvature, done);
    const step = jitter * Math.min(hyperStep[0], hyperStep[1] * nominal);
    return { ...rest, directions: axes.map((axis) => axis.map((entry) => step * entry)) };
  });
  const path = {
    steps: 2 * Math.ceil(Math.min(full, Math.round(grown)) / 2),
    outer,
    stepSize: jitter * STEP_UNIT * nominal,
    largestStep: jitter * Math.min(STEP_UNIT * nominal, turns * QUARTER_TURN / full),
    metrics,
  };
  return done < 1 ? path : lighten(path, schedule.iteration);
}

/**
 * Where some components are flat, most paths hold them and the hyperparameters, at about half the
 * cost. The paths that move everything can then be shorter, as they need serve only those.
 */
function lighten(path: Path, iteration: number): Path {
  const { steps, stepSize, metrics } = path;
  if (!metrics.some(({ shaped }) => shaped)) return path;
  if (iteration % LIGHT.period === 0) {
    return { ...path, steps: 2 * Math.ceil(LIGHT.wholeLength * steps / 2) };
  }
  return {
    ...path,
    stepSize: LIGHT.step * stepSize,
    metrics: metrics.map((metric) => ({ ...metric, directions: [] })),
    moving: metrics.map(({ shaped, multiples = [] }) => shaped ?? [...multiples.keys()]),
  };
}

/** Robbins and Monro's search for the target acceptance, averaged over the last stage. */
export function adaptStep(tuning: Tuning, style: Style, done: number, error: number): void {
  // At equilibrium this has the mean of the acceptance probability, and less variance.
  const acceptance = 2 / (1 + Math.exp(Math.abs(error)));
  const gain = done < STAGES.fullLength ? 1 : done < STAGES.massesFixed ? 0.5 : 0.25;
  const next = tuning.logStep + gain * (acceptance - style.acceptance);
  tuning.logStep = Math.min(next, Math.log(LARGEST_STEP_SIZE));
  if (done < STAGES.massesFixed) return;
  tuning.meanLogStep += (tuning.logStep - tuning.meanLogStep) / ++tuning.averaged;
}
