/** Morphology in millimetres, on masks of the coarse grid. */
import { distanceToZero } from "../../math/distance.ts";
import { type Triple, voxelCount } from "../../math/grid.ts";
import { edgeVoxels, flood } from "../../math/morphology.ts";
import { STEP } from "./coarse.ts";

export const LITRES_A_VOXEL = STEP ** 3 / 1e6;

/** A connected region: one of its voxels, and how many it has. */
interface Piece {
  readonly start: number;
  readonly size: number;
}

export class Shapes {
  readonly length: number;
  readonly #distances: Float32Array;

  constructor(readonly shape: Triple) {
    this.length = voxelCount(shape);
    this.#distances = new Float32Array(this.length);
  }

  /** Flags the voxels that pass a test. */
  where(test: (voxel: number) => boolean): Uint8Array {
    const flags = new Uint8Array(this.length);
    for (let i = 0; i < flags.length; i++) if (test(i)) flags[i] = 1;
    return flags;
  }

  erode(mask: Uint8Array, radius: number): Uint8Array {
    return this.#spread(mask, 0, radius);
  }

  dilate(mask: Uint8Array, radius: number): Uint8Array {
    return this.#spread(mask, 1, radius);
  }

  close(mask: Uint8Array, radius: number): Uint8Array {
    return this.erode(this.dilate(mask, radius), radius);
  }

  open(mask: Uint8Array, radius: number): Uint8Array {
    return this.dilate(this.erode(mask, radius), radius);
  }

  /** The largest connected piece alone. */
  largest(mask: Uint8Array): Uint8Array {
    const labels = mask.slice();
    const [piece] = this.#pieces(labels);
    if (piece) flood(labels, this.shape, piece.start, 1);
    return this.where((i) => labels[i] === 1);
  }

  /** Adds what the mask encloses, alone or with the end of the field of view, which is NaN. */
  fill(mask: Uint8Array, image: Float32Array): Uint8Array {
    const labels = this.where((i) => !mask[i] && !Number.isNaN(image[i]));
    const pieces = this.#pieces(labels);
    // A thin slab can cut what lies around the brain into several parts.
    for (const { start, size } of pieces) {
      if (size > pieces[0].size / 4) flood(labels, this.shape, start, 0);
    }
    for (const edge of edgeVoxels(this.shape)) if (labels[edge]) flood(labels, this.shape, edge, 0);
    return this.where((i) => mask[i] + labels[i] > 0);
  }

  /** Changes the flags from 1 to 2, and returns their pieces, largest first. */
  #pieces(labels: Uint8Array): Piece[] {
    const pieces: Piece[] = [];
    for (let start = labels.indexOf(1); start >= 0; start = labels.indexOf(1, start)) {
      pieces.push({ start, size: flood(labels, this.shape, start, 2) });
    }
    return pieces.sort((a, b) => b.size - a.size);
  }

  /** Gives `flag` to every voxel within `radius` of one that has it. */
  #spread(mask: Uint8Array, flag: number, radius: number): Uint8Array {
    const distances = this.#distances;
    for (let i = 0; i < mask.length; i++) distances[i] = mask[i] ^ flag;
    distanceToZero(distances, this.shape, [STEP, STEP, STEP], radius + 0.1);
    const result = new Uint8Array(mask.length);
    for (let i = 0; i < mask.length; i++) result[i] = distances[i] <= radius ? flag : 1 - flag;
    return result;
  }
}
