/** Draws fields from the PING prior. */
import { InputError } from "../errors.ts";
import { coordinates, type Triple, triple, voxelCount } from "../math/grid.ts";
import { requirePing } from "../math/ping_law.ts";
import { Random } from "../math/random.ts";
import { bounds } from "../math/sites.ts";
import { latticeShape } from "../model/lattice.ts";
import { maternDrawer } from "./matern.ts";
import { drawStationary, type QuasiMatern } from "./stationary.ts";

/** A PING process, and where to draw it. Give either `shape` or `points`. */
export interface PingOptions {
  /** A grid of one to three axes. Components are quasi-Matérn, and the range is in voxels. */
  readonly shape?: readonly number[];
  /** Up to 2000 points of one to three coordinates. Components are Matérn in distance ÷ range. */
  readonly points?: readonly (readonly number[])[];
  /** The number of components. */
  readonly q: number;
  /** σ, the standard deviation at any location. The default is 1. */
  readonly scale?: number;
  /** Each component's φ and ν. */
  readonly range: number;
  readonly smoothness: number;
  /** How many independent fields to draw. The default is 1. */
  readonly count?: number;
  /** The default is 1. */
  readonly seed?: number;
}

const LIMITS = { points: 2000, values: 2 ** 28, rangeToExtent: 1000, smoothness: [0.001, 20] };

function require(holds: boolean, rule: string): void {
  if (!holds) throw new InputError(`Cannot draw from the PING prior: ${rule}.`);
}

async function onGrid(
  sizes: readonly number[],
  covariance: QuasiMatern,
  count: number,
  random: Random,
): Promise<Float32Array[]> {
  require(
    sizes.length <= 3 && sizes.every((n) => Number.isInteger(n) && n > 0),
    "shape must be up to three whole numbers",
  );
  const shape = triple((axis) => sizes[axis] ?? 1);
  require(
    count * voxelCount(shape) <= LIMITS.values,
    `the components would hold over ${LIMITS.values} values`,
  );
  require(
    covariance.range <= LIMITS.rangeToExtent,
    `range must be at most ${LIMITS.rangeToExtent} voxels`,
  );
  const lattice = latticeShape(shape, "default");
  const places = new Uint32Array(voxelCount(shape)).map((_, voxel) => {
    const [x, y, z] = coordinates(voxel, shape);
    return x + lattice[0] * (y + lattice[1] * z);
  });
  const fields = await drawStationary(lattice, covariance, count, random);
  return fields.map((field) =>
    new Float32Array(places.length).map((_, voxel) => field[places[voxel]])
  );
}

function atPoints(
  given: readonly (readonly number[])[],
  covariance: QuasiMatern,
  count: number,
  random: Random,
): Float64Array[] {
  require(given.length <= LIMITS.points, `over ${LIMITS.points} points need a grid, with shape`);
  require(
    given.every((at) => at.length <= 3 && at.every(Number.isFinite)),
    "a point must be up to three numbers",
  );
  require(
    count * given.length <= LIMITS.values,
    `the components would hold over ${LIMITS.values} values`,
  );
  const points: Triple[] = given.map((at) => triple((axis) => at[axis] ?? 0));
  const extent = Math.hypot(...bounds(points).sides);
  require(
    covariance.range <= LIMITS.rangeToExtent * extent,
    `the points must span a ${LIMITS.rangeToExtent}th of the range or more`,
  );
  // A trace of a nugget keeps a very smooth correlation positive definite.
  return maternDrawer(points)({ ...covariance, spatialShare: 1 - 1e-6 }, count, random);
}

/**
 * Independent fields, each with a value for each point, or for each voxel with x fastest.
 *
 * ```ts
 * const [field] = await drawPing({ shape: [64, 64], q: 3, range: 8, smoothness: 2 });
 * ```
 */
export async function drawPing(options: PingOptions): Promise<Float32Array[]> {
  const { shape, points, q, scale = 1, range, smoothness, count = 1, seed = 1 } = options;
  const [least, most] = LIMITS.smoothness;
  requirePing(q, scale);
  require(!shape !== !points, "give either shape or points");
  require(range > 0, "range must be positive");
  require(smoothness >= least && smoothness <= most, `smoothness must be from ${least} to ${most}`);
  require(Number.isInteger(count) && count > 0, "count must be a whole number from 1 up");
  require(Number.isSafeInteger(seed) && seed >= 0, "seed must be a whole number from 0 up");
  const [covariance, random] = [
    { variance: 1, spatialShare: 1, range, smoothness },
    Random.seeded(seed),
  ];
  const components = shape
    ? await onGrid(shape, covariance, q * count, random)
    : atPoints(points!, covariance, q * count, random);
  return Array.from({ length: count }, (_, i) => {
    const field = new Float32Array(components[0].length).fill(scale);
    for (const own of components.slice(i * q, (i + 1) * q)) {
      own.forEach((value, v) => field[v] *= value);
    }
    return field;
  });
}
