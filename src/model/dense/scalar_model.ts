/** Scalar-on-image regression with all its images in one matrix. */
import { apply } from "../../math/dense.ts";
import { addGram } from "../../math/symmetric.ts";
import type { Pause } from "../../pause.ts";
import { type ScalarErrors, scalarNames, type ScalarResponse } from "../scalar_response.ts";
import type { DenseModel } from "./dense_model.ts";
import { combineRows, factoredQuadratic, matrixQuadratic } from "./quadratic.ts";

/** `covariates` are the scalar predictors' keys. Low-rank components need no sites × sites matrix. */
export async function denseScalarModel(
  response: ScalarResponse,
  { covariates, lowRank }: { covariates: readonly string[]; lowRank: boolean },
  pause: Pause,
): Promise<DenseModel<ScalarErrors>> {
  const { count, space: { voxels: { length: sites } } } = response.data;
  const [images, image] = [new Float64Array(sites * count), new Float32Array(sites)];
  for (let row = 0; row < count; row++) {
    await pause();
    (await response.read(row, image)).forEach((value, site) => images[site * count + row] = value);
  }
  const projected = images.slice();
  for (let at = 0; at < images.length; at += count) {
    response.project(projected.subarray(at, at + count));
  }
  const products = apply(projected, response.residuals(new Float64Array(count)));
  const gram = lowRank ? null : addGram(new Float64Array(sites * sites), 1, projected);
  return {
    units: [response.coefficientUnit],
    names: scalarNames(covariates),
    createState: () => response.createState(),
    conditional({ noise: [logSd] }) {
      const precision = Math.exp(-2 * logSd);
      const linear = products.map((product) => precision * product);
      return gram
        ? matrixQuadratic(gram, precision, linear)
        : factoredQuadratic(projected, precision, linear);
    },
    update: (errors, [beta], _, random) =>
      response.update(errors, combineRows(images, beta), random),
    describe: (errors) => response.describe(errors),
  };
}
