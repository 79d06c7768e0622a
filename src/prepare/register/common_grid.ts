/** The grid on which scans meet. */
import {
  type Affine,
  affineOf,
  compose,
  invert,
  mapPoint,
  nearestOrthogonal,
  scaling,
  translation,
} from "../../math/affine.ts";
import { type Grid, type Triple, triple, voxelCount, voxelSpacing } from "../../math/grid.ts";

/** Finer voxels than this, in cubic millimetres, show no more lesions and take longer. */
const LEAST_VOXEL = 1;
/** A field of view under this many cubic millimetres holds no human head, and is not coarsened. */
const LEAST_HEAD = 1.5e6;
/** The air that is kept around a head, in millimetres. */
const MARGIN = 8;

/** A scan's voxels, placed in the first scan's world. */
export function placed(grid: Grid, transform: Affine): Grid {
  return { ...grid, affine: compose(invert(transform), grid.affine) };
}

/**
 * A grid that is turned and shifted halfway between the placed scans', so that interpolation treats
 * them alike. It covers what two scans show of the head. `hulls` has points around each one's head.
 */
export function commonGrid(scans: readonly Grid[], hulls: readonly (readonly Triple[])[]): Grid {
  const lattices = scans.map((scan) => alongAxesOf(scan, scans[0]));
  const directions = lattices.map(nearestOrthogonal);
  const turn = nearestOrthogonal(affineOf((i, j) => sum(directions.map((own) => own[i][j]))));
  const spacing = commonSpacing(scans);
  const unshifted = compose(turn, scaling(spacing));
  const toIndices = invert(unshifted);

  const reach = (axis: number, sign: number): number => {
    const furthest = (points: readonly Triple[]): number =>
      Math.max(...points.map((point) => sign * mapPoint(toIndices, point)[axis]));
    const ends = scans.map((scan, n) =>
      Math.min(furthest(hulls[n]) + MARGIN / spacing[axis], furthest(cornersOf(scan)))
    );
    return sign * ends.sort((a, b) => b - a)[1];
  };
  const [low, high] = [triple((axis) => reach(axis, -1)), triple((axis) => reach(axis, 1))];
  const middle = triple((axis) => (low[axis] + high[axis]) / 2);
  const places = lattices.map((own) => mapPoint(invert(own), mapPoint(unshifted, middle)));
  const origin = triple((axis) => {
    const angles = places.map((place) => 2 * Math.PI * place[axis]);
    const phase = Math.atan2(sum(angles.map(Math.sin)), sum(angles.map(Math.cos))) / (2 * Math.PI);
    return middle[axis] - phase - Math.round(middle[axis] - phase - low[axis]);
  });
  const exact = compose(unshifted, translation(origin));
  return {
    shape: triple((axis) => Math.max(1, Math.round(high[axis] - origin[axis]) + 1)),
    // As a NIfTI header holds it.
    affine: affineOf((i, j) => Math.fround(exact[i][j])),
    spaceCode: scans[0].spaceCode || 2,
    ...(scans[0].fileUnit && { fileUnit: scans[0].fileUnit }),
  };
}

/** From headers alone: the largest field of view, in voxels of the common grid's size. */
export function boundingGrid(scans: readonly Grid[]): Grid {
  const spacing = commonSpacing(scans);
  const turn = nearestOrthogonal(scans[0].affine);
  const views = scans.map((scan) => {
    const sides = voxelSpacing(scan), order = nearestAxes(scan, scans[0]);
    return triple((axis) => sides[order[axis]] * scan.shape[order[axis]]);
  });
  const shape = triple((a) => Math.ceil(Math.max(...views.map((view) => view[a])) / spacing[a]));
  const corner = translation(mapPoint(scans[0].affine, [0, 0, 0]));
  const affine = compose(corner, turn, scaling(spacing));
  return { shape, affine, spaceCode: scans[0].spaceCode };
}

export function cornersOf({ shape, affine }: Grid): Triple[] {
  return Array.from(
    { length: 8 },
    (_, corner) => mapPoint(affine, triple((axis) => (corner >> axis & 1) * (shape[axis] - 1))),
  );
}

/** Along each of the first scan's axes, the usual spacing (the finer of two), within the limit. */
function commonSpacing(scans: readonly Grid[]): Triple {
  const all = scans.map((scan) => voxelSpacing({ ...scan, affine: alongAxesOf(scan, scans[0]) }));
  const usual = triple((a) => all.map((own) => own[a]).sort((x, y) => x - y)[all.length - 1 >> 1]);
  const view = voxelSpacing(scans[0]).reduce((a, b) => a * b, voxelCount(scans[0].shape));
  if (view < LEAST_HEAD) return usual;
  // The finest sides are lengthened until they are equal and the voxel is large enough.
  const [, middle, longest] = [...usual].sort((a, b) => a - b);
  const side = Math.min(
    LEAST_VOXEL / (middle * longest),
    Math.sqrt(LEAST_VOXEL / longest),
    Math.cbrt(LEAST_VOXEL),
  );
  return triple((axis) => Math.max(usual[axis], side));
}

const ORDERS: readonly Triple[] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [
  2,
  1,
  0,
]];

/** The cosine between an axis of one grid and an axis of another. */
function cosine(a: Grid, i: number, b: Grid, j: number): number {
  const product = sum([0, 1, 2].map((row) => a.affine[row][i] * b.affine[row][j]));
  return product / (voxelSpacing(a)[i] * voxelSpacing(b)[j]);
}

/** For each axis of `first`, the axis of `scan` that runs most nearly along it. */
function nearestAxes(scan: Grid, first: Grid): Triple {
  const fits = ORDERS.map((order) => sum(order.map((own, a) => cosine(scan, own, first, a) ** 2)));
  return ORDERS[fits.indexOf(Math.max(...fits))];
}

/** The affine of a scan's voxels with its axes swapped and flipped to run as those of `first`. */
function alongAxesOf(scan: Grid, first: Grid): Affine {
  const order = nearestAxes(scan, first);
  const signs = triple((axis) => cosine(scan, order[axis], first, axis) < 0 ? -1 : 1);
  return affineOf((i, j) => j === 3 ? scan.affine[i][3] : signs[j] * scan.affine[i][order[j]]);
}

function sum(values: readonly number[]): number {
  return values.reduce((a, b) => a + b, 0);
}
