/** Weighs a peak by its shape. Lesions are round; vessels are lines, and moved edges are sheets. */
import type { Frame } from "../correct/frame.ts";

/** A peak is fully round if it has this curvature, per mm², over this many millimetres. */
const ROUND = { gain: 1.4, usual: 0.3, curvature: 0.15, reach: 1.5 };
/** In slices thicker than this, a change that goes on in the next slice counts for more. */
const NEXT_SLICE = { gain: 1.25, usual: 0.4, thickness: 2 };

/** The largest that `shapeFactor` gets. */
export const BEST_SHAPE = ROUND.gain ** (1 - ROUND.usual) *
  NEXT_SLICE.gain ** (1 - NEXT_SLICE.usual);

function share(value: number): number {
  return Math.min(1, Math.max(0, value)) || 0;
}

/** The factor on a peak's score. `at` gives the smoothed change, a step away from the peak. */
export function shapeFactor(
  { strides, spacing }: Pick<Frame, "strides" | "spacing">,
  at: (step: number) => number,
): number {
  const axes = [0, 1, 2].filter((axis) => strides[axis] > 0)
    .sort((a, b) => spacing[a] - spacing[b]);
  const counts = axes.map((axis) => Math.max(1, Math.round(ROUND.reach / spacing[axis])));
  const [u, v = u, across] = axes.map((axis, k) => counts[k] * strides[axis]);
  const [du, dv = du, thickness = 0] = axes.map((axis, k) => counts[k] * spacing[axis]);
  const fall = (step: number, squared: number): number =>
    (2 - (at(step) + at(-step)) / at(0)) / squared;
  const diagonals = u === v ? [] : [u + v, u - v].map((step) => fall(step, du * du + dv * dv));
  const round = share(Math.min(fall(u, du * du), fall(v, dv * dv), ...diagonals) / ROUND.curvature);
  const goesOn = thickness > Math.max(NEXT_SLICE.thickness, 1.5 * du)
    ? share(Math.max(at(across) / at(0), at(-across) / at(0)))
    : NEXT_SLICE.usual;
  return ROUND.gain ** (round - ROUND.usual) * NEXT_SLICE.gain ** (goesOn - NEXT_SLICE.usual);
}
