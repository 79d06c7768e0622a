/** Which side of the head a point is on. A head lies anywhere in a scanner, and seldom straight. */
import { coordinates, dimensions, type Space, type Triple, triple } from "../math/grid.ts";
import { type Affine, determinant } from "../math/affine.ts";
import { median } from "../math/order.ts";
import { positionOf } from "./place.ts";

export type Side = "left" | "right" | "midline";

/** A mask narrower than this, in millimetres, may hold only one side of a head. */
const LEAST_WIDTH = 100;
/** Points this near the plane, in millimetres, are on neither side. */
const MIDLINE = 3;
const SAMPLE = 4000;

function apply(affine: Affine, [i, j, k]: Triple): Triple {
  return triple((a) => affine[a][0] * i + affine[a][1] * j + affine[a][2] * k + affine[a][3]);
}

function inverse(affine: Affine): Affine {
  const at = (row: number, column: number): number => affine[row % 3][column % 3];
  return [0, 1, 2].map((r) => {
    const row = triple((c) =>
      (at(c + 1, r + 1) * at(c + 2, r + 2) - at(c + 1, r + 2) * at(c + 2, r + 1)) /
      determinant(affine)
    );
    return [...row, -row.reduce((sum, value, c) => sum + value * affine[c][3], 0)];
  });
}

/**
 * Finds the plane about which a scan, as a masked vector, is most nearly its own mirror image. It
 * gives null where the files state no orientation, or the mask does not span a head.
 */
export function findSides(
  { grid, voxels }: Space,
  scan: Float32Array,
): ((point: Triple) => Side) | null {
  if (grid.spaceCode === 0 || dimensions(grid.shape) < 3) return null;
  // Steps of the golden ratio spread the sample evenly, whatever the length of a row.
  const sample = Array.from(
    { length: SAMPLE },
    (_, n) => Math.floor(n * 0.6180339887 % 1 * voxels.length),
  ).filter((v) => Number.isFinite(scan[v]));
  const points = sample.map((v) => apply(grid.affine, coordinates(voxels[v], grid.shape)));
  const across = points.map(([x]) => x);
  if (!(Math.max(...across) - Math.min(...across) >= LEAST_WIDTH)) return null;

  const centre = triple((a) => points.reduce((sum, point) => sum + point[a], 0) / points.length);
  const typical = median(sample.map((v) => scan[v]));
  const worst = 4 * median(sample.map((v) => Math.abs(scan[v] - typical))) || 1;
  const toGrid = inverse(grid.affine);
  const [nx, ny] = grid.shape;
  // A plane is its shift from the centre, and how far it leans over 50 mm forwards and upwards.
  const normalOf = ([, front, top]: Triple): Triple =>
    triple((a) => [50, front, top][a] / Math.hypot(50, front, top));
  const offset = (point: Triple, normal: Triple, shift: number): number =>
    normal.reduce((sum, n, a) => sum + n * (point[a] - centre[a]), -shift);
  const mismatch = (plane: Triple): number => {
    const normal = normalOf(plane);
    return points.reduce((sum, point, n) => {
      const away = offset(point, normal, plane[0]);
      const at = apply(toGrid, triple((a) => point[a] - 2 * away * normal[a])).map(Math.round);
      const inside = at.every((index, a) => index >= 0 && index < grid.shape[a]);
      const twin = inside ? positionOf(voxels, at[0] + nx * (at[1] + ny * at[2])) : -1;
      const difference = Math.abs(scan[twin] - scan[sample[n]]);
      return sum + (Number.isNaN(difference) ? 2 : Math.min(difference / worst, 1));
    }, 0);
  };

  const leans = [0, -10, 10, -20, 20, -30, 30];
  let best = { plane: [0, 0, 0] as Triple, cost: Infinity };
  const improves = (plane: Triple): boolean => {
    const cost = mismatch(plane);
    if (cost < best.cost) best = { plane, cost };
    return best.plane === plane;
  };
  for (const front of leans) for (const top of leans) improves([0, front, top]);
  for (let step = 4; step >= 0.5;) {
    const moved = [0, 1, 2].some((axis) =>
      [step, -step].some((by) => improves(triple((a) => best.plane[a] + (a === axis ? by : 0))))
    );
    if (!moved) step /= 2;
  }
  const { plane } = best;
  return (point) => {
    const away = offset(point, normalOf(plane), plane[0]);
    return away > MIDLINE ? "right" : away < -MIDLINE ? "left" : "midline";
  };
}
