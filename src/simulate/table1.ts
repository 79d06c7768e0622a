/** The paper's image-on-scalar study: five bumps in a cube of 20, seen at 20 visits. */
import { coordinates, type Grid, regularGrid, type Triple, voxelCount } from "../math/grid.ts";
import { Random } from "../math/random.ts";
import { drawStationary } from "./stationary.ts";

/** The noise's total variance at each signal-to-noise ratio of the table. */
export const TABLE1_VARIANCES: ReadonlyMap<number, number> = new Map([
  [1, 0.09],
  [5, 0.017],
  [10, 0.009],
]);

const SIDE = 20;
const VISITS = 20;

/** Each bump's centre, counted from 1, and its sharpness. */
const BUMPS: readonly [Triple, number][] = [
  [[6, 14, 6], 4],
  [[6, 10, 14], 1.5],
  [[14, 6, 14], 4],
  [[14, 14, 14], 4],
  [[6, 6, 6], 4],
];

/** The paper prints 10 and 1, but these are the range and smoothness of its data in its formula. */
const CORRELATION = { range: 5, smoothness: 0.5 };

/** The noise, but for its variance. */
export const TABLE1_NOISE = { ...CORRELATION, spatialShare: 0.9 };

export interface Table1Study {
  readonly grid: Grid;
  /** All but the outer shell, where the scans are NaN. */
  readonly mask: Uint8Array;
  readonly slope: Float32Array;
  /** With mean 0 and mean square 1. */
  readonly times: number[];
  readonly scans: Float32Array[];
}

function slopeAt(position: Triple): number {
  const height = BUMPS.reduce((sum, [centre, sharpness]) => {
    const distance = Math.hypot(...centre.map((c, axis) => position[axis] + 1 - c));
    return sum + 2 * Math.exp(-sharpness * distance ** 2 / SIDE);
  }, 0);
  return height >= 0.1 ? height : 0;
}

export async function simulateTable1(variance: number, seed: number): Promise<Table1Study> {
  const shape: Triple = [SIDE, SIDE, SIDE];
  const random = Random.seeded(seed).for("table 1");
  const positions = Array.from({ length: voxelCount(shape) }, (_, v) => coordinates(v, shape));
  const mask = Uint8Array.from(positions, (at) => Number(at.every((i) => i > 0 && i < SIDE - 1)));
  const slope = Float32Array.from(positions, slopeAt);
  const spread = Math.sqrt((VISITS ** 2 - 1) / 12);
  const times = Array.from({ length: VISITS }, (_, i) => (i - (VISITS - 1) / 2) / spread);
  const anatomy = { ...CORRELATION, variance: 1, spatialShare: 0.95 };
  const noise = { ...TABLE1_NOISE, variance };
  const [intercept] = await drawStationary(shape, anatomy, 1, random.for("intercept"));
  const scans = (await drawStationary(shape, noise, VISITS, random.for("noise"))).map((errors, i) =>
    errors.map((error, v) => mask[v] ? intercept[v] + times[i] * slope[v] + error : NaN)
  );
  return { grid: regularGrid(shape), mask, slope, times, scans };
}
