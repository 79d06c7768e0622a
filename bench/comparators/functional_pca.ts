/** Lasso regression on the leading principal components of the smoothed images. */
import { addScaled, apply, dot, eigen } from "../../src/math/dense.ts";
import { smooth } from "../../src/math/smooth.ts";
import { addGram, mirror } from "../../src/math/symmetric.ts";
import { transposed } from "../../src/model/dense/quadratic.ts";
import type { PeaksStudy } from "../../src/simulate/table3.ts";
import { centred, type Estimate, softThreshold } from "./estimate.ts";

const VARIANCE_KEPT = 0.95;

/** The scores are orthogonal, so the lasso is a soft threshold. Generalised cross-validation sets it. */
export function functionalPca(study: PeaksStudy): Estimate {
  const images = study.images.map((image) => {
    const values = Float32Array.from(image);
    smooth(values, study.grid.shape, [1, 1, 0]);
    return Float64Array.from(values);
  });
  const { pixels, response } = centred({ ...study, images });
  const count = response.length;
  const gram = addGram(new Float64Array(count * count), 1, transposed(pixels, images[0].length));
  const all = eigen(mirror(gram)).sort((a, b) => b.value - a.value);
  let left = VARIANCE_KEPT * all.reduce((sum, { value }) => sum + value, 0);
  const kept = all.filter(({ value }) => (left -= value) + value > 0);
  const slopes = kept.map(({ vector }) => dot(vector, response));
  const criterion = (threshold: number): number => {
    const shrunk = slopes.map((slope) => softThreshold(slope, threshold));
    const squares = dot(response, response) - 2 * dot(shrunk, slopes) + dot(shrunk, shrunk);
    return squares / (count - 1 - shrunk.filter(Boolean).length) ** 2;
  };
  const threshold = [0, ...slopes.map(Math.abs)].reduce((a, b) =>
    criterion(b) < criterion(a) ? b : a
  );
  const mean = new Float64Array(images[0].length);
  kept.forEach(({ value, vector }, i) =>
    addScaled(mean, softThreshold(slopes[i], threshold) / value, apply(pixels, vector))
  );
  return { mean, flagged: mean.map((value) => Number(value !== 0)) };
}
