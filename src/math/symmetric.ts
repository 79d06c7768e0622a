/**
 * Fast algebra on symmetric matrices of up to a few thousand rows. They are flat and row-major, and
 * only their lower triangles are read or meaningful. Cubic work is done by assembly/dense.ts.
 */
import { DENSE_BASE64 } from "./dense_wasm.ts";

type Kernel = (...values: number[]) => void;
type Kernels = Record<"addProducts" | "factorise" | "invert", Kernel> & {
  memory: WebAssembly.Memory;
};

const PAGE = 65536;

let loaded: Kernels | undefined;

/** Copies arrays into the kernels' memory, calls `run` with their addresses, and copies one back. */
function compute(
  target: Float64Array,
  sources: readonly Float64Array[],
  run: (kernels: Kernels, ...addresses: number[]) => void,
): Float64Array {
  const kernels = loaded ??= new WebAssembly.Instance(
    new WebAssembly.Module(Uint8Array.fromBase64(DENSE_BASE64)),
  ).exports as Kernels;
  const arrays = [target, ...sources];
  // The kernels may read one number past the end.
  const bytes = arrays.reduce((sum, { byteLength }) => sum + byteLength, 8);
  const lacking = bytes - kernels.memory.buffer.byteLength;
  if (lacking > 0) kernels.memory.grow(Math.ceil(lacking / PAGE));
  const heap = new Float64Array(kernels.memory.buffer);
  let next = 0;
  const addresses = arrays.map((array) => {
    heap.set(array, next);
    return 8 * ((next += array.length) - array.length);
  });
  heap[next] = 0;
  run(kernels, ...addresses);
  target.set(heap.subarray(0, target.length));
  return target;
}

/** The sum of a[i + k]·b[j + k] over k < length. */
export function dotAt(
  a: Float64Array,
  i: number,
  b: Float64Array,
  j: number,
  length: number,
): number {
  const end = i + length | 0;
  let p = 0, q = 0, r = 0, s = 0;
  for (; (i + 3 | 0) < end; i = i + 4 | 0, j = j + 4 | 0) {
    p += a[i] * b[j], q += a[i + 1 | 0] * b[j + 1 | 0];
    r += a[i + 2 | 0] * b[j + 2 | 0], s += a[i + 3 | 0] * b[j + 3 | 0];
  }
  while (i < end) p += a[i++] * b[j++];
  return p + q + r + s;
}

/** y[i + k] += factor·x[j + k] for k < length. */
export function addAt(
  y: Float64Array,
  i: number,
  factor: number,
  x: Float64Array,
  j: number,
  length: number,
): void {
  for (let k = 0; k < length; k++) y[i + k | 0] += factor * x[j + k | 0];
}

/** matrix += factor·R·Rᵀ, where R has as many rows as the matrix. */
export function addGram(matrix: Float64Array, factor: number, rows: Float64Array): Float64Array {
  const n = Math.sqrt(matrix.length);
  return compute(
    matrix,
    [rows],
    (kernels, target, at) => kernels.addProducts(target, factor, at, n, at, n, rows.length / n, 1),
  );
}

/** A·Bᵀ, for two matrices of this width. */
export function rowProducts(a: Float64Array, b: Float64Array, width: number): Float64Array {
  const [m, n] = [a.length / width, b.length / width];
  return compute(
    new Float64Array(m * n),
    [a, b],
    (kernels, target, left, right) => kernels.addProducts(target, 1, left, m, right, n, width, 0),
  );
}

/** Copies the lower triangle over the upper one. */
export function mirror(matrix: Float64Array): Float64Array {
  const n = Math.sqrt(matrix.length) | 0;
  for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) matrix[j * n + i] = matrix[i * n + j];
  return matrix;
}

/** xᵀ·matrix·x */
export function quadraticForm(matrix: Float64Array, x: Float64Array): number {
  const n = x.length;
  let sum = 0;
  for (let i = 0; i < n; i++) {
    sum += x[i] * (2 * dotAt(matrix, i * n, x, 0, i) + matrix[i * n + i] * x[i]);
  }
  return sum;
}

/** The Cholesky factor L of A = L·Lᵀ, made in A's place. It holds NaN unless A is positive definite. */
export class Factor {
  readonly size: number;

  constructor(private readonly lower: Float64Array) {
    const n = this.size = Math.sqrt(lower.length) | 0;
    compute(lower, [], (kernels, matrix) => kernels.factorise(matrix, n));
  }

  /** Replaces x by L⁻¹·x. */
  whiten(x: Float64Array): Float64Array {
    const { size: n, lower } = this;
    for (let i = 0; i < n; i++) {
      x[i] = (x[i] - dotAt(lower, i * n, x, 0, i)) / lower[i * n + i];
    }
    return x;
  }

  /** Replaces x by L·x, which has covariance A when x is white. */
  colour(x: Float64Array): Float64Array {
    const { size: n, lower } = this;
    for (let i = n - 1; i >= 0; i--) x[i] = dotAt(lower, i * n, x, 0, i + 1);
    return x;
  }

  /** Replaces x by L⁻ᵀ·x, which has covariance A⁻¹ when x is white. */
  solveUpper(x: Float64Array): Float64Array {
    const { size: n, lower } = this;
    for (let i = n - 1; i >= 0; i--) addAt(x, 0, -(x[i] /= lower[i * n + i]), lower, i * n, i);
    return x;
  }

  /** Replaces x by A⁻¹·x. */
  solve(x: Float64Array): Float64Array {
    return this.solveUpper(this.whiten(x));
  }

  /** A⁻¹, with both its triangles. */
  inverse(): Float64Array {
    const { size: n, lower } = this;
    const zeros = new Float64Array(n * n);
    return mirror(compute(zeros, [zeros, lower], (kernels, ...at) => kernels.invert(...at, n)));
  }

  logDeterminant(): number {
    let sum = 0;
    for (let i = 0; i < this.size; i++) sum += 2 * Math.log(this.lower[i * (this.size + 1)]);
    return sum;
  }
}
