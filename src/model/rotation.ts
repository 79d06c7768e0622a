/**
 * Rotates n scans by the orthogonal factor of their design, one scan at a time (Givens).
 *
 * Rotated image 0 carries the intercept, the next p carry the scalar covariates, and the others are
 * free of both. Their errors are independent and distributed as a scan's.
 */

/** Mixes a scan into one of the first p + 1 images. */
interface Turn {
  readonly into: number;
  readonly cos: number;
  readonly sin: number;
}

type Vector = Float32Array | Float64Array;

export class Rotation {
  /** The number of images that carry the design. */
  readonly rank: number;
  /** For each scan, its turns and the rotated image that is left of it, if any. */
  readonly #scans: { turns: Turn[]; leaves: number | null }[] = [];

  /** `covariates` has a column for each; with an intercept, they must have full rank. */
  constructor(readonly count: number, covariates: readonly (readonly number[])[]) {
    const rank = this.rank = covariates.length + 1;
    const triangle = Array.from({ length: rank }, () => new Float64Array(rank));
    let next = rank;
    for (let scan = 0; scan < count; scan++) {
      const row = Float64Array.from([1, ...covariates.map((column) => column[scan])]);
      const turns: Turn[] = [];
      let absorbed = false;
      for (let k = 0; k < rank && !absorbed; k++) {
        if (row[k] === 0) continue;
        const length = Math.hypot(triangle[k][k], row[k]);
        absorbed = triangle[k][k] === 0;
        turns.push({ into: k, cos: triangle[k][k] / length, sin: row[k] / length });
        mix(triangle[k], row, turns.at(-1)!);
      }
      this.#scans.push({ turns, leaves: absorbed ? null : next++ });
    }
  }

  /**
   * Passes one scan through the `carriers`, which start at zero and end as images 0…p. Returns the
   * index of the rotated image that `scan` has become, or null if nothing is left of it.
   */
  add(row: number, scan: Vector, carriers: readonly Vector[]): number | null {
    const { turns, leaves } = this.#scans[row];
    for (const turn of turns) mix(carriers[turn.into], scan, turn);
    return leaves;
  }

  /** Rotates one number a scan. */
  apply(values: ArrayLike<number>): Float64Array {
    const result = new Float64Array(this.count);
    const carriers = Array.from({ length: this.rank }, (_, k) => result.subarray(k, k + 1));
    for (let row = 0; row < this.count; row++) {
      const value = Float64Array.of(values[row]);
      const index = this.add(row, value, carriers);
      if (index !== null) result[index] = value[0];
    }
    return result;
  }
}

function mix(carrier: Vector, scan: Vector, { cos, sin }: Turn): void {
  for (let i = 0; i < scan.length; i++) {
    const held = carrier[i];
    carrier[i] = cos * held + sin * scan[i];
    scan[i] = cos * scan[i] - sin * held;
  }
}
