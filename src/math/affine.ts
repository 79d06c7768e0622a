/** Affines from voxel indices to millimetres, and NIfTI's quaternion form of them. */
import { type Grid, type Triple, triple } from "./grid.ts";

export type Affine = Grid["affine"];

/** NIfTI's qform: voxel sizes, a reflection of z if `handedness` is −1, a rotation and a shift. */
export interface Qform {
  /** The imaginary parts b, c and d of a unit quaternion whose real part is not negative. */
  readonly quaternion: Triple;
  readonly spacing: Triple;
  readonly handedness: number;
  readonly offset: Triple;
}

/** Rounding b, c and d to float32 moves the square of the real part by up to this much. */
const QUATERNION_ROUNDING = 3 * 2 ** -23;

/** Builds an affine from the entries of its first three rows. */
export function affineOf(entry: (row: number, column: number) => number): number[][] {
  // Adding zero turns −0 into 0, so that an affine is the same after a trip through JSON.
  const rows = triple((row) => row).map((row) => [0, 1, 2, 3].map((j) => entry(row, j) + 0));
  return [...rows, [0, 0, 0, 1]];
}

export function determinant([[a, b, c], [d, e, f], [g, h, i]]: Affine): number {
  return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g);
}

/** Whether an affine is finite and gives its voxels a volume. */
export function isUsable(affine: Affine): boolean {
  const volume = Math.abs(determinant(affine));
  return affine.flat().every(Number.isFinite) && volume > 0 && volume < Infinity;
}

/** The furthest apart, in millimetres, that two affines put any voxel of a grid of this shape. */
export function largestShift(first: Affine, second: Affine, shape: Triple): number {
  let largest = 0;
  for (let corner = 0; corner < 8; corner++) {
    const position = [...triple((axis) => (corner >> axis & 1) * (shape[axis] - 1)), 1];
    const shift = triple((row) =>
      position.reduce((sum, index, j) => sum + (first[row][j] - second[row][j]) * index, 0)
    );
    largest = Math.max(largest, Math.hypot(...shift));
  }
  return largest;
}

/** What nibabel assumes for a file that states no orientation: centred, with x running left. */
export function assumedAffine(shape: Triple, spacing: Triple): number[][] {
  return affineOf((row, column) => {
    const step = row === 0 ? -spacing[0] : spacing[row];
    return column === 3 ? -step * (shape[row] - 1) / 2 : column === row ? step : 0;
  });
}

/** The affine of a qform. A quaternion that rounding left near norm 1 is a half turn. */
export function fromQform({ quaternion, spacing, handedness, offset }: Qform): number[][] {
  const norm = Math.hypot(...quaternion);
  const halfTurn = 1 - norm ** 2 < QUATERNION_ROUNDING;
  const a = halfTurn ? 0 : Math.sqrt(1 - norm ** 2);
  const [b, c, d] = quaternion.map((part) => halfTurn ? part / norm : part);
  const rotation = [
    [1 - 2 * (c * c + d * d), 2 * (b * c - a * d), 2 * (b * d + a * c)],
    [2 * (b * c + a * d), 1 - 2 * (b * b + d * d), 2 * (c * d - a * b)],
    [2 * (b * d - a * c), 2 * (c * d + a * b), 1 - 2 * (b * b + c * c)],
  ];
  const steps = [spacing[0], spacing[1], spacing[2] * handedness];
  return affineOf((row, j) => j === 3 ? offset[row] : rotation[row][j] * steps[j]);
}

/** The qform of an affine. It cannot express shear, so check it with {@link fromQform}. */
export function toQform(affine: Affine, spacing: Triple): Qform {
  const handedness = determinant(affine) < 0 ? -1 : 1;
  const steps = [spacing[0], spacing[1], spacing[2] * handedness];
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = affineOf((i, j) => affine[i][j] / steps[j]);
  // Each row is a multiple of the quaternion; that with the largest diagonal is the most exact.
  const products = [
    [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
    [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
    [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
    [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
  ];
  const diagonal = products.map((row, i) => row[i]);
  const best = products[diagonal.indexOf(Math.max(...diagonal))];
  const length = Math.hypot(...best) * (best[0] < 0 ? -1 : 1);
  const quaternion = triple((axis) => best[axis + 1] / length);
  return { quaternion, spacing, handedness, offset: triple((axis) => affine[axis][3]) };
}

export const IDENTITY: Affine = affineOf((row, column) => Number(row === column));

/** The product of affines, so the last is applied first. */
export function compose(...affines: Affine[]): Affine {
  return affines.reduce((a, b) =>
    affineOf((i, j) => a[i].reduce((sum, entry, k) => sum + entry * b[k][j], 0))
  );
}

export function invert(affine: Affine): Affine {
  const at = (i: number, j: number): number => affine[i % 3][j % 3];
  const volume = determinant(affine);
  const entry = (i: number, j: number): number =>
    (at(j + 1, i + 1) * at(j + 2, i + 2) - at(j + 1, i + 2) * at(j + 2, i + 1)) / volume;
  return affineOf((i, j) =>
    j < 3 ? entry(i, j) : -[0, 1, 2].reduce((sum, k) => sum + entry(i, k) * affine[k][3], 0)
  );
}

export function mapPoint(affine: Affine, [x, y, z]: Triple): Triple {
  return triple((i) => affine[i][0] * x + affine[i][1] * y + affine[i][2] * z + affine[i][3]);
}

export function translation(shift: Triple): Affine {
  return affineOf((i, j) => j === 3 ? shift[i] : Number(i === j));
}

export function scaling(factors: Triple): Affine {
  return affineOf((i, j) => i === j ? factors[i] : 0);
}

/** A turn about a vector through the origin, by its length in radians. */
export function rotation(vector: Triple): Affine {
  const angle = Math.hypot(...vector);
  if (angle === 0) return IDENTITY;
  const [x, y, z] = triple((axis) => vector[axis] / angle);
  const [axis, cross] = [[x, y, z], [[0, -z, y], [z, 0, -x], [-y, x, 0]]];
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return affineOf((i, j) =>
    j === 3 ? 0 : cos * Number(i === j) + sin * cross[i][j] + (1 - cos) * axis[i] * axis[j]
  );
}

/** What `affine` does about the origin, done about another point. */
export function about(centre: Triple, affine: Affine): Affine {
  return compose(translation(centre), affine, translation(triple((axis) => -centre[axis])));
}

/** The rotation or reflection that is nearest to an affine's linear part. */
export function nearestOrthogonal(affine: Affine): Affine {
  let nearest: Affine = affineOf((i, j) => j < 3 ? affine[i][j] : 0);
  for (let step = 0; step < 20; step++) {
    const [last, inverse] = [nearest, invert(nearest)];
    nearest = affineOf((i, j) => j < 3 ? (last[i][j] + inverse[j][i]) / 2 : 0);
  }
  return nearest;
}

/** The root mean square of the distance between where two affines put these points. */
export function rmsDistance(first: Affine, second: Affine, points: readonly Triple[]): number {
  const difference = affineOf((i, j) => first[i][j] - second[i][j]);
  let sum = 0;
  for (const point of points) {
    const [x, y, z] = mapPoint(difference, point);
    sum += x * x + y * y + z * z;
  }
  return Math.sqrt(sum / points.length);
}
