/** The geometry of a mask, for work that needs a voxel's neighbours. */

import { distanceToZero } from "../../math/distance.ts";
import {
  boundingBox,
  cellsIn,
  type Space,
  type Triple,
  triple,
  voxelCount,
} from "../../math/grid.ts";
import { headScale } from "../../math/head.ts";
import { fillHoles } from "../../math/morphology.ts";
import { smooth } from "../../math/smooth.ts";

/** Depth below the mask's surface is measured up to this length. */
export const DEPTH_LIMIT = 24;

/**
 * The mask's box, with a margin of one voxel on every axis that the mask extends along.
 *
 * Lengths are millimetres of a human head at clinical resolution, as `headScale` gives them.
 */
export class Frame {
  readonly shape: Triple;
  /** True millimetres in one unit of length. */
  readonly unit: number;
  readonly spacing: Triple;
  /** The step to a neighbour along each axis; 0 where the mask is flat. */
  readonly strides: Triple;
  /** Each mask voxel's flat index in the box. */
  readonly cells: Uint32Array;
  /** The one volume that all operations share. */
  readonly #volume: Float32Array;
  /** The share of each voxel's window that held values, in the last average. */
  readonly #coverage: Float32Array;
  /** The width at which `#coverage` is that of the whole mask, and so can be used again. */
  #coveredWidth = NaN;

  constructor(space: Space) {
    const box = boundingBox(space);
    const margin = triple((axis) => box.shape[axis] > 1 ? 1 : 0);
    ({ unit: this.unit, spacing: this.spacing } = headScale(space.grid, box));
    this.shape = triple((axis) => box.shape[axis] + 2 * margin[axis]);
    const [nx, ny] = this.shape;
    this.strides = [margin[0], margin[1] * nx, margin[2] * nx * ny];
    this.cells = cellsIn(space, {
      origin: triple((a) => box.origin[a] - margin[a]),
      shape: this.shape,
    });
    this.#volume = new Float32Array(voxelCount(this.shape));
    this.#coverage = new Float32Array(this.size);
  }

  /** The number of voxels in the mask. */
  get size(): number {
    return this.cells.length;
  }

  /** Writes the x, y and z indices in the box of a mask voxel. */
  locate(voxel: number, into: Int32Array): void {
    const row = (this.cells[voxel] / this.shape[0]) | 0;
    into[0] = this.cells[voxel] - row * this.shape[0];
    into[2] = row / this.shape[1];
    into[1] = row - into[2] * this.shape[1];
  }

  /** A masked vector as a volume with NaN outside, valid until the frame's next operation. */
  spread(vector: Float32Array): Float32Array {
    const volume = this.#volume.fill(NaN);
    for (let i = 0; i < vector.length; i++) volume[this.cells[i]] = vector[i];
    return volume;
  }

  /** Replaces each value by a Gaussian-weighted mean of its neighbours. NaN stays out, and NaN. */
  average(vector: Float32Array, width: number): Float32Array {
    const complete = !vector.includes(NaN);
    const coverage = this.#coverage;
    if (!complete || width !== this.#coveredWidth) {
      for (let i = 0; i < vector.length; i++) coverage[i] = Number.isNaN(vector[i]) ? NaN : 1;
      this.#convolve(coverage, width);
      this.#coveredWidth = complete ? width : NaN;
    }
    this.#convolve(vector, width);
    for (let i = 0; i < vector.length; i++) vector[i] /= coverage[i];
    return vector;
  }

  /** Writes each voxel's distance from the nearest voxel outside the mask, or outside its `outer` surface. */
  depth(into: Float32Array, surface: "any" | "outer" = "any"): Float32Array {
    const volume = this.#volume.fill(0);
    for (let i = 0; i < into.length; i++) volume[this.cells[i]] = 1;
    if (surface === "outer") volume.set(fillHoles(new Uint8Array(volume), this.shape));
    distanceToZero(volume, this.shape, this.spacing, DEPTH_LIMIT);
    for (let i = 0; i < into.length; i++) into[i] = volume[this.cells[i]];
    return into;
  }

  #convolve(vector: Float32Array, width: number): void {
    const { cells } = this;
    const volume = this.#volume.fill(0);
    for (let i = 0; i < vector.length; i++) volume[cells[i]] = vector[i] || 0;
    smooth(volume, this.shape, triple((axis) => width / this.spacing[axis]));
    for (let i = 0; i < vector.length; i++) {
      if (!Number.isNaN(vector[i])) vector[i] = volume[cells[i]];
    }
  }
}

/** A neighbour's value minus the cell's; 0 where the neighbour is outside the mask or missing. */
export function step(volume: Float32Array, cell: number, stride: number): number {
  return volume[cell + stride] - volume[cell] || 0;
}
