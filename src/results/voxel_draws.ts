/** Streams stored draws voxel by voxel. */
import type { DrawSource } from "../store/draw_source.ts";
import { hearSignals } from "../pause.ts";

export interface StreamOptions {
  /** The most memory to spend on draws. Results do not depend on it. */
  readonly memoryBytes: number;
  readonly signal?: AbortSignal;
}

/** Voxels transposed together: one cache line of each draw. */
const TILE = 16;
/** Keeps the time between two looks at the stop signal short. */
const MAX_BLOCK_BYTES = 2 ** 26;

/** The draws of one stored field, turned from draw-major blocks into one series a voxel. */
export class VoxelDraws {
  /** The draws over all chains. */
  readonly total: number;
  readonly #blockVoxels: number;
  readonly #block: Float32Array;
  readonly #tile: Float64Array;
  readonly #series: Float64Array[];

  constructor(
    private readonly source: DrawSource,
    private readonly name: string,
    private readonly voxels: number,
    private readonly options: StreamOptions,
  ) {
    const total = this.total = source.chains * source.draws;
    const fitting = Math.min(options.memoryBytes, MAX_BLOCK_BYTES) / (4 * total);

    this.#blockVoxels = Math.min(voxels, Math.max(1, Math.floor(fitting)));
    this.#block = new Float32Array(this.#blockVoxels * total);
    this.#tile = new Float64Array(TILE * total);
    this.#series = Array.from(
      { length: TILE },
      (_, i) => this.#tile.subarray(i * total, (i + 1) * total),
    );
  }

  /**
   * Visits the wanted voxels in ascending order, with their draws chain after chain in a buffer
   * that is reused. Blocks with no wanted voxel are not read.
   */
  async forEach(
    visit: (voxel: number, draws: Float64Array) => void,
    wanted: (voxel: number) => boolean = () => true,
  ): Promise<void> {
    for (let start = 0; start < this.voxels; start += this.#blockVoxels) {
      const count = Math.min(this.#blockVoxels, this.voxels - start);
      if (!anyIn(start, count, wanted)) continue;
      await this.#read(start, count);
      for (let offset = 0; offset < count; offset += TILE) {
        const width = Math.min(TILE, count - offset);
        if (!anyIn(start + offset, width, wanted)) continue;
        this.#transpose(offset, width, count);
        for (let i = 0; i < width; i++) {
          if (wanted(start + offset + i)) visit(start + offset + i, this.#series[i]);
        }
      }
    }
  }

  async #read(start: number, count: number): Promise<void> {
    await hearSignals(this.options.signal);
    const into = this.#block.subarray(0, count * this.total);
    await this.source.readBlock(this.name, start, count, into);
  }

  #transpose(offset: number, width: number, stride: number): void {
    const [block, tile, total] = [this.#block, this.#tile, this.total];
    for (let draw = 0; draw < total; draw++) {
      const row = draw * stride + offset;
      for (let i = 0; i < width; i++) tile[i * total + draw] = block[row + i];
    }
  }
}

function anyIn(start: number, count: number, wanted: (voxel: number) => boolean): boolean {
  for (let voxel = start; voxel < start + count; voxel++) if (wanted(voxel)) return true;
  return false;
}
