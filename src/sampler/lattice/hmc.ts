/** Hamiltonian Monte Carlo on the whitened components, their hyperparameters and any unseen values. */
import type { Field } from "../../engine/program.ts";
import { addScaled, dot } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { Unseen } from "../../model/likelihood.ts";
import type { Hyper } from "../../model/ping_prior.ts";
import type { Pause } from "../../pause.ts";
import type { Steps, Stiffness, Trajectory } from "./dynamics.ts";

/** The part of a chain's state that HMC moves. */
export interface Position {
  hypers: Hyper[];
  readonly white: readonly Field[][];
}

/** One term's masses. */
export interface Metric extends Stiffness {
  /** One step of the hyperparameters for a unit of each of their momenta. None holds them still. */
  readonly directions: readonly (readonly number[])[];
}

export interface Path extends Steps {
  /** An even number, since steps are taken in pairs. */
  readonly steps: number;
  readonly metrics: readonly Metric[];
  /** If given, only these components of each term move, and the metrics have no directions. */
  readonly moving?: readonly (readonly number[])[];
}

export interface Outcome {
  /** The negative logarithm of the Metropolis ratio, or Infinity if the path diverged. */
  readonly energyError: number;
  /** How far the potential energy fell. */
  readonly shed: number;
  /** The potential energy at the start. */
  readonly potential: number;
}

/** Below this step size the unseen values' step shrinks too, so that tuning can always cure a path. */
const SMALL_STEP = 0.1;

/** The energy error's variance goes as count·step⁴, and this step holds theirs to a few hundredths. */
function unseenStep({ count, curvature }: Unseen, { stepSize }: Path): number {
  return Math.min(1, stepSize / SMALL_STEP) * (count + 16) ** -0.25 / Math.sqrt(curvature);
}

/** Follows a path from the position, and moves it to the end if `accepts` says so. */
export async function hmc(
  trajectory: Trajectory,
  position: Position,
  path: Path,
  random: Random,
  pause: Pause,
  accepts: (outcome: Outcome) => boolean,
): Promise<Outcome> {
  const hypers = position.hypers.map((hyper) => [...hyper]);
  const speeds = path.metrics.map(({ directions }) => random.normals(directions.length));
  const { unseen } = trajectory;
  const stride = unseen ? unseenStep(unseen, path) : 0;
  const kinetic = (): number =>
    speeds.reduce((sum, v) => sum + dot(v, v) / 2, trajectory.halfNorm(trajectory.momenta)) +
    (unseen?.kineticEnergy() ?? 0);
  unseen?.begin(random.for("unseen"));
  trajectory.begin(position, path.metrics, path, random);
  if (path.moving) trajectory.restrict(hypers, path.moving);
  const firstKinetic = kinetic();
  let potential = trajectory.halfNorm(trajectory.white);

  let energy = 0;
  for (let step = 0; step <= path.steps && Number.isFinite(energy); step++) {
    await pause();
    const kicks = step % 2 ? 2 - 2 * path.outer : step % path.steps ? 2 * path.outer : path.outer;
    if (step > 0) unseen?.drift(stride);
    const point = trajectory.advance(hypers, { drifts: Math.min(step, 1), kicks });
    unseen?.kick(kicks * stride);
    energy = point.energy;
    if (step === 0) potential += energy;
    path.metrics.forEach(({ directions }, j) =>
      directions.forEach((direction, i) => {
        speeds[j][i] -= kicks * dot(direction, point.hyperGradients[j]);
        if (step < path.steps) addScaled(hypers[j], speeds[j][i], direction);
      })
    );
  }

  const shed = potential - energy - trajectory.halfNorm(trajectory.white) + trajectory.logJacobian;
  const error = kinetic() - firstKinetic - shed;
  const outcome = { energyError: Number.isFinite(error) ? error : Infinity, shed, potential };
  if (Number.isFinite(error) && accepts(outcome)) {
    trajectory.copy(position.white, trajectory.white);
    unseen?.keep();
    position.hypers = hypers;
  }
  return outcome;
}
