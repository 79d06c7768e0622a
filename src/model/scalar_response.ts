/**
 * Scalar-on-image regression, apart from the sums over voxels:
 *
 *     y_i = a + Σ_j z_ij·γ_j + Σ_v (X_i(v) - mean X(v))·β(v) + ε_i
 *
 * a and γ have flat priors, and are integrated out by projecting the residuals. A missing X_i(v)
 * is taken to be the voxel's mean, so it adds nothing.
 */
import { InputError } from "../errors.ts";
import { addScaled, Cholesky, dot } from "../math/dense.ts";
import type { Random } from "../math/random.ts";
import { sliceSample } from "../math/slice.ts";
import type { Pause } from "../pause.ts";
import type { ImageData } from "./data.ts";
import { centre } from "./survey.ts";

/** A number for each image, regressed on the images and on the predictors, which are scalar. */
export interface ScalarData extends ImageData {
  readonly response: readonly number[];
}

/** The part of a chain's state that is not the coefficient image. */
export interface ScalarErrors {
  /** The logarithm of the noise's standard deviation, alone. */
  noise: number[];
  /** a and γ, in the user's units. a is the response at the mean image and mean covariates. */
  fixed: number[];
}

/** The mean of the images that have each voxel, and the sum of all squares about it. */
export async function meanImage(
  { count, space, read }: Pick<ImageData, "count" | "space" | "read">,
  pause: Pause,
): Promise<{ mean: Float64Array; squares: number }> {
  const image = new Float32Array(space.voxels.length);
  const [mean, seen] = [new Float64Array(image.length), new Uint32Array(image.length)];
  let squares = 0;
  for (let row = 0; row < count; row++) {
    await pause();
    await read(row, image);
    for (let v = 0; v < image.length; v++) {
      const deviation = image[v] - mean[v];
      if (Number.isNaN(deviation)) continue;
      squares += deviation * (image[v] - (mean[v] += deviation / ++seen[v]));
    }
  }
  return { mean, squares };
}

export class ScalarResponse {
  /** The user's unit of β, in the model's. White noise of one unit would explain the response. */
  readonly coefficientUnit: number;
  /** The response's standard deviation once the covariates are taken out. */
  readonly unit: number;
  readonly #response: Float64Array;
  /** A column of ones, then the centred covariates. */
  readonly #design: number[][];
  readonly #gram: Cholesky;

  private constructor(
    readonly data: ScalarData,
    private readonly mean: Float64Array,
    /** The root mean square of the centred images' lengths. */
    private readonly spread: number,
  ) {
    const covariates = data.predictors.flatMap((own) => own.kind === "scalar" ? [own.values] : []);
    const design = this.#design = [data.response.map(() => 1), ...covariates.map(centre)];
    this.#gram = new Cholesky(design.flatMap((a) => design.map((b) => dot(a, b))));
    const [left, centred] = [this.project(Float64Array.from(data.response)), centre(data.response)];
    if (!(dot(left, left) > 1e-12 * dot(centred, centred) && dot(centred, centred) > 0)) {
      throw new InputError(
        "Cannot fit this response: the intercept and the covariates explain it exactly, which " +
          "leaves nothing for the images. Leave out the covariate that it is computed from.",
      );
    }
    this.unit = Math.sqrt(dot(left, left) / (data.count - design.length));
    this.coefficientUnit = this.unit / spread;
    this.#response = Float64Array.from(data.response, (value) => value / this.unit);
  }

  static async open(data: ScalarData, pause: Pause): Promise<ScalarResponse> {
    const { mean, squares } = await meanImage(data, pause);
    if (squares > 0) return new ScalarResponse(data, mean, Math.sqrt(squares / data.count));
    throw new InputError("Cannot fit these scans: inside the mask, they are all the same.");
  }

  /** Fills a masked vector with one row's image, centred and in the model's unit. */
  async read(row: number, into: Float32Array): Promise<Float32Array> {
    await this.data.read(row, into);
    for (let v = 0; v < into.length; v++) into[v] = (into[v] - this.mean[v]) / this.spread || 0;
    return into;
  }

  #leastSquares(values: Float64Array): Float64Array {
    return this.#gram.solve(this.#design.map((column) => dot(column, values)));
  }

  /** Takes from a number a row, in place, all that the intercept and the covariates explain. */
  project(values: Float64Array): Float64Array {
    this.#leastSquares(values).forEach((slope, j) => addScaled(values, -slope, this.#design[j]));
    return values;
  }

  /** The projected residuals, given each image's inner product with β. */
  residuals(fitted: ArrayLike<number>): Float64Array {
    return this.project(this.#response.map((value, row) => value - fitted[row]));
  }

  createState(): ScalarErrors {
    return { noise: [Math.log(0.5)], fixed: this.#design.map(() => 0) };
  }

  /**
   * Draws the noise's sd with a and γ integrated out, and then those. The sd has an exponential
   * prior, since the usual inverse gamma would forbid one that is far below the response's own.
   * Returns the log-likelihood.
   */
  update(state: ScalarErrors, fitted: ArrayLike<number>, random: Random): number {
    const residuals = this.residuals(fitted);
    const [squares, freedom] = [dot(residuals, residuals), this.data.count - this.#design.length];
    const logLikelihood = (x: number): number => -freedom * x - squares * Math.exp(-2 * x) / 2;
    const logSd = sliceSample((x) => logLikelihood(x) + x - Math.exp(x), state.noise[0], 1, random);
    const fixed = this.#leastSquares(this.#response.map((value, row) => value - fitted[row]));
    addScaled(fixed, Math.exp(logSd), this.#gram.solveUpper(random.normals(fixed.length)));
    state.noise = [logSd];
    state.fixed = Array.from(fixed, (value) => value * this.unit);
    return logLikelihood(logSd);
  }

  /** The state in the user's units, in the order of {@link scalarNames}. */
  describe({ noise, fixed }: ScalarErrors): number[] {
    return [Math.exp(noise[0]) * this.unit, ...fixed];
  }
}

/** What the draws call the noise's sd, the intercept and the covariates with these keys. */
export function scalarNames(covariates: readonly string[]): string[] {
  return ["noise.sd", "intercept", ...covariates.map((key) => `covariate.${key}`)];
}
