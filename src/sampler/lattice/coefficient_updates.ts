/** The updates of the coefficients on a lattice: a Hamiltonian path, and in warm-up its preparation. */
import type { Random } from "../../math/random.ts";
import type { Likelihood } from "../../model/likelihood.ts";
import type { Pause } from "../../pause.ts";
import type { Update } from "../chain.ts";
import { climbHypers, measureComponents, measureHypers } from "./curvature.ts";
import { type Dynamics, Trajectory } from "./dynamics.ts";
import { hmc, type Outcome } from "./hmc.ts";
import type { CreateMover } from "./mover.ts";
import { adaptStep, choosePath, freeAxes, isLarge, styleOf, type Tuned } from "./tuning.ts";
import { measuresMasses, progress, type Schedule, STAGES } from "./warmup.ts";

const PATH_STATS = [
  "acceptance_rate",
  "step_size",
  "n_steps",
  "energy_error",
  "lp",
] as const;

/** Sets the masses from the curvature at the position. */
async function adaptMasses(
  trajectory: Trajectory,
  position: Tuned,
  random: Random,
  pause: Pause,
): Promise<void> {
  const { tuning } = position;
  const stiffnesses = measureComponents(trajectory, position, random);
  const heavy = trajectory.bench.placement.voxels;
  const before = stiffnesses.map((_, j) => tuning.terms.at(j)?.curvature);
  const guesses = before.map((known) => known ?? [heavy, 0, 0, 0, heavy, 0, 0, 0, heavy]);
  const now = await measureHypers(trajectory, position, stiffnesses, guesses, pause);
  tuning.terms = stiffnesses.map((stiffness, j) => ({
    ...stiffness,
    curvature: now[j].map((value, i) => 0.7 * value + 0.3 * (before[j]?.[i] ?? value)),
  }));
}

/** Moves the free hyperparameters to near their mode. */
async function leadHypers(
  trajectory: Trajectory,
  state: Tuned,
  done: number,
  pause: Pause,
): Promise<void> {
  const { terms } = state.tuning;
  const axes = terms.map(({ curvature }) => freeAxes(curvature, done));
  state.hypers = [...await climbHypers(trajectory, state, terms, axes, pause)];
  trajectory.copy(state.white, trajectory.white);
}

/** One path, with the adaptation that its place in the schedule calls for. */
async function moveCoefficients(
  trajectory: Trajectory,
  state: Tuned,
  schedule: Schedule,
  random: Random,
  pause: Pause,
): Promise<Record<typeof PATH_STATS[number], number>> {
  const done = progress(schedule);
  const style = styleOf(state.tuning, trajectory.bench.placement.voxels);
  const path = choosePath(state.tuning, schedule, style, random);
  const judge = ({ energyError, shed }: Outcome): number =>
    done < STAGES.exact && Number.isFinite(shed)
      ? energyError / (1 + Math.abs(shed) / 100)
      : energyError;
  const threshold = -Math.log(random.uniform());
  const accepts = (outcome: Outcome): boolean => judge(outcome) < threshold;
  const outcome = await hmc(trajectory, state, path, random, pause, accepts);
  const error = judge(outcome);
  if (done < 1) adaptStep(state.tuning, style, done, error);
  return {
    acceptance_rate: Math.min(1, Math.exp(-error)),
    step_size: path.stepSize,
    n_steps: path.steps,
    energy_error: outcome.energyError,
    lp: -outcome.potential,
  };
}

/** An update that works on a trajectory of its own. */
function onTrajectory(
  name: string,
  open: () => Trajectory,
  work: (trajectory: Trajectory, random: Random, pause: Pause) => Promise<void>,
): Update {
  return {
    name,
    async run(random, pause): Promise<void> {
      using trajectory = open();
      await work(trajectory, random, pause);
    },
  };
}

/** The updates of warm-up that come before the coefficients move, whatever moves them. */
export function preparations(
  dynamics: Dynamics,
  likelihood: () => Likelihood,
  state: Tuned,
  schedule: Schedule,
): Update[] {
  const done = progress(schedule);
  const open = (): Trajectory => new Trajectory(dynamics, likelihood());
  const masses = onTrajectory("masses", open, (own, ...rest) => adaptMasses(own, state, ...rest));
  const mode = onTrajectory("mode", open, (own, _, pause) => leadHypers(own, state, done, pause));
  // In a small image the mode is near, or else at a limit of the prior, where paths would fail.
  const leads = done >= STAGES.scaleFreed && done < STAGES.exact &&
    isLarge(dynamics.bench.placement.voxels);
  return [...measuresMasses(schedule) ? [masses] : [], ...leads ? [mode] : []];
}

/** Moves all components and their hyperparameters along one path. */
export const hamiltonianMover: CreateMover = (dynamics) => ({
  stats: PATH_STATS,
  createMemory: () => [],
  updates: (likelihood, state, schedule) => [
    ...preparations(dynamics, likelihood, state, schedule),
    onTrajectory(
      "coefficients",
      () => new Trajectory(dynamics, likelihood(), true),
      async (trajectory, random, pause) => {
        const stats = await moveCoefficients(trajectory, state, schedule, random, pause);
        Object.assign(state.stats, stats);
      },
    ),
  ],
});
