/** The periodic lattice that a mask is embedded in. The mask's box lies at its origin. */
import type { Engine } from "../engine/engine.ts";
import { goodSize } from "../engine/fft_plan.ts";
import { Cut, type Field } from "../engine/program.ts";
import { boundingBox, type Box, type Space, type Triple, triple } from "../math/grid.ts";

/** `paper` is the two voxels that the paper's simulation leaves between opposite faces. */
export type Padding = "paper" | "default";

/**
 * Pads a box so that opposite faces do not wrap onto each other. A head touches the faces of its
 * box only at its tips, so volumes need little; lines and slices can afford more.
 */
export function latticeShape(box: Triple, padding: Padding): Triple {
  const fraction = box.every((extent) => extent > 1) ? 0.05 : 0.25;
  return triple((axis) => {
    const extent = box[axis];
    const gap = Math.max(padding === "paper" ? 2 : 4, Math.ceil(fraction * extent));
    return extent === 1 ? 1 : goodSize(extent + gap);
  });
}

/** Voxels that are neighbours along x, and so adjacent in both a masked vector and a plane. */
export interface Run {
  readonly x: number;
  readonly y: number;
  /** The index of its first voxel in a masked vector. */
  readonly start: number;
  length: number;
}

/** Moves masked vectors into images and out of them. */
export class Placement {
  readonly box: Box;
  /** The runs of each of the box's planes. */
  readonly runs: readonly Run[][];
  readonly voxels: number;

  constructor(private readonly engine: Engine, space: Space) {
    const [nx, ny] = space.grid.shape;
    const { origin, shape } = this.box = boundingBox(space);
    this.runs = Array.from({ length: shape[2] }, () => []);
    this.voxels = space.voxels.length;
    let run: Run | undefined;
    space.voxels.forEach((voxel, start) => {
      if (run && voxel % nx > 0 && space.voxels[start - 1] === voxel - 1) return void run.length++;
      const row = Math.floor(voxel / nx);
      run = { x: voxel % nx - origin[0], y: row % ny - origin[1], start, length: 1 };
      this.runs[Math.floor(row / ny) - origin[2]].push(run);
    });
  }

  /** Sets an image to a masked vector inside the mask, and to zero outside. */
  write(image: Field, values: Float32Array): void {
    const row = this.engine.layout.imageRow / 4;
    for (let z = 0; z < this.engine.layout.shape[2]; z++) {
      this.engine.writeSlab(image, Cut.Plane, z, (plane) => {
        for (const { x, y, start, length } of this.runs[z] ?? []) {
          for (let i = 0, at = y * row + x; i < length; i++) plane[at + i] = values[start + i];
        }
      });
    }
  }

  /** Fills a masked vector with an image's values times `factor`, and returns it. */
  read(image: Field, into: Float32Array, factor = 1): Float32Array {
    const row = this.engine.layout.imageRow / 4;
    this.runs.forEach((runs, z) => {
      const plane = this.engine.readSlab(image, Cut.Plane, z);
      for (const { x, y, start, length } of runs) {
        for (let i = 0, at = y * row + x; i < length; i++) into[start + i] = factor * plane[at + i];
      }
    });
    return into;
  }
}
