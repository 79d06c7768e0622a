/** Voxel grids. A volume is a flat array in NIfTI's order: x varies fastest, then y, then z. */

/** One number for each of the axes x, y and z. An absent axis has size 1. */
export type Triple = readonly [number, number, number];

/** Where the voxels of an image lie. */
export interface Grid {
  readonly shape: Triple;
  /** Four rows of four, from voxel indices to RAS millimetres. */
  readonly affine: readonly (readonly number[])[];
  /** NIfTI's code for the space that the affine leads to; 0 when the file states none. */
  readonly spaceCode: number;
  /** The unit of its file, if not millimetres. Maps are written in it, to overlay in any viewer. */
  readonly fileUnit?: "metres" | "micrometres";
  /** The qform of a file whose `sform` is sheared. ITK cannot shear, and places the file by this. */
  readonly sheared?: { readonly sform: Grid["affine"]; readonly qform: Grid["affine"] };
}

/** The voxels under analysis. A "masked vector" has one value for each, in this order. */
export interface Space {
  readonly grid: Grid;
  /** Ascending flat indices into the grid. */
  readonly voxels: Uint32Array;
}

/** A block of voxels within a grid. */
export interface Box {
  readonly origin: Triple;
  readonly shape: Triple;
}

/** Builds a triple axis by axis. */
export function triple(value: (axis: number) => number): Triple {
  return [value(0), value(1), value(2)];
}

export function product(values: readonly number[]): number {
  return values.reduce((a, b) => a * b, 1);
}

export function voxelCount(shape: Triple): number {
  return shape[0] * shape[1] * shape[2];
}

/** The axes that are longer than one voxel. */
export function dimensions(shape: readonly number[]): number {
  return shape.filter((size) => size > 1).length;
}

/** The distance between neighbouring voxels along each axis, in millimetres. */
export function voxelSpacing({ affine }: Grid): Triple {
  return triple((axis) => Math.hypot(affine[0][axis], affine[1][axis], affine[2][axis]));
}

/** An axis-aligned grid whose first voxel is at the origin. */
export function regularGrid(shape: Triple, [x, y, z]: Triple = [1, 1, 1]): Grid {
  return { shape, affine: [[x, 0, 0, 0], [0, y, 0, 0], [0, 0, z, 0], [0, 0, 0, 1]], spaceCode: 1 };
}

/** The x, y and z indices of a flat index. */
export function coordinates(index: number, [nx, ny]: Triple): Triple {
  return [index % nx, Math.floor(index / nx) % ny, Math.floor(index / (nx * ny))];
}

/** Each voxel's flat index in a box that holds them all. */
export function cellsIn(
  { grid: { shape: [nx, ny] }, voxels }: Space,
  { origin, shape }: Box,
): Uint32Array {
  const cells = new Uint32Array(voxels.length);
  for (let i = 0, rowEnd = 0, shift = 0; i < voxels.length; i++) {
    if (voxels[i] >= rowEnd) {
      const row = Math.floor(voxels[i] / nx), y = row % ny, z = (row - y) / ny;
      rowEnd = (row + 1) * nx;
      shift = shape[0] * (y - origin[1] + shape[1] * (z - origin[2])) - origin[0] - row * nx;
    }
    cells[i] = voxels[i] + shift;
  }
  return cells;
}

/** The smallest box that holds every voxel of a space. */
export function boundingBox({ grid, voxels }: Space): Box {
  const low = [...grid.shape];
  const high = [0, 0, 0];
  const [nx, ny] = grid.shape;
  for (let i = 0, rowStart = 0, rowEnd = 0; i < voxels.length; i++) {
    if (voxels[i] >= rowEnd) {
      const row = Math.floor(voxels[i] / nx), y = row % ny, z = (row - y) / ny;
      rowStart = row * nx, rowEnd = rowStart + nx;
      low[1] = Math.min(low[1], y), high[1] = Math.max(high[1], y);
      low[2] = Math.min(low[2], z), high[2] = Math.max(high[2], z);
    }
    low[0] = Math.min(low[0], voxels[i] - rowStart);
    high[0] = Math.max(high[0], voxels[i] - rowStart);
  }
  return { origin: triple((axis) => low[axis]), shape: triple((a) => high[a] - low[a] + 1) };
}

/** Whether a mask is a box or a line, as no head is: an ellipsoid fills 0.52, and a slab of one 0.79. */
export function fillsItsBox(space: Space): boolean {
  return space.voxels.length >= 0.9 * voxelCount(boundingBox(space).shape);
}
