/** The box of a mask, turned so that its axes run most nearly right, anterior and superior. */
import {
  boundingBox,
  type Box,
  type Grid,
  type Space,
  type Triple,
  triple,
  voxelSpacing,
} from "../math/grid.ts";
import { quantile } from "../math/order.ts";

const AXIS_ORDERS: Triple[] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/** Each plane's axes of the display: across, up and through. */
const PLANES = [
  { name: "axial", axes: [0, 1, 2] },
  { name: "coronal", axes: [0, 2, 1] },
  { name: "sagittal", axes: [1, 2, 0] },
] as const;
export type Plane = typeof PLANES[number];

/** A slice is thick if it is this many times as deep as its pixels are wide. */
const THICK = 1.5;

/** The values that are shown as black and as white. */
export type Window = readonly [black: number, white: number];

function nearestAxes(grid: Grid): Triple {
  const spacing = voxelSpacing(grid);
  const alignment = (order: Triple): number =>
    order.reduce((sum, axis, world) => sum + Math.abs(grid.affine[world][axis]) / spacing[axis], 0);
  return AXIS_ORDERS.reduce((best, order) => alignment(order) > alignment(best) ? order : best);
}

/** One of the display's axes. Its cell `n` starts at index `start + n * step` of the grid's axis. */
interface DisplayAxis {
  readonly gridAxis: number;
  readonly start: number;
  readonly step: number;
  readonly size: number;
  readonly millimetres: number;
}

export class Display {
  readonly axes: readonly DisplayAxis[];
  /** Those in which the image is more than a line. */
  readonly planes: readonly Plane[];
  /** The same, led by the plane of the slices where these are thick. */
  readonly sharpestFirst: readonly Plane[];

  /** With a `coarseness` above 1, that many voxels share a cell along the finest axis. */
  constructor(readonly space: Space, coarseness = 1, readonly box: Box = boundingBox(space)) {
    const { grid } = space;
    const spacing = voxelSpacing(grid);
    const finest = Math.min(...spacing.filter((_, axis) => grid.shape[axis] > 1));
    this.axes = nearestAxes(grid).map((gridAxis, world) => {
      const flipped = grid.affine[world][gridAxis] < 0;
      const stride = Math.max(1, Math.round(coarseness * finest / spacing[gridAxis]));
      return {
        gridAxis,
        start: box.origin[gridAxis] + (flipped ? box.shape[gridAxis] - 1 : 0),
        step: flipped ? -stride : stride,
        size: Math.ceil(box.shape[gridAxis] / stride),
        millimetres: spacing[gridAxis] * stride,
      };
    });
    this.planes = PLANES.filter(({ axes: [across, up] }) =>
      [across, up].every((axis) => grid.shape[this.axes[axis].gridAxis] > 1)
    );
    const isScanned = ({ axes }: Plane): number => {
      const [across, up, through] = axes.map((axis) => spacing[this.axes[axis].gridAxis]);
      return Number(through > THICK * Math.max(across, up));
    };
    this.sharpestFirst = this.planes.toSorted((a, b) => isScanned(b) - isScanned(a));
  }

  /** The cell that shows the voxel with these indices. */
  cellOf(voxel: Triple): Triple {
    return triple((axis) => {
      const { gridAxis, start, step } = this.axes[axis];
      return Math.floor(Math.abs((voxel[gridAxis] - start) / step));
    });
  }

  /** What a cell's place on one axis adds to a flat index of the grid. NaN if it is off the grid. */
  offset(axis: number, cell: number): number {
    const { gridAxis, start, step } = this.axes[axis];
    const { shape } = this.space.grid;
    const index = start + cell * step;
    const stride = [1, shape[0], shape[0] * shape[1]][gridAxis];
    return index >= 0 && index < shape[gridAxis] ? index * stride : NaN;
  }
}

/** At most about 50,000 of the values, without those that are missing. */
export function sampleOf(values: Float32Array): number[] {
  const sample: number[] = [];
  for (let v = 0; v < values.length; v += Math.ceil(values.length / 50_000)) {
    if (Number.isFinite(values[v])) sample.push(values[v]);
  }
  return sample;
}

/** One range of grey for all the scans sampled, so that brighter on screen means brighter. */
export function greyWindow(sample: readonly number[]): Window {
  const [low, high] = [quantile(sample, 0.005) || 0, quantile(sample, 0.998) || 0];
  // Lesions are often the brightest voxels of all, so the window reaches past the bulk.
  return [low, high + 0.3 * (high - low) || low + 1];
}

/** It follows from the scans and not from their difference, so that mere noise stays faint. */
export function differenceWindow([black, white]: Window): Window {
  return [-0.27 * (white - black), 0.27 * (white - black)];
}

/** At most `most` of the items, evenly spaced from the first to the last. */
export function spread<T>(items: readonly T[], most: number): T[] {
  if (items.length <= most) return [...items];
  return Array.from(
    { length: most },
    (_, n) => items[Math.round(n * (items.length - 1) / (most - 1))],
  );
}
