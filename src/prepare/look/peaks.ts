/** Grows a region from each peak of the score. */
import { LEAST_SCORE } from "../../model/lesions.ts";
import type { Frame } from "../correct/frame.ts";
import type { Scores } from "./score.ts";

/** A region takes in what has this share of its peak's change, and stands out from noise. */
export const EXTENT = { share: 0.15, score: 2.5 };

/** A round peak's score is raised by up to this factor over a line's or a sheet's, as of a vessel. */
export const ROUNDNESS = { gain: 1.4, curvature: 0.15, reach: 1.5 };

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

/**
 * From 0 to 1: how steeply an image falls from a voxel in the direction in which it falls least,
 * within the plane of the two finest axes.
 */
export function roundness(
  { strides, spacing }: Pick<Frame, "strides" | "spacing">,
  at: (step: number) => number,
): number {
  const axes = [0, 1, 2].filter((axis) => strides[axis] > 0).sort((a, b) =>
    spacing[a] - spacing[b]
  );
  const counts = axes.map((axis) => Math.max(1, Math.round(ROUNDNESS.reach / spacing[axis])));
  const [u, v = u] = axes.map((axis, k) => counts[k] * strides[axis]);
  const [du, dv = du] = axes.map((axis, k) => counts[k] * spacing[axis]);
  const fall = (step: number, squared: number): number =>
    (2 - (at(step) + at(-step)) / at(0)) / squared;
  const diagonals = u === v ? [] : [u + v, u - v].map((step) => fall(step, du * du + dv * dv));
  const least = Math.min(fall(u, du * du), fall(v, dv * dv), ...diagonals);
  return Math.min(1, Math.max(0, least / ROUNDNESS.curvature)) || 0;
}

/** The factor on a peak's score. */
export function shapeFactor(round: number): number {
  return ROUNDNESS.gain ** (round - 0.3);
}

/** The highest first. A peak whose region would touch a higher one's of its sign is that one's halo. */
export function findPeaks(near: Neighbourhood, { score, change, wide }: Scores): Peak[] {
  const { frame, positions } = near;
  const seeds: number[] = [];
  const least = LEAST_SCORE / shapeFactor(1);
  for (let i = 0; i < score.length; i++) if (Math.abs(score[i]) > least) seeds.push(i);
  seeds.sort((a, b) => Math.abs(score[b]) - Math.abs(score[a]));
  /** The sign of the region or halo that a voxel is in. */
  const taken = new Int8Array(score.length);
  const peaks: Peak[] = [];
  for (const voxel of seeds) {
    if (taken[voxel] !== 0) continue;
    const sign = Math.sign(score[voxel]);
    const floor = Math.max(EXTENT.score, EXTENT.share * sign * score[voxel]);
    const members = new Set([voxel]);
    let halo = false;
    for (const member of members) {
      near.forEach(member, (next) => {
        if (taken[next] !== 0) halo ||= taken[next] === sign;
        else if (sign * change[next] >= floor) members.add(next);
      });
    }
    for (const member of members) taken[member] = sign;
    if (halo) continue;
    const round = roundness(frame, (step) => wide[positions[frame.cells[voxel] + step]] ?? 0);
    const own = sign * score[voxel] * shapeFactor(round);
    if (own > LEAST_SCORE) {
      peaks.push({ voxel, members: Uint32Array.from(members).sort(), sign, score: own });
    }
  }
  return peaks.sort((a, b) => b.score - a.score);
}
