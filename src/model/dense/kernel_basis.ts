/** Low-rank components: Gaussian kernels on a grid of knots, as in Higdon's process convolutions. */
import { coordinates, type Triple, triple, voxelCount } from "../../math/grid.ts";
import { bounds, distance } from "../../math/sites.ts";
import { addAt } from "../../math/symmetric.ts";

/** Kernels are cut off at this many bandwidths. A bandwidth is the distance between knots. */
const REACH = 2.5;

/** The knots along each axis, when the longest side has `most`. */
export function knotCounts(sides: Triple, most: number): Triple {
  return triple((axis) => 1 + Math.ceil((most - 1) * sides[axis] / Math.max(...sides) - 1e-9));
}

/** A sparse matrix B from values at the knots to values at the sites. Each row sums to 1. */
export class KernelBasis {
  readonly knots: Triple[];
  readonly sites: number;
  /** Site s has the entries from `starts[s]` up to `starts[s + 1]`, in ascending columns. */
  private readonly starts: Int32Array;
  private readonly columns: Int32Array;
  private readonly weights: Float64Array;

  /** `most` knots span the longest side of the sites' box. */
  constructor(places: readonly Triple[], most: number) {
    const { low, sides } = bounds(places);
    const counts = knotCounts(sides, most);
    const spacing = Math.max(...sides) / (most - 1);
    const knots = this.knots = Array.from({ length: voxelCount(counts) }, (_, index) => {
      const at = coordinates(index, counts);
      return triple((a) => low[a] + sides[a] / 2 + (at[a] - (counts[a] - 1) / 2) * spacing);
    });
    const rows = places.map((place) => {
      const reaches = knots.map((knot) => distance(place, knot) / spacing);
      const near = [...reaches.keys().filter((knot) => reaches[knot] < REACH)];
      const heights = near.map((knot) => Math.exp(-(reaches[knot] ** 2) / 2));
      const total = heights.reduce((a, b) => a + b);
      return { knots: near, weights: heights.map((height) => height / total) };
    });
    this.sites = rows.length;
    this.starts = new Int32Array(rows.length + 1);
    rows.forEach((row, site) => this.starts[site + 1] = this.starts[site] + row.knots.length);
    this.columns = Int32Array.from(rows.flatMap((row) => row.knots));
    this.weights = Float64Array.from(rows.flatMap((row) => row.weights));
  }

  /** B·values */
  expand(values: Float64Array): Float64Array {
    const [starts, knots, weights] = [this.starts, this.columns, this.weights];
    const result = new Float64Array(this.sites);
    for (let site = 0, i = 0; site < result.length; site++) {
      let sum = 0;
      for (const end = starts[site + 1]; i < end; i++) sum += weights[i] * values[knots[i]];
      result[site] = sum;
    }
    return result;
  }

  /** Bᵀ·diag(scales)·matrix, for a matrix with a row a site. */
  gather(scales: Float64Array, matrix: Float64Array): Float64Array {
    const width = matrix.length / this.sites | 0;
    const result = new Float64Array(this.knots.length * width);
    const [starts, knots, weights] = [this.starts, this.columns, this.weights];
    for (let site = 0, i = 0; site < this.sites; site++) {
      const from = site * width, scale = scales[site], end = starts[site + 1];
      // Four knots at a time share each load of the matrix.
      for (; i + 3 < end; i += 4) {
        const a = knots[i] * width, b = knots[i + 1] * width;
        const c = knots[i + 2] * width, d = knots[i + 3] * width;
        const p = scale * weights[i], q = scale * weights[i + 1];
        const r = scale * weights[i + 2], s = scale * weights[i + 3];
        for (let k = 0; k < width; k++) {
          const x = matrix[from + k | 0];
          result[a + k | 0] += p * x, result[b + k | 0] += q * x;
          result[c + k | 0] += r * x, result[d + k | 0] += s * x;
        }
      }
      for (; i < end; i++) {
        addAt(result, knots[i] * width, scale * weights[i], matrix, from, width);
      }
    }
    return result;
  }

  /** Adds Bᵀ·diag(scales)²·B to a lower triangle. */
  addSquare(matrix: Float64Array, scales: Float64Array): void {
    const { starts, columns, weights, knots: { length: size } } = this;
    scales.forEach((scale, site) => {
      for (let a = starts[site]; a < starts[site + 1]; a++) {
        for (let b = starts[site]; b <= a; b++) {
          matrix[columns[a] * size + columns[b]] += scale * scale * weights[a] * weights[b];
        }
      }
    });
  }
}
