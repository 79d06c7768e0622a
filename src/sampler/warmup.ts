/**
 * The staged warm-up, and the paths that it settles on. Its order matters:
 *
 * - Paths grow from three steps. A long path from a start with much energy to shed can flip two
 *   components across a surface inside a true signal, which pins β to zero there for good.
 * - σ, and then φ and ν, are held until the components have reached their prior's typical size.
 *   Freed sooner, ν collapses and every voxel is flagged.
 * - Early on, a path's energy error is judged against the energy that it sheds.
 */
import type { Random } from "../math/random.ts";
import type { Likelihood } from "../model/likelihood.ts";
import type { Pause } from "../pause.ts";
import { measureComponents, measureHypers, principalAxes } from "./curvature.ts";
import { type Dynamics, type Stiffness, Trajectory } from "./dynamics.ts";
import { hmc, type Outcome, type Path, type Position } from "./hmc.ts";

/** Stages, as fractions of the warm-up. */
export const STAGES = {
  noiseFreed: 0.2,
  scaleFreed: 0.15,
  shapeFreed: 0.3,
  fullLength: 0.4,
  exact: 0.5,
  massesFixed: 0.75,
} as const;

const TARGET_ACCEPTANCE = 0.85;
const QUARTER_TURN = Math.PI / 2;
const [FIRST_STEP_SIZE, LARGEST_STEP_SIZE] = [0.02, 0.5];
const FIRST_STEPS = 3;
const MEASUREMENTS = 12;

/**
 * A frequency's step shrinks once the data's curvature there passes this multiple of the prior's.
 * The many frequencies below it limit the step by accuracy, and the few above it by stability.
 */
const KNEE = 8;

/**
 * Steps are jittered within these multiples. The tuned step lies at the edge of stability, and that
 * edge moves, so sampling keeps a margin. A rare short step frees a chain that is beyond it.
 */
const JITTER = { warmup: [0.85, 1.15], sampling: [0.75, 1.05] };
const SHORT_STEP = { probability: 0.05, share: 0.5 };

/**
 * The hyperparameters' step in their conditional standard deviations. It is long, so that they keep
 * up with the components, and shrinks with the components' step only once that is small.
 */
function hyperStep(stepSize: number): number {
  return Math.min(0.35, 15 * stepSize);
}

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

/** Where a chain is in its schedule. */
export interface Schedule {
  readonly iteration: number;
  readonly warmup: number;
  /** The steps of a path at its full length. */
  readonly steps: number;
}

/** The share of warm-up that is done; 1 when sampling. */
export function progress({ iteration, warmup }: Pick<Schedule, "iteration" | "warmup">): number {
  return iteration < warmup ? iteration / warmup : 1;
}

/** Whether the masses are measured before this iteration's path. */
export function measuresMasses(schedule: Schedule): boolean {
  const period = Math.ceil(schedule.warmup / MEASUREMENTS);
  return schedule.iteration === 0 ||
    (progress(schedule) < STAGES.massesFixed && schedule.iteration % period === 0);
}

/** Sets the masses from the curvature at the position. */
export async function adaptMasses(
  dynamics: Dynamics,
  likelihood: Likelihood,
  position: Position,
  tuning: Tuning,
  random: Random,
  pause: Pause,
): Promise<void> {
  using trajectory = new Trajectory(dynamics, likelihood);
  const stiffnesses = measureComponents(trajectory, position, random);
  const heavy = dynamics.bench.placement.voxels;
  const before = stiffnesses.map((_, j) => tuning.terms.at(j)?.curvature);
  const guesses = before.map((known) => known ?? [heavy, 0, 0, 0, heavy, 0, 0, 0, heavy]);
  const now = await measureHypers(trajectory, position, stiffnesses, guesses, pause);
  tuning.terms = stiffnesses.map((stiffness, j) => ({
    ...stiffness,
    curvature: now[j].map((value, i) => 0.7 * value + 0.3 * (before[j]?.[i] ?? value)),
  }));
}

function choosePath(tuning: Tuning, schedule: Schedule, random: Random): Path {
  const done = progress(schedule);
  const nominal = Math.exp(done < 1 || tuning.averaged === 0 ? tuning.logStep : tuning.meanLogStep);
  const full = schedule.steps;
  const grown = FIRST_STEPS + (full - FIRST_STEPS) * Math.min(1, done / STAGES.fullLength);
  const [low, high] = done < 1 ? JITTER.warmup : JITTER.sampling;
  const short = random.uniform() < SHORT_STEP.probability ? SHORT_STEP.share : 1;
  const jitter = short * (low + (high - low) * random.uniform());
  const metrics = tuning.terms.map(({ curvature, ...rest }) => {
    const axes = done >= STAGES.shapeFreed
      ? principalAxes(curvature)
      : done >= STAGES.scaleFreed
      ? [[Math.max(1, curvature[0]) ** -0.5, 0, 0]]
      : [];
    const step = jitter * hyperStep(nominal);
    return { ...rest, directions: axes.map((axis) => axis.map((entry) => step * entry)) };
  });
  return {
    steps: Math.min(full, Math.round(grown)),
    stepSize: jitter * nominal * Math.sqrt(KNEE),
    largestStep: jitter * Math.min(nominal, QUARTER_TURN / full),
    metrics,
  };
}

/** Robbins and Monro's search for the target acceptance, averaged over the last stage. */
function adaptStep(tuning: Tuning, done: number, error: number): void {
  // At equilibrium this has the mean of the acceptance probability, and less variance.
  const acceptance = 2 / (1 + Math.exp(Math.abs(error)));
  const gain = done < STAGES.fullLength ? 1 : done < STAGES.massesFixed ? 0.5 : 0.25;
  const next = tuning.logStep + gain * (acceptance - TARGET_ACCEPTANCE);
  tuning.logStep = Math.min(next, Math.log(LARGEST_STEP_SIZE));
  if (done < STAGES.massesFixed) return;
  tuning.meanLogStep += (tuning.logStep - tuning.meanLogStep) / ++tuning.averaged;
}

export const PATH_STATS = [
  "acceptance_rate",
  "step_size",
  "n_steps",
  "energy_error",
  "lp",
] as const;

/** One path, with the adaptation that its place in the schedule calls for. */
export async function moveCoefficients(
  dynamics: Dynamics,
  likelihood: Likelihood,
  state: Position & { readonly tuning: Tuning },
  schedule: Schedule,
  random: Random,
  pause: Pause,
): Promise<Record<typeof PATH_STATS[number], number>> {
  const done = progress(schedule);
  const path = choosePath(state.tuning, schedule, random);
  const judge = ({ energyError, shed }: Outcome): number =>
    done < STAGES.exact && shed > 0 ? energyError / (1 + shed / 100) : energyError;
  const threshold = -Math.log(random.uniform());
  using trajectory = new Trajectory(dynamics, likelihood);
  const accepts = (outcome: Outcome): boolean => judge(outcome) < threshold;
  const outcome = await hmc(trajectory, state, path, random, pause, accepts);
  const error = judge(outcome);
  if (done < 1) adaptStep(state.tuning, done, error);
  return {
    acceptance_rate: Math.min(1, Math.exp(-error)),
    step_size: path.stepSize / Math.sqrt(KNEE),
    n_steps: path.steps,
    energy_error: outcome.energyError,
    lp: -outcome.potential,
  };
}
