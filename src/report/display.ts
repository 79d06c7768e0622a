/** Lays masked vectors out for the viewer: cropped, turned to RAS order, in one byte a voxel. */
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import {
  boundingBox,
  coordinates,
  type Grid,
  type Space,
  type Triple,
  triple,
  voxelCount,
  voxelSpacing,
} from "../math/grid.ts";
import { quantile } from "../math/order.ts";
import type { TermMaps } from "../results/summarise.ts";

const AXIS_ORDERS: Triple[] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/** The grid axes that run most nearly right, anterior and superior. */
function nearestAxes(grid: Grid): Triple {
  const spacing = voxelSpacing(grid);
  const alignment = (order: Triple): number =>
    order.reduce((sum, axis, world) => sum + Math.abs(grid.affine[world][axis]) / spacing[axis], 0);
  return AXIS_ORDERS.reduce((best, order) => alignment(order) > alignment(best) ? order : best);
}

/** One of the viewer's axes. Its cell `n` starts at index `start + n * step` of the grid's axis. */
interface DisplayAxis {
  readonly gridAxis: number;
  readonly start: number;
  readonly step: number;
  readonly size: number;
  readonly millimetres: number;
}

/** The cells that the viewer draws. With a stride above 1, several voxels share a cell. */
export class Display {
  readonly axes: readonly DisplayAxis[];
  readonly #cells: Uint32Array;
  readonly #cellCount: number;

  constructor(space: Space, stride: number) {
    const { grid } = space;
    const { origin, shape } = boundingBox(space);
    this.axes = nearestAxes(grid).map((gridAxis, world) => {
      const flipped = grid.affine[world][gridAxis] < 0;
      return {
        gridAxis,
        start: origin[gridAxis] + (flipped ? shape[gridAxis] - 1 : 0),
        step: flipped ? -stride : stride,
        size: Math.ceil(shape[gridAxis] / stride),
        millimetres: voxelSpacing(grid)[gridAxis] * stride,
      };
    });
    const sizes = triple((axis) => this.axes[axis].size);
    this.#cellCount = voxelCount(sizes);
    this.#cells = space.voxels.map((index) => {
      const [x, y, z] = this.cellOf(coordinates(index, grid.shape));
      return x + sizes[0] * (y + sizes[1] * z);
    });
  }

  /** The cell that shows the voxel with these indices. */
  cellOf(voxel: Triple): Triple {
    return triple((axis) => {
      const { gridAxis, start, step } = this.axes[axis];
      return Math.floor(Math.abs((voxel[gridAxis] - start) / step));
    });
  }

  /** Grey levels from 1 to 255 within `window`, and 0 outside the mask. */
  encodeScan(values: Float32Array, [black, white]: readonly [number, number]): string {
    const greys = new Uint8Array(this.#cellCount);
    this.#cells.forEach((cell, voxel) => {
      const level = (values[voxel] - black) / (white - black) || 0;
      greys[cell] = 1 + Math.round(254 * Math.min(Math.max(level, 0), 1));
    });
    return pack(greys);
  }

  /**
   * The posterior mean as `largest` × (byte / 127)², signed, which keeps small effects apart. A
   * shared cell shows its strongest voxel, a detected one first, so that no region disappears.
   */
  encodeEffect({ mean, detected }: TermMaps): EffectLayer {
    const largest = mean.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0) || 1;
    const effects = new Int8Array(this.#cellCount);
    const flags = new Uint8Array(this.#cellCount);
    this.#cells.forEach((cell, voxel) => {
      const level = Math.round(127 * Math.sqrt(Math.abs(mean[voxel]) / largest));
      const flag = Math.abs(detected[voxel]);
      if (flag < flags[cell] || (flag === flags[cell] && level < Math.abs(effects[cell]))) return;
      effects[cell] = Math.sign(mean[voxel]) * level;
      flags[cell] = flag;
    });
    const strong = quantile(mean.filter((_, voxel) => detected[voxel] !== 0).map(Math.abs), 0.98);
    const colourLimit = Number((strong || largest).toPrecision(2));
    return { effect: pack(effects), detected: pack(flags), largest, colourLimit };
  }
}

interface EffectLayer {
  readonly effect: string;
  readonly detected: string;
  readonly largest: number;
  /** The effect at either end of the colour bar. */
  readonly colourLimit: number;
}

function pack(bytes: Uint8Array | Int8Array): string {
  return Buffer.from(gzipSync(bytes)).toString("base64");
}

/** One range of grey for all the scans shown, so that brighter on screen means brighter. */
export function greyWindow(scans: readonly Float32Array[]): [number, number] {
  const sample = scans.flatMap((values) => {
    const stride = Math.ceil(values.length / 50_000);
    return [...values.filter((value, voxel) => voxel % stride === 0 && Number.isFinite(value))];
  });
  const [low, high] = [quantile(sample, 0.005), quantile(sample, 0.998)];
  // Lesions are often the brightest voxels of all, so the window reaches past the bulk.
  return [low, high + 0.15 * (high - low)];
}
