/** Looks outwards from a brain for the dark skull and the scalp beyond it. */
import { coordinates, type Triple, triple } from "../../math/grid.ts";
import { indicesOf } from "../../math/morphology.ts";
import { STEP } from "./coarse.ts";

const RAYS = 600;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** In millimetres from the brain: the scalp is sought this far, in rays that see at least `least`. */
const REACH = { least: 10, most: 26 };
/** How much brighter than the skull the scalp is, where the brain is 1. Its fat may be suppressed. */
const RISE = 0.1;

/** The share of directions in which the image darkens outside the mask, and brightens again. */
export function shareUnderScalp(mask: Uint8Array, image: Float32Array, shape: Triple): number {
  const centre = centreOf(mask, shape);
  let [seen, covered] = [0, 0];
  for (let ray = 0; ray < RAYS; ray++) {
    const height = 1 - (2 * ray + 1) / RAYS, across = Math.sqrt(1 - height ** 2);
    const turn = ray * GOLDEN_ANGLE;
    const path = walk(centre, [across * Math.cos(turn), across * Math.sin(turn), height], shape);
    const exit = path.findLastIndex((voxel) => mask[voxel] === 1);
    const values = path.slice(exit, exit + REACH.most / STEP).map((voxel) => image[voxel]);
    const unseen = values.findIndex(Number.isNaN);
    if (exit < 0 || (unseen >= 0 && unseen < REACH.least / STEP)) continue;
    seen++;
    let darkest = Infinity;
    if (values.some((value) => value > (darkest = Math.min(darkest, value)) + RISE)) covered++;
  }
  return covered / Math.max(seen, RAYS / 10);
}

function centreOf(mask: Uint8Array, shape: Triple): Triple {
  const [voxels, sums] = [indicesOf(mask), [0, 0, 0]];
  for (const voxel of voxels) coordinates(voxel, shape).forEach((at, axis) => sums[axis] += at);
  return triple((axis) => sums[axis] / voxels.length);
}

/** The voxels along a ray, a voxel's side apart, up to the grid's face. */
function walk(start: Triple, direction: Triple, shape: Triple): number[] {
  const path: number[] = [];
  for (let step = 0;; step++) {
    const place = triple((axis) => Math.round(start[axis] + step * direction[axis]));
    if (place.some((at, axis) => at < 0 || at >= shape[axis])) return path;
    path.push(place[0] + shape[0] * (place[1] + shape[1] * place[2]));
  }
}
