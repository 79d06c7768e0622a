/** Weighted least squares on a sample of the mask, with constant or slowly varying coefficients. */

import { Cholesky } from "../../math/dense.ts";
import { type Triple, triple, voxelCount } from "../../math/grid.ts";
import { smooth } from "../../math/smooth.ts";
import type { Frame } from "./frame.ts";
import { spreadSample } from "./robust.ts";

/** Observations at some voxels. Those of weight 0 may be NaN. */
export interface Observations {
  /** Indices into a masked vector. */
  readonly voxels: Uint32Array;
  /** `width` regressors for each voxel in turn. A fit may use only the first few. */
  readonly regressors: Float32Array;
  readonly width: number;
  readonly response: Float32Array;
  readonly weights: Float32Array;
}

/** One set of coefficients for the whole mask, from every `stride`-th observation. */
export function fitGlobal(data: Observations, stride: number): Float64Array {
  const { width } = data;
  const sums = new Float64Array(packedLength(width));
  for (let k = 0; k < data.voxels.length; k += stride) accumulate(data, k, width, sums, 0);
  // Slight shrinkage settles regressors that overlap or vanish, as they do on a flat axis.
  const ridge = Array.from({ length: width }, (_, j) => 1e-4 * sums[diagonal(j)]);
  return solve((entry) => sums[entry], ridge);
}

/**
 * Coefficients that vary in space: at each node of a coarse lattice, a regression within a Gaussian
 * window. They shrink to zero where the window holds little information.
 */
export class LocalFit {
  readonly #frame: Frame;
  readonly #count: number;
  /** Voxels from one node to the next. */
  readonly #pitch: Triple;
  readonly #shape: Triple;
  readonly #nodes: Float32Array;
  readonly #position = new Int32Array(3);
  /** The cells last interpolated, and the coefficients at their two ends. */
  #runStart = 0;
  #runEnd = 0;
  readonly #runValues: Float64Array;

  /** Fits the first `count` regressors. `window` has the standard deviation along each axis. */
  constructor(frame: Frame, data: Observations, count: number, window: Triple) {
    this.#frame = frame;
    this.#count = count;
    this.#runValues = new Float64Array(2 * count);
    const sigma = triple((axis) => window[axis] / frame.spacing[axis]);
    this.#pitch = triple((axis) => Math.max(1, Math.round(sigma[axis] / 1.5)));
    this.#shape = triple((axis) => Math.ceil((frame.shape[axis] - 1) / this.#pitch[axis]) + 2);
    const sums = this.#binnedSums(data);
    for (const sum of sums) smooth(sum, this.#shape, triple((a) => sigma[a] / this.#pitch[a]));
    const ridge = Array.from({ length: count }, (_, j) => 0.02 * typical(sums[diagonal(j)]));
    this.#nodes = new Float32Array(voxelCount(this.#shape) * count);
    for (let node = 0; node < sums[0].length; node++) {
      this.#nodes.set(solve((entry) => sums[entry][node], ridge), node * count);
    }
  }

  /** Adds the coefficients at a mask voxel, interpolated linearly, to the start of `into`. */
  addTo(voxel: number, into: Float64Array): void {
    const cell = this.#frame.cells[voxel];
    if (cell < this.#runStart || cell >= this.#runEnd) this.#enterRun(voxel);
    const along = (cell - this.#runStart) / this.#pitch[0];
    const ends = this.#runValues, count = this.#count;
    for (let j = 0; j < count; j++) into[j] += ends[j] + along * (ends[count + j] - ends[j]);
  }

  /** The share of the observations' weighted sum of squares that the fit takes away. */
  explained({ voxels, regressors, width, response, weights }: Observations): number {
    const own = new Float64Array(this.#count);
    let [before, after] = [0, 0];
    for (let k = 0; k < voxels.length; k++) {
      if (weights[k] === 0) continue;
      this.addTo(voxels[k], own.fill(0));
      let left = response[k];
      for (let j = 0; j < own.length; j++) left -= own[j] * regressors[k * width + j];
      before += weights[k] * response[k] ** 2;
      after += weights[k] * left ** 2;
    }
    return 1 - after / before || 0;
  }

  /** Interpolates in y and z once for the run of voxels between two nodes along x. */
  #enterRun(voxel: number): void {
    const position = this.#position, pitch = this.#pitch;
    this.#frame.locate(voxel, position);
    const x = (position[0] / pitch[0]) | 0, y = position[1] / pitch[1], z = position[2] / pitch[2];
    const rowStart = this.#frame.cells[voxel] - position[0];
    this.#runStart = rowStart + x * pitch[0];
    this.#runEnd = Math.min(this.#runStart + pitch[0], rowStart + this.#frame.shape[0]);
    const ends = this.#runValues, fy = y - (y | 0), fz = z - (z | 0);
    for (let j = 0; j < ends.length; j++) ends[j] = 0;
    for (let corner = 0; corner < 4; corner++) {
      const back = corner & 1, up = corner >> 1;
      const share = (back ? fy : 1 - fy) * (up ? fz : 1 - fz);
      const at = this.#node(x, (y | 0) + back, (z | 0) + up) * this.#count;
      for (let j = 0; j < ends.length; j++) ends[j] += share * this.#nodes[at + j];
    }
  }

  #node(x: number, y: number, z: number): number {
    return x + this.#shape[0] * (y + this.#shape[1] * z);
  }

  /** A lattice for each entry of the normal equations, an observation at its nearest node. */
  #binnedSums(data: Observations): Float32Array[] {
    const length = packedLength(this.#count);
    const nodeCount = voxelCount(this.#shape);
    const sums = new Float64Array(nodeCount * length);
    const nearest = (axis: number): number => Math.round(this.#position[axis] / this.#pitch[axis]);
    for (let k = 0; k < data.voxels.length; k++) {
      this.#frame.locate(data.voxels[k], this.#position);
      const node = this.#node(nearest(0), nearest(1), nearest(2));
      accumulate(data, k, this.#count, sums, node * length);
    }
    return Array.from(
      { length },
      (_, entry) => new Float32Array(nodeCount).map((_, node) => sums[node * length + entry]),
    );
  }
}

/** Replaces a masked vector by its mean in a wide window, which leaves out NaN. */
export function localMean(frame: Frame, values: Float32Array, window: number): Float32Array {
  const voxels = spreadSample(values.length, 200_000).filter((i) => !Number.isNaN(values[i]));
  const usual = voxels.reduce((sum, i) => sum + values[i], 0) / voxels.length || 0;
  const response = new Float32Array(voxels.length).map((_, k) => values[voxels[k]] - usual);
  const weights = new Float32Array(voxels.length).fill(1);
  const data = { voxels, regressors: weights, width: 1, response, weights };
  const fit = new LocalFit(frame, data, 1, [window, window, window]);
  const sum = new Float64Array(1);
  for (let i = 0; i < values.length; i++) {
    sum[0] = usual;
    fit.addTo(i, sum);
    values[i] = sum[0];
  }
  return values;
}

/** Normal equations are packed row by row: row j of XᵀWX up to its diagonal, then (XᵀWy)ⱼ. */
function packedLength(rows: number): number {
  return rows * (rows + 3) / 2;
}

function diagonal(row: number): number {
  return packedLength(row) + row;
}

function accumulate(
  { regressors, width, response, weights }: Observations,
  k: number,
  count: number,
  sums: Float64Array,
  at: number,
): void {
  if (weights[k] === 0) return;
  const first = k * width;
  for (let i = 0; i < count; i++) {
    const weighted = weights[k] * regressors[first + i];
    if (weighted === 0) {
      at += i + 2;
      continue;
    }
    for (let j = 0; j <= i; j++) sums[at++] += weighted * regressors[first + j];
    sums[at++] += weighted * response[k];
  }
}

function solve(packed: (entry: number) => number, ridge: readonly number[]): Float64Array {
  const n = ridge.length;
  const [gram, moments] = [new Array<number>(n * n).fill(0), new Array<number>(n)];
  for (let i = 0, entry = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) gram[i * n + j] = packed(entry++);
    gram[i * (n + 1)] = gram[i * (n + 1)] + ridge[i] || 1;
    moments[i] = packed(entry++);
  }
  return n === 1 ? Float64Array.of(moments[0] / gram[0]) : new Cholesky(gram).solve(moments);
}

/** The mean of non-negative values weighted by themselves, which empty nodes do not dilute. */
function typical(values: Float32Array): number {
  const total = values.reduce((sum, value) => sum + value, 0);
  return total > 0 ? values.reduce((sum, value) => sum + value * value, 0) / total : 0;
}
