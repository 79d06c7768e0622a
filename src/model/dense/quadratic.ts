/** The likelihood of one coefficient image given the others, whose energy is ½βᵀHβ - bᵀβ. */
import { dot } from "../../math/dense.ts";
import { addAt, addGram, dotAt, mirror, quadraticForm } from "../../math/symmetric.ts";
import type { KernelBasis } from "./kernel_basis.ts";

export interface Quadratic {
  /** b */
  readonly linear: Float64Array;
  /** βᵀHβ */
  form(beta: Float64Array): number;
  /** Adds Bᵀ·D·H·D·B to a lower triangle, where D = diag(scales). No basis is the identity. */
  addTo(precision: Float64Array, scales: Float64Array, basis: KernelBasis | null): void;
}

export function energyOf(quadratic: Quadratic, beta: Float64Array): number {
  return quadratic.form(beta) / 2 - dot(quadratic.linear, beta);
}

export function transposed(matrix: Float64Array, rows: number): Float64Array {
  const [columns, result] = [matrix.length / rows | 0, new Float64Array(matrix.length)];
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) result[j * rows + i] = matrix[i * columns + j];
  }
  return result;
}

/** H = I */
export function identityQuadratic(linear: Float64Array): Quadratic {
  return {
    linear,
    form: (beta) => dot(beta, beta),
    addTo(precision, scales, basis): void {
      if (basis) basis.addSquare(precision, scales);
      else scales.forEach((scale, i) => precision[i * (scales.length + 1)] += scale * scale);
    },
  };
}

/** H is the lower triangle of `matrix`, times `factor`. */
export function matrixQuadratic(
  matrix: Float64Array,
  factor: number,
  linear: Float64Array,
): Quadratic {
  const n = linear.length;
  return {
    linear,
    form: (beta) => factor * quadraticForm(matrix, beta),
    addTo(precision, scales, basis): void {
      if (basis) {
        const half = transposed(basis.gather(scales, mirror(matrix)), basis.knots.length);
        return addAt(precision, 0, factor, basis.gather(scales, half), 0, precision.length);
      }
      for (let i = 0; i < n; i++) {
        const scale = factor * scales[i], row = i * n;
        for (let j = 0; j <= i; j++) precision[row + j] += scale * scales[j] * matrix[row + j];
      }
    },
  };
}

/** H = factor·R·Rᵀ, where R has a row a site. With a basis, nothing is as large as sites × sites. */
export function factoredQuadratic(
  rows: Float64Array,
  factor: number,
  linear: Float64Array,
): Quadratic {
  const width = rows.length / linear.length;
  return {
    linear,
    form(beta): number {
      const sums = combineRows(rows, beta);
      return factor * dotAt(sums, 0, sums, 0, width);
    },
    addTo(precision, scales, basis): void {
      const scaled = basis?.gather(scales, rows) ??
        rows.map((value, at) => value * scales[Math.floor(at / width)]);
      addGram(precision, factor, scaled);
    },
  };
}

/** Σ weights[i]·row i */
export function combineRows(rows: Float64Array, weights: Float64Array): Float64Array {
  const sums = new Float64Array(rows.length / weights.length);
  weights.forEach((weight, i) => addAt(sums, 0, weight, rows, i * sums.length, sums.length));
  return sums;
}
