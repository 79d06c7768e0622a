/** The grid of 2 mm on which the brain is sought, and the way there and back. */
import { type Grid, type Triple, triple, voxelCount, voxelSpacing } from "../../math/grid.ts";

/** The side of a coarse voxel, in millimetres. */
export const STEP = 2;
/** Unseen voxels around the field of view, so that closing a mask never glues it to a face. */
const MARGIN = 6;

/** The weights of neighbouring voxels along an axis, from the voxel `first`. */
interface Taps {
  readonly first: number;
  readonly weights: number[];
}

export class CoarseGrid {
  readonly shape: Triple;
  readonly #fine: Triple;
  /** Fine voxels to a coarse one, along each axis. */
  readonly #ratio: Triple;

  constructor(grid: Grid) {
    const spacing = voxelSpacing(grid);
    this.#fine = grid.shape;
    this.#ratio = triple((axis) => STEP / spacing[axis]);
    this.shape = triple((axis) => Math.ceil(grid.shape[axis] / this.#ratio[axis]) + 2 * MARGIN);
  }

  /** Averages finer voxels and interpolates coarser. What is mostly NaN, `fill` or unseen is NaN. */
  shrink(volume: Float32Array, fill: number): Float32Array {
    const [[nx, ny, nz], [cx, cy, cz]] = [this.#fine, this.shape];
    const [alongX, alongY, alongZ] = [0, 1, 2].map((axis) => this.#taps(axis));
    const [sums, weights] = [0, 1].map(() => new Float32Array(cx * cy * cz));
    const [rowSums, rowWeights] = [0, 1].map(() => new Float32Array(cx * ny));
    const [sliceSums, sliceWeights] = [0, 1].map(() => new Float32Array(cx * cy));
    for (let z = 0; z < nz; z++) {
      for (let y = 0; y < ny; y++) {
        for (let i = 0; i < cx; i++) {
          const start = alongX[i].first + nx * (y + ny * z), own = alongX[i].weights;
          let sum = 0, weight = 0;
          for (let tap = 0; tap < own.length; tap++) {
            const value = volume[start + tap];
            if (!Number.isFinite(value) || value === fill) continue;
            sum += own[tap] * value;
            weight += own[tap];
          }
          rowSums[i + cx * y] = sum;
          rowWeights[i + cx * y] = weight;
        }
      }
      for (const [from, to] of [[rowSums, sliceSums], [rowWeights, sliceWeights]]) {
        to.fill(0);
        alongY.forEach(({ first, weights }, j) =>
          weights.forEach((weight, tap) => addTo(to, cx * j, from, cx * (first + tap), cx, weight))
        );
      }
      alongZ.forEach(({ first, weights: own }, k) => {
        if (!own[z - first]) return;
        addTo(sums, cx * cy * k, sliceSums, 0, cx * cy, own[z - first]);
        addTo(weights, cx * cy * k, sliceWeights, 0, cx * cy, own[z - first]);
      });
    }
    for (let i = 0; i < sums.length; i++) sums[i] = weights[i] >= 0.5 ? sums[i] / weights[i] : NaN;
    return sums;
  }

  /** Flags the fine voxels where a coarse field, interpolated linearly, is above `level`. */
  above(field: Float32Array, level: number): Uint8Array {
    const [[nx, ny, nz], [cx, cy]] = [this.#fine, this.shape];
    const [xs, ys, zs] = [nx, ny, nz].map((length, axis) =>
      Float64Array.from({ length }, (_, i) => (i + 0.5) / this.#ratio[axis] - 0.5 + MARGIN)
    );
    const flags = new Uint8Array(voxelCount(this.#fine));
    const [slice, row] = [new Float32Array(cx * cy), new Float32Array(cx)];
    const blend = (to: Float32Array, from: Float32Array, at: number): void => {
      const [below, { length }] = [Math.floor(at), to];
      addTo(to.fill(0), 0, from, length * below, length, below + 1 - at);
      addTo(to, 0, from, length * (below + 1), length, at - below);
    };
    for (let z = 0, voxel = 0; z < nz; z++) {
      blend(slice, field, zs[z]);
      for (let y = 0; y < ny; y++) {
        blend(row, slice, ys[y]);
        for (let x = 0; x < nx; x++, voxel++) {
          const i = Math.floor(xs[x]);
          if (row[i] + (xs[x] - i) * (row[i + 1] - row[i]) > level) flags[voxel] = 1;
        }
      }
    }
    return flags;
  }

  /** Each coarse voxel's overlaps with the fine ones, were it at least as wide as they are. */
  #taps(axis: number): Taps[] {
    const [ratio, length] = [this.#ratio[axis], this.#fine[axis]];
    const width = Math.max(1, ratio);
    return Array.from({ length: this.shape[axis] }, (_, index) => {
      const low = (index - MARGIN + 0.5) * ratio - width / 2;
      const first = Math.max(0, Math.floor(low));
      const weights: number[] = [];
      for (let i = first; i < Math.min(length, low + width); i++) {
        weights.push((Math.min(i + 1, low + width) - Math.max(i, low)) / width);
      }
      return { first, weights };
    });
  }
}

function addTo(
  to: Float32Array,
  start: number,
  from: Float32Array,
  offset: number,
  length: number,
  weight: number,
): void {
  for (let i = 0; i < length; i++) to[start + i] += weight * from[offset + i];
}
