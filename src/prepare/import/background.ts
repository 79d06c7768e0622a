/** Tells what a scan measured from the padding and air around it. */
import { coordinates, type Triple, triple } from "../../math/grid.ts";
import { sortedQuantile } from "../../math/order.ts";
import { edgeVoxels, flood } from "../../math/morphology.ts";
import { centreAndSpread, mode, pick, sampleIndices } from "./intensities.ts";

/** Noise does not repeat a value over a block like these. A single empty slice holds one. */
const BLOCKS: readonly Triple[] = [[4, 4, 1], [4, 1, 4], [1, 4, 4], [3, 3, 3]];
/** For grids too thin for any of those. */
const RUNS: readonly Triple[] = [[8, 1, 1], [1, 8, 1], [1, 1, 8]];

const CANDIDATE = 1;
const PADDING = 2;

/** Examines scans of one shape. */
export class Background {
  readonly #shape: Triple;
  readonly #edges: number[];
  readonly #blocks: readonly Triple[];
  readonly #flags: Uint8Array;

  /** `region` flags the voxels of interest. */
  constructor(shape: Triple, readonly region: Uint8Array) {
    const fits = (block: Triple): boolean => block.every((size, axis) => size <= shape[axis]);
    this.#shape = shape;
    this.#edges = edgeVoxels(shape);
    this.#blocks = BLOCKS.some(fits) ? BLOCKS.filter(fits) : RUNS.filter(fits);
    this.#flags = new Uint8Array(region.length);
  }

  /**
   * Sets padding in the region to NaN. Padding is what resampling or skull-stripping leaves: a
   * connected stretch of exact zeros, or of the edges' commonest value, that has a solid block.
   */
  erasePadding(values: Float32Array): void {
    const { region } = this;
    const flags = this.#flags;
    for (const level of new Set([0, mode(pick(values, this.#edges))])) {
      for (let i = 0; i < flags.length; i++) flags[i] = values[i] === level ? region[i] : 0;
      for (let i = flags.indexOf(CANDIDATE); i >= 0; i = flags.indexOf(CANDIDATE, i + 1)) {
        if (this.#isCornerOfBlock(values, i)) flood(flags, this.#shape, i, PADDING);
      }
      const first = flags.indexOf(PADDING);
      if (first < 0) continue;
      for (let i = first; i < flags.length; i++) if (flags[i] === PADDING) values[i] = NaN;
    }
  }

  /**
   * The intensity that parts a bright object from dark air, a tenth of the way up from the edges'
   * level to the 98th percentile. It is NaN if the scan is not such an object.
   */
  airThreshold(values: Float32Array): number {
    const edges = pick(values, this.#edges).filter(Number.isFinite);
    if (edges.length < 8) return NaN;
    const { centre: air, spread: noise } = centreAndSpread(edges);
    const sorted = pick(values, sampleIndices(values.length)).filter(Number.isFinite).sort();
    const [darkest, brightest] = [sortedQuantile(sorted, 0.02), sortedQuantile(sorted, 0.98)];
    const margin = Math.max((brightest - air) / 10, 3 * noise);
    return brightest > air + 10 * noise && darkest > air - margin ? air + margin : NaN;
  }

  #isCornerOfBlock(values: Float32Array, voxel: number): boolean {
    const position = coordinates(voxel, this.#shape);
    return this.#blocks.some((block) => {
      for (let corner = 0; corner < 8; corner++) {
        if (block.some((size, axis) => size === 1 && corner >> axis & 1)) continue;
        const origin = triple((axis) => position[axis] - (corner >> axis & 1) * (block[axis] - 1));
        if (this.#isSolid(values, values[voxel], origin, block)) return true;
      }
      return false;
    });
  }

  #isSolid(values: Float32Array, level: number, origin: Triple, block: Triple): boolean {
    const shape = this.#shape;
    if (origin.some((start, axis) => start < 0 || start + block[axis] > shape[axis])) return false;
    for (let z = origin[2]; z < origin[2] + block[2]; z++) {
      for (let y = origin[1]; y < origin[1] + block[1]; y++) {
        const row = origin[0] + shape[0] * (y + shape[1] * z);
        for (let x = 0; x < block[0]; x++) if (values[row + x] !== level) return false;
      }
    }
    return true;
  }
}
