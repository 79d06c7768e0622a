/** Streams stored draws, block by block or voxel by voxel. */
import type { DrawSource } from "../store/draw_source.ts";
import { hearSignals } from "../pause.ts";

export interface StreamOptions {
  /** The most memory to spend on draws. Results do not depend on it. */
  readonly memoryBytes: number;
  readonly signal?: AbortSignal;
}

/** The draws of `count` voxels from `start` on: a row a draw, chain after chain. */
export interface DrawBlock {
  readonly values: Float32Array;
  readonly start: number;
  readonly count: number;
}

/** Enough for each read to be worth its call. A power of two would crowd a few lines of the cache. */
const BLOCK_VOXELS = 16_400;
/** Keeps the time between two looks at the stop signal short. */
const MAX_BLOCK_BYTES = 2 ** 26;

/** The draws of one stored field. Its buffers are reused. */
export class VoxelDraws {
  /** The draws over all chains. */
  readonly total: number;
  readonly #blockVoxels: number;
  readonly #block: Float32Array;
  readonly #series: Float64Array;

  constructor(
    private readonly source: DrawSource,
    private readonly name: string,
    private readonly voxels: number,
    private readonly options: StreamOptions,
  ) {
    const total = this.total = source.chains * source.draws;
    const fitting = Math.min(options.memoryBytes, MAX_BLOCK_BYTES) / (4 * total);
    this.#blockVoxels = Math.min(voxels, BLOCK_VOXELS, Math.max(1, Math.floor(fitting)));
    this.#block = new Float32Array(this.#blockVoxels * total);
    this.#series = new Float64Array(total);
  }

  /** Ascending blocks that cover the wanted voxels, and that begin and end with one. */
  async *blocks(wanted: (voxel: number) => boolean = () => true): AsyncGenerator<DrawBlock> {
    for (let start = 0; start < this.voxels; start++) {
      if (!wanted(start)) continue;
      let count = Math.min(this.#blockVoxels, this.voxels - start);
      while (!wanted(start + count - 1)) count--;
      await hearSignals(this.options.signal);
      const values = this.#block.subarray(0, count * this.total);
      await this.source.readBlock(this.name, start, count, values);
      yield { values, start, count };
      start += count - 1;
    }
  }

  /** One voxel's draws, chain after chain. */
  series({ values, start, count }: DrawBlock, voxel: number): Float64Array {
    const series = this.#series;
    for (let draw = 0, at = voxel - start; draw < series.length; draw++, at += count) {
      series[draw] = values[at];
    }
    return series;
  }
}
