/** Draws Gaussian fields with the Matérn covariance, at any points. */
import type { Triple } from "../math/grid.ts";
import type { Random } from "../math/random.ts";
import { Factor } from "../math/symmetric.ts";
import { maternCorrelation } from "../model/dense/correlation.ts";
import type { QuasiMatern } from "./stationary.ts";

/** Gives a function that draws independent fields. Their range is in the points' own unit. */
export function maternDrawer(
  points: readonly Triple[],
): (covariance: QuasiMatern, count: number, random: Random) => Float64Array[] {
  const correlation = maternCorrelation(points);
  return ({ variance, spatialShare, range, smoothness }, count, random) => {
    const matrix = correlation.matrix(Math.log(range), Math.log(smoothness))
      .map((value, at) => variance * (at % (points.length + 1) ? spatialShare * value : 1));
    const factor = new Factor(matrix);
    return Array.from({ length: count }, () => factor.colour(random.normals(points.length)));
  };
}
