/** Grows a region from each peak of the score. */
import { LEAST_SCORE } from "../../model/lesions.ts";
import type { Frame } from "../correct/frame.ts";
import type { Scores } from "./score.ts";
import { BEST_SHAPE, shapeFactor } from "./shape.ts";

/** A region takes in what has this share of its peak's score, and stands out from noise. */
const EXTENT = { share: 0.15, score: 2.5 };

/** What moved leaves a change of the other sign beside it. That is taken off, where it is past noise. */
const TWIN = { reach: 4, noise: 3.5, share: 1 };

export interface Peak {
  /** Positions in a masked vector. The members ascend. */
  readonly voxel: number;
  readonly members: Uint32Array;
  readonly sign: number;
  readonly score: number;
}

/** Finds mask voxels by their place in the frame. */
export class Neighbourhood {
  /** Each cell's position in a masked vector, or −1. */
  readonly positions: Int32Array;
  /** The steps to the cells that share a face, an edge or a corner. */
  readonly steps: readonly number[];

  constructor(readonly frame: Frame) {
    const { cells, strides, shape } = frame;
    this.positions = new Int32Array(shape[0] * shape[1] * shape[2]).fill(-1);
    for (let i = 0; i < cells.length; i++) this.positions[cells[i]] = i;
    const all = strides.reduce<number[]>((steps, by) => steps.flatMap((s) => [s - by, s, s + by]), [
      0,
    ]);
    this.steps = [...new Set(all)].filter((step) => step !== 0);
  }

  forEach(voxel: number, visit: (neighbour: number) => void): void {
    const cell = this.frame.cells[voxel];
    for (const step of this.steps) {
      if (this.positions[cell + step] >= 0) visit(this.positions[cell + step]);
    }
  }
}

/** The steps to the cells within a distance, in millimetres. */
function stepsWithin({ strides, spacing }: Frame, reach: number): number[] {
  let found = [{ step: 0, squared: 0 }];
  strides.forEach((stride, axis) => {
    const most = stride > 0 ? Math.floor(reach / spacing[axis]) : 0;
    const counts = Array.from({ length: 2 * most + 1 }, (_, k) => k - most);
    found = found.flatMap(({ step, squared }) =>
      counts.map((k) => ({ step: step + k * stride, squared: squared + (k * spacing[axis]) ** 2 }))
    );
  });
  return found.filter(({ squared }) => squared <= reach * reach).map(({ step }) => step);
}

/** The highest first. A peak that touches a higher one's region even at half its height is its halo. */
export function findPeaks(near: Neighbourhood, { score, sharp, wide }: Scores): Peak[] {
  const { frame, positions } = near;
  const seeds: number[] = [];
  const least = LEAST_SCORE / BEST_SHAPE;
  const nearby = stepsWithin(frame, TWIN.reach);
  for (let i = 0; i < score.length; i++) if (Math.abs(score[i]) > least) seeds.push(i);
  seeds.sort((a, b) => Math.abs(score[b]) - Math.abs(score[a]));
  /** The sign of the region or halo that a voxel is in. */
  const taken = new Int8Array(score.length);
  const peaks: Peak[] = [];
  const grow = (seed: number, sign: number, floor: number) => {
    const grown = { members: new Set([seed]), touches: false };
    for (const member of grown.members) {
      near.forEach(member, (next) => {
        if (taken[next] !== 0) grown.touches ||= taken[next] === sign;
        else if (sign * sharp[next] >= floor) grown.members.add(next);
      });
    }
    return grown;
  };
  for (const voxel of seeds) {
    if (taken[voxel] !== 0) continue;
    const sign = Math.sign(score[voxel]);
    const height = sign * score[voxel];
    const whole = grow(voxel, sign, Math.max(EXTENT.score, EXTENT.share * height));
    const top = whole.touches ? grow(voxel, sign, Math.max(EXTENT.score, height / 2)) : whole;
    const { members } = top.touches ? whole : top;
    for (const member of members) taken[member] = sign;
    if (top.touches) continue;
    const around = (image: Float32Array) => (step: number): number =>
      sign * image[positions[frame.cells[voxel] + step]] || 0;
    const twin = Math.max(0, -Math.min(...nearby.map(around(sharp))) - TWIN.noise);
    const own = (height - TWIN.share * twin) * shapeFactor(frame, around(wide));
    if (own > LEAST_SCORE) {
      peaks.push({ voxel, members: Uint32Array.from(members).sort(), sign, score: own });
    }
  }
  return peaks.sort((a, b) => b.score - a.score);
}
