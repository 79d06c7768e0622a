/** Measures the posterior's curvature at a position, from which warm-up sets the masses. */
import type { Sum } from "../../engine/passes.ts";
import { addOuter, addScaled, dot, eigen } from "../../math/dense.ts";
import { voxelCount } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import type { Hyper } from "../../model/ping_prior.ts";
import type { Whitened } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import { AT_REST, type Probe, type Stiffness, STILL, total, type Trajectory } from "./dynamics.ts";
import { grade } from "./grading.ts";

/** Finite differences reach this many conditional standard deviations. */
const REACH = 0.3;

/** No direction is given less mass than a standard normal prior would have. */
const LEAST_CURVATURE = 1;

/** Newton's steps towards the mode end this many standard deviations from it, or after this many. */
const NEAR_MODE = 4;
const MOST_CLIMBS = 6;

/** Graded components are measured on this many sets of simulated data, and others on one. */
const GRADED_PROBES = 16;

/** The principal axes of a curvature matrix, each one standard deviation long. */
export function principalAxes(curvature: readonly number[]): number[][] {
  return eigen(curvature).map(({ value, vector }) =>
    vector.map((entry) => entry / Math.sqrt(Math.max(value, LEAST_CURVATURE)))
  );
}

/**
 * The curvature in each frequency of the components. It is the power of the gradient for simulated
 * data, whose total and low-frequency part settle a slope and an offset.
 */
export function measureComponents(
  trajectory: Trajectory,
  position: Whitened,
  random: Random,
): Stiffness[] {
  const { prior, priors: { graded }, frequencies, engine, qs } = trajectory.bench;
  const sums = qs.map((q) => ({
    all: Array.from({ length: q }, (): Sum[] => []),
    low: [] as Sum[],
  }));
  const none = position.hypers.map((reference) => ({ reference, slope: 0, offset: 0 }));
  trajectory.begin(position, none, AT_REST, null);
  const inspect: Probe["inspect"] = (pass, gradient, j, k) => {
    sums[j].all[k].push(pass.dot(gradient, gradient));
    pass.filter(gradient, gradient, prior.terms[j].amplitude);
    sums[j].low.push(pass.dot(gradient, gradient));
  };
  const probes = graded ? Array.from({ length: GRADED_PROBES }, (_, i) => random.for(i)) : [random];
  for (const random of probes) trajectory.advance(position.hypers, STILL, { random, inspect });
  const [shape, { spectrumRow, halfShape }] = [
    trajectory.likelihood.curvature.values,
    engine.layout,
  ];
  return prior.terms.map(({ q, amplitude }, j) => {
    let [flat, weighted] = [0, 0];
    frequencies.forEach((index, _, weight, k) => {
      const place = (index - k[1]) / halfShape[1] * spectrumRow / 8 + k[1];
      flat += weight * shape[place];
      weighted += weight * shape[place] * amplitude.values[place] ** 2;
    });
    const variance = voxelCount(frequencies.shape) * Math.exp(2 * position.hypers[j][0] / q);
    const [all, low] = [sums[j].all.flat(), sums[j].low].map((own) => total(own) / own.length);
    const slope = Math.min(all / flat, low / weighted);
    const offset = (low - slope * weighted) / variance;
    return {
      reference: position.hypers[j],
      slope,
      offset,
      ...graded && grade(sums[j].all.map(total)),
    };
  });
}

/**
 * The Hessian in each term's hyperparameters. φ and ν lie on a narrow ridge, so differences are
 * taken along the axes of the previous estimate and not along the coordinates.
 */
export async function measureHypers(
  trajectory: Trajectory,
  position: Whitened,
  stiffnesses: readonly Stiffness[],
  previous: readonly number[][],
  pause: Pause,
): Promise<number[][]> {
  const { hypers } = position;
  trajectory.begin(position, stiffnesses, AT_REST, null);
  const centre = trajectory.advance(hypers, STILL).hyperGradients;
  const curvatures: number[][] = [];
  for (const [j, hyper] of hypers.entries()) {
    const axes = principalAxes(previous[j]);
    const changes: number[][] = [];
    for (const axis of axes) {
      await pause();
      const moved = hypers.with(j, hyper.map((value, i) => value + REACH * axis[i]));
      const gradient = trajectory.advance(moved, STILL).hyperGradients[j];
      changes.push(gradient.map((value, i) => (value - centre[j][i]) / REACH));
    }
    curvatures.push(positiveHessian(axes, changes) ?? previous[j]);
  }
  return curvatures;
}

/**
 * Moves the hyperparameters along `axes` to near their mode given the components. A large image can
 * put it hundreds of standard deviations away, and a path would swing past it and diverge. The
 * trajectory is left at the hyperparameters that this returns.
 */
export async function climbHypers(
  trajectory: Trajectory,
  position: Whitened,
  stiffnesses: readonly Stiffness[],
  axes: readonly number[][][],
  pause: Pause,
): Promise<readonly Hyper[]> {
  const evaluate = (hypers: readonly Hyper[]): { energy: number; slopes: number[][] } => {
    const { energy, hyperGradients } = trajectory.advance(hypers, STILL);
    return {
      energy: trajectory.potential(energy),
      slopes: axes.map((own, j) => own.map((axis) => dot(axis, hyperGradients[j]))),
    };
  };
  trajectory.begin(position, stiffnesses, AT_REST, null);
  let { hypers } = position;
  let [best, length] = [evaluate(hypers), 1];
  for (let i = 0; i < MOST_CLIMBS && Math.hypot(...best.slopes.flat()) > NEAR_MODE; i++) {
    await pause();
    const moved = hypers.map((hyper, j) => {
      const next = [...hyper];
      axes[j].forEach((axis, m) => addScaled(next, -length * best.slopes[j][m], axis));
      return next;
    });
    const tried = evaluate(moved);
    if (tried.energy < best.energy) {
      [hypers, best] = [moved, tried];
      continue;
    }
    length /= 3;
    trajectory.begin(position, stiffnesses, AT_REST, null);
    trajectory.advance(hypers, STILL);
  }
  return hypers;
}

/** The Hessian from the gradient's changes along orthogonal axes, with its eigenvalues' signs dropped. */
function positiveHessian(axes: number[][], changes: number[][]): number[] | null {
  const whitened = axes.flatMap((a, m) =>
    axes.map((b, n) => (dot(a, changes[n]) + dot(b, changes[m])) / 2)
  );
  if (!whitened.every(Number.isFinite)) return null;
  const curvature = new Float64Array(whitened.length);
  for (const { value, vector } of eigen(whitened)) {
    const dual = new Float64Array(axes.length);
    axes.forEach((axis, m) => addScaled(dual, vector[m] / dot(axis, axis), axis));
    addOuter(curvature, Math.abs(value), dual);
  }
  return Array.from(curvature);
}
