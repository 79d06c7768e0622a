/**
 * The PING prior for lesions. Each component is white noise on a lattice of knots, convolved with a
 * quadratic B-spline, so it holds only the frequencies that it uses and each knot has a small support.
 */
import { type Triple, triple } from "../math/grid.ts";

/** The knots' spacing in the finest and the coarsest component, in millimetres of a human head. */
const SPACINGS = { finest: 2.2, coarsest: 5 };

/** A typical lesion, as a share of ordinary tissue, has each component this many sds from zero. */
const LESION = { contrast: 0.25, reach: 2.4 };

/** Knots any closer than this many voxels are the voxels themselves. */
const CLOSEST = 1.25;

/** The mean over a cell of the sum of the squared B-splines. */
const SPLINE_POWER = 11 / 20;

/** The smoothness ν of a Matérn field whose spectrum falls off as a component's does. */
export const SMOOTHNESS = 2.5;

/** One component along one axis. Its variance averages 1. */
export interface KnotAxis {
  readonly knots: number;
  /** For each voxel, its first knot, and the weights of that one and the next two. */
  readonly first: readonly number[];
  readonly weights: readonly Triple[];
}

export type Component = readonly [KnotAxis, KnotAxis, KnotAxis];

/** σ, as a share of ordinary tissue's intensity. */
export function priorScale(q: number): number {
  return LESION.contrast / LESION.reach ** q;
}

/** Finest first. The coarse components let a wide, faint change gather its evidence. */
export function knotSpacings(q: number): number[] {
  const { finest, coarsest } = SPACINGS;
  return Array.from({ length: q }, (_, k) => finest * (coarsest / finest) ** (k / (q - 1) || 0));
}

/** `pitch` is the distance between knots, in voxels. */
export function knotAxis(voxels: number, pitch: number): KnotAxis {
  const own = voxels === 1 || pitch < CLOSEST;
  const places = Array.from({ length: voxels }, (_, v) => own ? v : (v + 0.5) / pitch);
  const weights = places.map((place): Triple => {
    const t = place % 1, spline = [(1 - t) ** 2 / 2, 0.5 + t * (1 - t), t * t / 2];
    return triple((i) => own ? Number(i === 0) : Math.fround(spline[i] / Math.sqrt(SPLINE_POWER)));
  });
  const first = places.map(Math.floor);
  return { knots: first[voxels - 1] + 3, first, weights };
}

/** The components over a box of voxels, whose `spacing` is in millimetres of a human head. */
export function knotComponents(shape: Triple, spacing: Triple, q: number): Component[] {
  return knotSpacings(q).map((pitch) => {
    const along = (axis: number): KnotAxis => knotAxis(shape[axis], pitch / spacing[axis]);
    return [along(0), along(1), along(2)];
  });
}

export function knotCount(component: Component): number {
  return component.reduce((count, { knots }) => count * knots, 1);
}

/** For each knot, its first voxel and its weights from there on. A knot may have none. */
export function supportsOf(
  { knots, first, weights }: KnotAxis,
): { start: number; weights: number[] }[] {
  const supports = Array.from({ length: knots }, () => ({ start: 0, weights: [] as number[] }));
  first.forEach((knot, voxel) =>
    weights[voxel].forEach((weight, i) => {
      if (weight === 0) return;
      const own = supports[knot + i];
      if (own.weights.push(weight) === 1) own.start = voxel;
    })
  );
  return supports;
}
