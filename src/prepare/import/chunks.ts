/**
 * How masked images lie in `scans.zarr`: arrays of (scan, z, y, x), cropped to the mask's box, with
 * NaN for whatever is missing or outside the mask. A chunk is a slab of one scan's slices.
 */
import { boundingBox, type Box, type Space, voxelCount } from "../../math/grid.ts";
import type { ArrayReader, ArrayWriter } from "../../store/zarr_folder.ts";
import type { ArraySpec } from "../../store/zarr_metadata.ts";
import { releaseAfterReading } from "../../engine/release.ts";

const CHUNK_VALUES = 2 ** 18;
/** Smaller images gain too little from compression to pay for starting it. */
const COMPRESS_FROM = 2 ** 14;

/** A stretch of mask voxels along x: `length` of them, from `place` in their chunk. */
interface Run {
  readonly place: number;
  length: number;
}

/** Moves masked vectors to and from chunks. */
export class Layout {
  readonly box: Box;
  readonly #slices: number;
  /** For each chunk of a scan, its runs in the order of the masked vector. */
  readonly #runs: Run[][];

  constructor(space: Space) {
    this.box = boundingBox(space);
    const { origin, shape: [width, height, depth] } = this.box;
    const [nx, ny] = space.grid.shape;
    const slabs = Math.min(depth, Math.ceil(voxelCount(this.box.shape) / CHUNK_VALUES));
    this.#slices = Math.ceil(depth / slabs);
    this.#runs = Array.from({ length: Math.ceil(depth / this.#slices) }, () => []);
    for (const voxel of space.voxels) {
      const y = Math.floor(voxel / nx) % ny - origin[1];
      const z = Math.floor(voxel / (nx * ny)) - origin[2];
      const place = voxel % nx - origin[0] + width * (y + height * (z % this.#slices));
      const runs = this.#runs[Math.floor(z / this.#slices)];
      const last = runs.at(-1);
      if (last && last.place + last.length === place) last.length++;
      else runs.push({ place, length: 1 });
    }
  }

  /** The array for this many images. */
  spec(count: number): ArraySpec<"float32"> {
    const [width, height, depth] = this.box.shape;
    return {
      dtype: "float32",
      shape: [count, depth, height, width],
      chunks: [1, this.#slices, height, width],
      dimensions: ["scan", "z", "y", "x"],
      compress: voxelCount(this.box.shape) >= COMPRESS_FROM,
      fillValue: NaN,
    };
  }

  async write(array: ArrayWriter<"float32">, row: number, masked: Float32Array): Promise<void> {
    const [width, height, depth] = this.box.shape;
    const buffer = new Float32Array(width * height * this.#slices);
    let next = 0;
    for (const [slab, runs] of this.#runs.entries()) {
      const chunk = buffer.subarray(0, width * height * (depth - slab * this.#slices)).fill(NaN);
      for (const { place, length } of runs) chunk.set(masked.subarray(next, next += length), place);
      await array.writeChunk([row, slab, 0, 0], chunk);
    }
  }

  async read(array: ArrayReader<"float32">, row: number, into: Float32Array): Promise<void> {
    let next = 0;
    for (const [slab, runs] of this.#runs.entries()) {
      const chunk = await array.readChunk([row, slab, 0, 0]);
      for (const { place, length } of runs) {
        into.set(chunk.subarray(place, place + length), next);
        next += length;
      }
      releaseAfterReading(chunk.byteLength);
    }
  }
}
