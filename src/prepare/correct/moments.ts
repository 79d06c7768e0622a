/** Voxelwise summaries of scans that are seen one at a time. */

/** The running mean and variance of masked vectors, voxel by voxel (Welford's method). */
export class Moments {
  readonly count: Float32Array;
  readonly mean: Float32Array;
  /** The sum of squared deviations from the mean. */
  readonly squares: Float32Array;

  constructor(size: number) {
    this.count = new Float32Array(size);
    this.mean = new Float32Array(size);
    this.squares = new Float32Array(size);
  }

  /** All that it holds. */
  get vectors(): Float32Array[] {
    return [this.count, this.mean, this.squares];
  }

  clear(): void {
    for (const vector of this.vectors) vector.fill(0);
  }

  /** Takes in the values that are not NaN. */
  add(values: Float32Array): void {
    const { count, mean, squares } = this;
    for (let i = 0; i < values.length; i++) {
      if (Number.isNaN(values[i])) continue;
      const deviation = values[i] - mean[i];
      mean[i] += deviation / ++count[i];
      squares[i] += deviation * (values[i] - mean[i]);
    }
  }
}
