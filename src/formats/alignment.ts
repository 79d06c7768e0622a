/** Puts images on one grid, when that takes only reordering their voxels. */
import { inverse, Matrix } from "ml-matrix";
import { InputError, type Warn } from "../errors.ts";
import { type Grid, type Triple, triple, voxelSpacing } from "../math/grid.ts";
import { type Affine, affineOf, largestShift } from "../math/affine.ts";

/** A grid, and the file to name in messages about it. */
interface Located {
  readonly path: string;
  readonly grid: Grid;
}

/** How one axis of the target is found in the source. */
interface AxisMap {
  /** The target's indices that the source covers: from `start` up to but not including `end`. */
  readonly start: number;
  readonly end: number;
  /** The target's index i adds `offset + i * stride` to the flat index in the source. */
  readonly offset: number;
  readonly stride: number;
}

/** An {@link AxisMap} for x, y and z, or null if the voxels are in place already. */
export type Alignment = readonly AxisMap[] | null;

/** Grids are the same if no voxel is further from its twin than this fraction of a voxel. */
const TOLERANCE = 0.01;

/**
 * Finds how `source` lies on the grid of `target`. Axes may be swapped or flipped, and one field of
 * view may lie within the other. Anything else is refused, unless the shapes agree and are trusted.
 */
export function align(source: Located, target: Located, trustGrid: boolean, warn: Warn): Alignment {
  const [from, to] = [source.grid, target.grid];
  const sameShape = from.shape.every((size, axis) => size === to.shape[axis]);
  const comparable = (from.spaceCode === 0) === (to.spaceCode === 0);
  if (comparable && sameShape && agree(from, to.affine)) return null;
  const map = from.spaceCode && to.spaceCode ? latticeMap(from, to) : null;
  if (map) return map;
  if (!sameShape) {
    throw new InputError(
      `Cannot use ${source.path}: its grid is ${from.shape.join("×")}, but ${target.path} has ` +
        `${to.shape.join("×")}.\nRegister the scans to one grid first.`,
    );
  }
  const shift = Number(largestShift(from.affine, to.affine, to.shape).toPrecision(2));
  const cause = comparable
    ? `its affine differs from that of ${target.path}, moving voxels by up to ${shift} mm`
    : `only one of it and ${target.path} states an orientation (a qform or sform code above 0)`;
  if (!trustGrid) {
    throw new InputError(
      `Cannot use ${source.path}: ${cause}.\nRegister the scans to one grid first, or pass ` +
        "--trust-grid if they already match voxel for voxel.",
    );
  }
  warn(`${source.path} is matched voxel for voxel on trust, though ${cause}.`);
  return null;
}

/** Copies a volume onto the target's grid, with NaN where it does not reach. */
export function realign(
  [x, y, z]: readonly AxisMap[],
  values: Float32Array,
  [nx, ny]: Triple,
  into: Float32Array,
): void {
  into.fill(NaN);
  for (let k = z.start; k < z.end; k++) {
    for (let j = y.start; j < y.end; j++) {
      const source = x.offset + y.offset + z.offset + j * y.stride + k * z.stride;
      const target = nx * (j + ny * k);
      for (let i = x.start; i < x.end; i++) into[target + i] = values[source + i * x.stride];
    }
  }
}

function agree(grid: Grid, affine: Affine): boolean {
  const shift = largestShift(grid.affine, affine, grid.shape);
  return shift <= TOLERANCE * Math.min(...voxelSpacing(grid));
}

function latticeMap(from: Grid, to: Grid): AxisMap[] | null {
  const [source, target] = [from, to].map(({ affine }) => new Matrix(affine.map((r) => [...r])));
  const exact = inverse(target, true).mmul(source);
  // From the source's indices to the target's.
  const steps = affineOf((i, j) => Math.round(exact.get(i, j)));
  const axes = triple((i) => steps[i].findIndex((step) => step !== 0));
  const permutes = [...axes].sort().join() === "0,1,2" &&
    axes.every((_, i) => Math.hypot(...steps[i].slice(0, 3)) === 1);
  if (!permutes || !agree(from, target.mmul(new Matrix(steps)).to2DArray())) return null;

  const strides = [1, from.shape[0], from.shape[0] * from.shape[1]];
  const spans = axes.map((axis, i) => {
    const [sign, origin, length] = [steps[i][axis], steps[i][3], from.shape[axis]];
    const start = sign > 0 ? origin : origin - length + 1;
    const stride = sign * strides[axis];
    return { start, end: start + length, offset: -origin * stride, stride };
  });
  // A grid that is only shifted, even by whole voxels, is more likely unregistered than cropped.
  const within = spans.every(({ start, end }, i) => start >= 0 && end <= to.shape[i]);
  const around = spans.every(({ start, end }, i) => start <= 0 && end >= to.shape[i]);
  if (within) return spans;
  return around ? spans.map((span, i) => ({ ...span, start: 0, end: to.shape[i] })) : null;
}
