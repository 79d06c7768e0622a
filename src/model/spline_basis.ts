/** The random effects' basis Z: a tensor product of B-splines over the mask's box. */
import type { Engine } from "../engine/engine.ts";
import type { PlaneBasis, PlanePass } from "../engine/passes.ts";
import type { Operand } from "../engine/program.ts";
import { addScaled } from "../math/dense.ts";
import { type Triple, voxelCount } from "../math/grid.ts";
import { bSplines } from "../math/splines.ts";
import type { Placement } from "./lattice.ts";

/** Z is applied axis by axis: z here, and x and y in the engine. Coefficients have x fastest. */
export class SplineBasis {
  readonly size: number;
  /** The splines' values, by axis and position. */
  readonly #values: Float64Array[][];
  /** For each plane, its coefficients in x and y. */
  readonly #planes: Float64Array[];
  readonly #planeBasis: PlaneBasis;

  constructor(engine: Engine, private readonly placement: Placement, readonly counts: Triple) {
    this.size = voxelCount(counts);
    this.#values = placement.box.shape.map((extent, axis) =>
      Array.from({ length: extent }, (_, i) => bSplines(i / Math.max(1, extent - 1), counts[axis]))
    );
    const [xCount, yCount] = counts;
    const { imageRow, shape } = engine.layout;
    const [x, y] = [engine.floats(xCount * imageRow / 4), engine.floats(yCount * shape[1])];
    this.#values[0].forEach((values, i) => values.forEach((v, k) => x[k * imageRow / 4 + i] = v));
    this.#values[1].forEach((values, i) => y.set(values, i * yCount));
    const each = xCount * yCount;
    const all = engine.doubles(each * shape[2]);
    this.#planes = Array.from(
      { length: shape[2] },
      (_, z) => all.subarray(z * each, (z + 1) * each),
    );
    const coefficients = all.byteOffset;
    this.#planeBasis = { x: x.byteOffset, xCount, y: y.byteOffset, yCount, coefficients };
  }

  /** image = Z·coefficients. A pass can hold one `expand` or one `project`. */
  expand(pass: PlanePass, image: Operand, coefficients: Float64Array): void {
    this.#planes.forEach((plane, z) => {
      plane.fill(0);
      this.#values[2][z]?.forEach((value, k) =>
        addScaled(plane, value, coefficients.subarray(k * plane.length))
      );
    });
    pass.expand(image, this.#planeBasis);
  }

  /** Returns a function that gives Zᵀ·image once the pass has run. */
  project(pass: PlanePass, image: Operand): () => Float64Array {
    pass.project(this.#planeBasis, image);
    return () => {
      const result = new Float64Array(this.size);
      this.#values[2].forEach((values, z) => {
        const plane = this.#planes[z];
        values.forEach((value, k) =>
          addScaled(result.subarray(k * plane.length, (k + 1) * plane.length), value, plane)
        );
      });
      return result;
    };
  }

  /** Zᵀ·diag(weight²)·Z for a masked vector of weights. */
  gram(weights: Float32Array): Float64Array {
    const [xCount, yCount] = this.counts;
    const gram = new Float64Array(this.size ** 2);
    const [inRow, inPlane] = [xCount, xCount * yCount].map((n) => new Float64Array(n * n));
    const one = new Float64Array(1);
    this.placement.runs.forEach((runs, z) => {
      inPlane.fill(0);
      for (const { x, y, start, length } of runs) {
        inRow.fill(0);
        for (let i = 0; i < length; i++) {
          one[0] = weights[start + i] ** 2;
          addKronecker(inRow, this.#values[0][x + i], one);
        }
        addKronecker(inPlane, this.#values[1][y], inRow);
      }
      addKronecker(gram, this.#values[2][z], inPlane);
    });
    return gram;
  }
}

/** target += (values·valuesᵀ) ⊗ block */
function addKronecker(target: Float64Array, values: Float64Array, block: Float64Array): void {
  const side = Math.sqrt(block.length);
  const width = side * values.length;
  for (let a = 0; a < values.length; a++) {
    for (let b = 0; b < values.length; b++) {
      const factor = values[a] * values[b];
      for (let i = 0; i < side && factor !== 0; i++) {
        const at = (a * side + i) * width + b * side;
        for (let j = 0; j < side; j++) target[at + j] += factor * block[i * side + j];
      }
    }
  }
}
