/** How far the corrected scans lie from one another, at the scale of a lesion. */

import type { Moments } from "./moments.ts";

/** Each covariate costs a masked vector, so a wider design is not regressed out. */
const MOST_COVARIATES = 4;

/** Sums over scans of their smoothed deviations from the template. */
export class Scatter {
  /** Orthonormal centred covariates; none when too few scans would be left to show the noise. */
  readonly #basis: number[][];
  readonly #projections: Float32Array[];
  readonly #scanCount: number;

  /** Clears `moments` and takes it over. */
  constructor(readonly moments: Moments, design: readonly (readonly number[])[]) {
    const basis = orthonormalColumns(design);
    const affordable = basis.length <= MOST_COVARIATES && design.length - basis.length >= 3;
    this.#basis = affordable ? basis : [];
    this.#projections = this.#basis.map(() => new Float32Array(moments.mean.length));
    this.#scanCount = design.length;
    moments.clear();
  }

  /** All that `add` changes. */
  get vectors(): Float32Array[] {
    return [...this.moments.vectors, ...this.#projections];
  }

  /** Whether `variance` is free of the covariates' effects. If not, true change is in it. */
  get excludesEffects(): boolean {
    return this.#basis.length > 0;
  }

  /** The degrees of freedom of `variance` where no scan is missing. */
  get freedom(): number {
    return this.#scanCount - 1 - this.#basis.length;
  }

  add(row: number, deviation: Float32Array): void {
    this.moments.add(deviation);
    this.#projections.forEach((sum, j) => {
      const weight = this.#basis[j][row];
      for (let i = 0; i < sum.length; i++) sum[i] += weight * deviation[i];
    });
  }

  /** The variance between scans at a voxel; NaN where they cannot show it. */
  variance(voxel: number): number {
    const { count, squares } = this.moments;
    if (count[voxel] < 2) return NaN;
    if (count[voxel] < this.#scanCount) return squares[voxel] / (count[voxel] - 1);
    let left = squares[voxel];
    for (const sum of this.#projections) left -= sum[voxel] ** 2;
    return Math.max(0, left) / this.freedom;
  }

  /** One standard deviation under the mean: the lower of two scans, and steadier for many. */
  lower(voxel: number): number {
    const { count, mean, squares } = this.moments;
    return mean[voxel] - Math.sqrt(Math.max(0, squares[voxel]) / count[voxel]);
  }
}

/** Gram–Schmidt against the intercept and each other, dropping columns that add nothing. */
function orthonormalColumns(design: readonly (readonly number[])[]): number[][] {
  const dot = (a: number[], b: number[]): number => a.reduce((sum, x, i) => sum + x * b[i], 0);
  const basis = [design.map(() => 1 / Math.sqrt(design.length))];
  for (let j = 0; j < design[0].length; j++) {
    let column = design.map((row) => row[j]);
    const before = dot(column, column);
    for (const other of basis) {
      const overlap = dot(column, other);
      column = column.map((value, i) => value - overlap * other[i]);
    }
    const after = dot(column, column);
    if (after > 1e-20 * before) basis.push(column.map((value) => value / Math.sqrt(after)));
  }
  return basis.slice(1);
}
