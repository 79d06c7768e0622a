/** What the maps need of each voxel's draws. Only the two tails are kept in order. */
import { TALLY_BASE64 } from "./tally_wasm.ts";
import type { DrawBlock } from "./voxel_draws.ts";

const PAGE = 65536;
/** The kernels work on a copy of about this much of a block, which stays in the cache. */
const TILE_BYTES = 2 ** 18;
/** The memory holds the moments of two voxels, then the tails of four, then the tile. */
const TAILS = 64;

/** Masked vectors. */
export interface VoxelFigures {
  readonly mean: Float32Array;
  readonly sd: Float32Array;
  readonly z: Float32Array;
  /** The quantiles at `tail` and 1 − `tail`, interpolated as NumPy and R do by default. */
  readonly lower: Float32Array;
  readonly upper: Float32Array;
  readonly prob_positive: Float32Array;
}

interface Kernels {
  readonly memory: WebAssembly.Memory;
  findTails(first: number, step: number, total: number, keep: number, tails: number): void;
  findMoments(first: number, step: number, total: number, minEffect: number, out: number): void;
}

export class DrawSummary {
  readonly maps: VoxelFigures;
  /** The draws beyond the least effect, on the side of zero where the mean lies. */
  readonly beyond: Uint32Array;
  readonly #kernels: Kernels;
  readonly #position: number;
  /** The draws in each tail, and the voxels in a tile. */
  readonly #keep: number;
  readonly #width: number;
  readonly #moments: Float64Array;
  readonly #tails: Float32Array;
  readonly #tile: Float32Array;

  constructor(
    voxels: number,
    private readonly total: number,
    tail: number,
    private readonly minEffect: number,
  ) {
    const [mean, sd, z, lower, upper, prob_positive] = Array.from(
      { length: 6 },
      () => new Float32Array(voxels),
    );
    this.maps = { mean, sd, z, lower, upper, prob_positive };
    this.beyond = new Uint32Array(voxels);
    this.#position = tail * (total - 1);
    const keep = this.#keep = Math.ceil(this.#position) + 1;
    // Rows of an odd number of vectors do not compete for the same lines of the cache.
    const width = this.#width = 4 * (Math.floor(TILE_BYTES / (16 * total)) | 1);
    const module = new WebAssembly.Module(Uint8Array.fromBase64(TALLY_BASE64));
    const { memory } = this.#kernels = new WebAssembly.Instance(module)
      .exports as unknown as Kernels;
    memory.grow(Math.ceil((32 * keep + 4 * width * total) / PAGE));
    this.#moments = new Float64Array(memory.buffer, 0, TAILS / 8);
    this.#tails = new Float32Array(memory.buffer, TAILS, 8 * keep);
    this.#tile = new Float32Array(memory.buffer, TAILS + 32 * keep, width * total);
  }

  /** Fills in the maps at a block's voxels. */
  add({ values, start, count }: DrawBlock): void {
    const [{ total, minEffect }, kernels, step] = [this, this.#kernels, 4 * this.#width];
    for (let offset = 0; offset < count; offset += this.#width) {
      const width = Math.min(this.#width, count - offset);
      for (let draw = 0, row = offset; draw < total; draw++, row += count) {
        this.#tile.set(values.subarray(row, row + width), draw * this.#width);
      }
      for (let i = 0, at = this.#tile.byteOffset; i < width; i++, at += 4) {
        if (i % 4 === 0) kernels.findTails(at, step, total, this.#keep, TAILS);
        if (i % 2 === 0) kernels.findMoments(at, step, total, minEffect, 0);
        this.#store(start + offset + i, i % 4);
      }
    }
  }

  #store(voxel: number, lane: number): void {
    const { maps, total } = this, moments = this.#moments, pair = lane % 2;
    const mean = moments[pair], sd = total > 1 ? Math.sqrt(moments[2 + pair] / (total - 1)) : 0;
    maps.mean[voxel] = mean;
    maps.sd[voxel] = sd;
    maps.z[voxel] = sd > 0 ? mean / sd : 0;
    maps.lower[voxel] = this.#quantile(lane);
    maps.upper[voxel] = 0 - this.#quantile(4 * this.#keep + lane);
    maps.prob_positive[voxel] = moments[4 + pair] / total;
    this.beyond[voxel] = moments[6 + pair];
  }

  #quantile(first: number): number {
    const below = this.#tails[first + 4 * Math.floor(this.#position)];
    const above = this.#tails[first + 4 * (this.#keep - 1)];
    return below === above ? below : below + (this.#position % 1) * (above - below);
  }
}
