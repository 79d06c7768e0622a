/** Morphology in millimetres, on masks of 0 and 1 on the coarse grid. */
import { type Triple, voxelCount } from "../../math/grid.ts";
import { flood, indicesOf } from "../../math/morphology.ts";
import { STEP } from "./coarse.ts";

export const LITRES_A_VOXEL = STEP ** 3 / 1e6;

/** A connected region: one of its voxels, and how many it has. */
interface Piece {
  readonly start: number;
  readonly size: number;
}

/** The voxels of `mask` at which `other` has this flag. */
export function both(mask: Uint8Array, other: Uint8Array, flag = 1): Uint8Array {
  const result = new Uint8Array(mask.length);
  for (let i = 0; i < mask.length; i++) result[i] = mask[i] & (other[i] ^ flag ^ 1);
  return result;
}

export class Shapes {
  readonly length: number;

  constructor(readonly shape: Triple) {
    this.length = voxelCount(shape);
  }

  between(image: Float32Array, low: number, high: number): Uint8Array {
    const flags = new Uint8Array(this.length);
    for (let i = 0; i < flags.length; i++) if (image[i] > low && image[i] < high) flags[i] = 1;
    return flags;
  }

  erode(mask: Uint8Array, radius: number): Uint8Array {
    return spread(mask, 0, radius / STEP, this.shape);
  }

  dilate(mask: Uint8Array, radius: number): Uint8Array {
    return spread(mask, 1, radius / STEP, this.shape);
  }

  close(mask: Uint8Array, radius: number): Uint8Array {
    return this.erode(this.dilate(mask, radius), radius);
  }

  open(mask: Uint8Array, radius: number): Uint8Array {
    return this.dilate(this.erode(mask, radius), radius);
  }

  /** Adds what a path of at most this length reaches through `within`, which avoids the faces. */
  grow(mask: Uint8Array, within: Uint8Array, length: number): Uint8Array {
    const [nx, ny] = this.shape;
    const steps = [1, -1, nx, -nx, nx * ny, -nx * ny];
    const grown = mask.slice();
    let open = indicesOf(both(within, mask, 0));
    for (let travelled = STEP; travelled <= length; travelled += STEP) {
      const reached = open.filter((voxel) => steps.some((step) => grown[voxel + step]));
      for (const voxel of reached) grown[voxel] = 1;
      open = open.filter((voxel) => !grown[voxel]);
    }
    return grown;
  }

  /** The largest connected piece, and those that have `share` of its size. */
  largest(mask: Uint8Array, share = 1): Uint8Array {
    const labels = mask.slice();
    const pieces = this.#pieces(labels);
    const small = pieces.filter(({ size }) => size < share * pieces[0].size);
    for (const { start } of small) flood(labels, this.shape, start, 0);
    for (let i = 0; i < labels.length; i++) labels[i] >>= 1;
    return labels;
  }

  /** Adds what the mask encloses, alone or with the end of what is `seen`. */
  fill(mask: Uint8Array, seen: Uint8Array): Uint8Array {
    const rest = both(seen, mask, 0);
    // A tight field of view can cut what lies around the mask into several parts.
    const around = this.largest(rest, 0.1);
    for (let i = 0; i < rest.length; i++) rest[i] = mask[i] | (rest[i] ^ around[i]);
    return rest;
  }

  /** Changes the flags from 1 to 2, and returns their pieces, largest first. */
  #pieces(labels: Uint8Array): Piece[] {
    const pieces: Piece[] = [];
    for (let start = labels.indexOf(1); start >= 0; start = labels.indexOf(1, start)) {
      pieces.push({ start, size: flood(labels, this.shape, start, 2) });
    }
    return pieces.sort((a, b) => b.size - a.size);
  }
}

/** Gives `flag` to every voxel within `radius` voxels of one that has it, 32 voxels at a time. */
function spread(mask: Uint8Array, flag: number, radius: number, [nx, ny, nz]: Triple): Uint8Array {
  const [words, rows, reach] = [Math.ceil(nx / 32), ny * nz, Math.floor(radius)];
  let bits = new Int32Array(words * rows);
  for (let row = 0, i = 0; row < rows; row++) {
    for (let x = 0; x < nx; x++) bits[words * row + (x >> 5)] |= (mask[i++] ^ flag ^ 1) << (x & 31);
  }
  // A ball is a bundle of runs along x, so each length of run is made once, and laid where it fits.
  const union = new Int32Array(bits.length);
  for (let half = 0; half <= reach; half++, bits = widen(bits, words)) {
    for (let dz = -reach; dz <= reach; dz++) {
      for (let dy = -reach; dy <= reach; dy++) {
        if (Math.floor(Math.sqrt(radius ** 2 - dy ** 2 - dz ** 2)) !== half) continue;
        const shift = words * (dy + ny * dz);
        for (let z = Math.max(0, -dz); z < Math.min(nz, nz - dz); z++) {
          const end = words * (Math.min(ny, ny - dy) + ny * z);
          for (let i = words * (Math.max(0, -dy) + ny * z); i < end; i++) {
            union[i] |= bits[i + shift];
          }
        }
      }
    }
  }
  const result = new Uint8Array(mask.length);
  for (let row = 0, i = 0; row < rows; row++) {
    for (let x = 0; x < nx; x++) {
      result[i++] = (union[words * row + (x >> 5)] >>> (x & 31) & 1) ^ flag ^ 1;
    }
  }
  return result;
}

/** Spreads rows of bits by one to either side. */
function widen(bits: Int32Array, words: number): Int32Array<ArrayBuffer> {
  const wider = new Int32Array(bits.length);
  for (let i = 0; i < bits.length; i++) {
    const before = i % words > 0 ? bits[i - 1] >>> 31 : 0;
    const after = i % words < words - 1 ? bits[i + 1] << 31 : 0;
    wider[i] = bits[i] | bits[i] << 1 | bits[i] >>> 1 | before | after;
  }
  return wider;
}
