/** The paper's image-on-image study: ten predictors, five of them idle, at 100 scattered points. */
import type { Triple } from "../math/grid.ts";
import { Random } from "../math/random.ts";
import { distance } from "../math/sites.ts";
import { maternDrawer } from "./matern.ts";

const [POINTS, ROWS, PREDICTORS, IDLE] = [100, 20, 10, 5];

/** The bumps are sized on a grid of 50 a side, which is laid over the unit square. */
const SHARPNESS = 3 * 50;

/** The errors' variance as the paper states it. Its other rows are this over their SNR. */
const VARIANCE_AT_SNR_1 = 0.57;

const SMOOTH = { range: 10, smoothness: 1 };

export interface Table2Study {
  readonly points: Triple[];
  /** For each predictor, its coefficient at each point. */
  readonly coefficients: Float64Array[];
  /** By predictor, then by row. */
  readonly predictors: Float64Array[][];
  readonly scans: Float64Array[];
}

function bumps(points: readonly Triple[], random: Random): Float64Array {
  const count = 1 + Math.floor(3 * random.uniform());
  const centres = Array.from(
    { length: count },
    (): Triple => [random.uniform(), random.uniform(), 0],
  );
  return Float64Array.from(points, (point) => {
    const height = centres.reduce(
      (sum, at) => sum + 2 * Math.exp(-SHARPNESS * distance(point, at) ** 2),
      0,
    );
    return height >= 0.1 ? height : 0;
  });
}

/** As in the paper, the points, predictors and coefficients are drawn once. The seed draws errors. */
export function simulateTable2(snr: number, seed: number): Table2Study {
  const design = Random.seeded(0).for("table 2 design");
  const points = Array.from(
    { length: POINTS },
    (): Triple => [design.uniform(), design.uniform(), 0],
  );
  const draw = maternDrawer(points);
  const coefficients = Array.from(
    { length: PREDICTORS },
    (_, j) => j < IDLE ? new Float64Array(POINTS) : bumps(points, design),
  );
  const predictors = coefficients.map(() => {
    const [variance, odds, range, smoothness] = design.normals(4).map(Math.exp);
    return draw({ variance, spatialShare: odds / (1 + odds), range, smoothness }, ROWS, design);
  });
  const [intercept] = draw({ ...SMOOTH, variance: 1, spatialShare: 0.95 }, 1, design);
  const means = Array.from(
    { length: ROWS },
    (_, row) =>
      intercept.map((level, v) =>
        predictors.reduce((sum, images, j) => sum + images[row][v] * coefficients[j][v], level)
      ),
  );
  const noise = { ...SMOOTH, variance: VARIANCE_AT_SNR_1 / snr, spatialShare: 0.9 };
  const errors = draw(noise, ROWS, Random.seeded(seed).for("table 2"));
  const scans = errors.map((error, row) => error.map((value, v) => value + means[row][v]));
  return { points, coefficients, predictors, scans };
}
