/** Random-walk Metropolis that learns the shape of its steps (Vihola 2012). */
import { addScaled, apply, dot } from "./dense.ts";
import type { Random } from "./random.ts";

const TARGET_ACCEPTANCE = 0.3;

/** The matrix, row by row, that turns standard normals into a first step of this size. */
export function createWalk(dimensions: number, step: number): number[] {
  return Array.from({ length: dimensions ** 2 }, (_, at) => at % (dimensions + 1) ? 0 : step);
}

/**
 * One step from a point, which is returned if the step is refused. `logRatio` gives a candidate's log
 * density less the point's. A `gain` above 0, and up to 1, adapts `shape` and belongs in warm-up.
 */
export function walk(
  point: number[],
  shape: number[],
  logRatio: (candidate: number[]) => number,
  gain: number,
  random: Random,
): number[] {
  const normals = random.normals(point.length);
  const step = apply(shape, normals);
  const candidate = [...point];
  addScaled(candidate, 1, step);
  const acceptance = Math.min(1, Math.exp(logRatio(candidate))) || 0;
  const stretch = Math.expm1(gain * (acceptance - TARGET_ACCEPTANCE)) / dot(normals, normals);
  step.forEach((length, i) =>
    normals.forEach((normal, j) => shape[i * point.length + j] += stretch * length * normal)
  );
  return random.uniform() < acceptance ? candidate : point;
}
