/** Small dense algebra on flat row-major arrays. */
import { EigenvalueDecomposition, Matrix } from "ml-matrix";

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** target += factor·source */
export function addScaled(
  target: Float64Array | number[],
  factor: number,
  source: ArrayLike<number>,
): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
}

/** matrix += factor·x·xᵀ */
export function addOuter(matrix: Float64Array, factor: number, x: ArrayLike<number>): void {
  const n = x.length;
  for (let i = 0; i < n; i++) {
    const scaled = factor * x[i];
    if (scaled !== 0) { for (let j = 0; j < n; j++) matrix[i * n + j] += scaled * x[j]; }
  }
}

/** The product of a matrix and a vector. */
export function apply(matrix: ArrayLike<number>, x: ArrayLike<number>): Float64Array {
  const n = x.length;
  const result = new Float64Array(n && matrix.length / n);
  for (let i = 0; i < result.length; i++) {
    let sum = 0;
    for (let j = 0; j < n; j++) sum += matrix[i * n + j] * x[j];
    result[i] = sum;
  }
  return result;
}

/** The factor L of a positive definite matrix A = L·Lᵀ. Its results are NaN for any other. */
export class Cholesky {
  readonly size: number;
  readonly #lower: Float64Array;

  /** Reads only the lower triangle. */
  constructor(matrix: ArrayLike<number>) {
    const n = this.size = Math.sqrt(matrix.length);
    const lower = this.#lower = new Float64Array(n * n);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        let rest = matrix[i * n + j];
        for (let k = 0; k < j; k++) rest -= lower[i * n + k] * lower[j * n + k];
        lower[i * n + j] = i === j ? Math.sqrt(rest) : rest / lower[j * n + j];
      }
    }
  }

  /** L⁻¹·x */
  solveLower(x: ArrayLike<number>): Float64Array {
    const [n, lower, result] = [this.size, this.#lower, Float64Array.from(x)];
    for (let i = 0; i < n; i++) {
      let rest = result[i];
      for (let k = 0; k < i; k++) rest -= lower[i * n + k] * result[k];
      result[i] = rest / lower[i * n + i];
    }
    return result;
  }

  /** L⁻ᵀ·x, which has covariance A⁻¹ when x is white. */
  solveUpper(x: ArrayLike<number>): Float64Array {
    const [n, lower, result] = [this.size, this.#lower, Float64Array.from(x)];
    for (let i = n - 1; i >= 0; i--) {
      const value = result[i] /= lower[i * n + i];
      for (let k = 0; k < i; k++) result[k] -= lower[i * n + k] * value;
    }
    return result;
  }

  /** Lᵀ·x */
  timesUpper(x: ArrayLike<number>): Float64Array {
    const [n, lower, result] = [this.size, this.#lower, new Float64Array(this.size)];
    for (let i = 0; i < n; i++) for (let k = 0; k <= i; k++) result[k] += lower[i * n + k] * x[i];
    return result;
  }

  /** A⁻¹·x */
  solve(x: ArrayLike<number>): Float64Array {
    return this.solveUpper(this.solveLower(x));
  }

  /** A⁻¹ */
  inverse(): Float64Array {
    const n = this.size;
    const result = new Float64Array(n * n);
    for (let i = 0; i < n; i++) {
      const row = result.subarray(i * n, (i + 1) * n);
      row[i] = 1;
      row.set(this.solve(row));
    }
    return result;
  }

  logDeterminant(): number {
    let sum = 0;
    for (let i = 0; i < this.size; i++) sum += 2 * Math.log(this.#lower[i * (this.size + 1)]);
    return sum;
  }
}

/** The eigenvalues of a symmetric matrix, each with its unit vector. */
export function eigen(matrix: ArrayLike<number>): { value: number; vector: number[] }[] {
  const n = Math.sqrt(matrix.length);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    Matrix.from1DArray(n, n, Array.from(matrix)),
    { assumeSymmetric: true },
  );
  return realEigenvalues.map((value, i) => ({ value, vector: eigenvectorMatrix.getColumn(i) }));
}
