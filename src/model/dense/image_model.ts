/**
 * Image-on-scalar and image-on-image regression with a dense covariance of the errors: a nugget plus
 * a correlated field. The intercept is flat, and is integrated out by centring every site.
 */
import type { Random } from "../../math/random.ts";
import { addAt, addGram, dotAt, Factor, rowProducts } from "../../math/symmetric.ts";
import { createWalk, walk } from "../../math/walk.ts";
import type { Pause } from "../../pause.ts";
import { type Hyperprior, normal } from "../hyperpriors.ts";
import type { ImageData, ReadImage } from "../data.ts";
import type { Survey } from "../survey.ts";
import type { Correlation } from "./correlation.ts";
import type { DenseModel } from "./dense_model.ts";
import { matrixQuadratic, type Quadratic, transposed } from "./quadratic.ts";

export interface ImageErrors {
  /** log sd, logit ζ, log φ and log ν. ζ² is the share of the variance that is not the nugget. */
  noise: number[];
  readonly noiseWalk: number[];
  /** The values imputed for what the scans lack. */
  readonly gaps: Float64Array;
}

export interface DenseNoise {
  readonly correlation: Correlation;
  readonly sdPrior: Hyperprior;
  /** The centre of the range's prior. */
  readonly length: number;
}

const NOISE_TRIES = 3;

function spatialShare(logit: number): number {
  return (1 + Math.exp(-logit)) ** -2;
}

/** A matrix with a row a site and a column a scan. */
async function readColumn(data: ImageData, read: ReadImage, pause: Pause): Promise<Float64Array> {
  const image = new Float32Array(data.space.voxels.length);
  const matrix = new Float64Array(data.count * image.length);
  for (let row = 0; row < data.count; row++) {
    await pause();
    await read(row, image);
    matrix.set(image, row * image.length);
  }
  return transposed(matrix, data.count);
}

/** Centres each site's values and divides them by a unit, in place. What is missing becomes 0. */
function standardise(matrix: Float64Array, count: number, unit: number): Float64Array {
  for (let start = 0; start < matrix.length; start += count) {
    let [sum, seen] = [0, 0];
    for (let at = start; at < start + count; at++) {
      if (!Number.isNaN(matrix[at])) sum += matrix[at], seen++;
    }
    for (let at = start; at < start + count; at++) {
      matrix[at] = (matrix[at] - sum / seen) / unit || 0;
    }
  }
  return matrix;
}

export class DenseImageModel implements DenseModel<ImageErrors> {
  readonly names = ["sd", "spatial_share", "range", "smoothness"].map((name) => `noise.${name}`);
  readonly units: number[];
  readonly #sites: number;
  readonly #count: number;
  /** Where the scans lack a value. */
  readonly #gaps: number[];
  /** For each predictor, the inner products of its sites. */
  readonly #grams: Float64Array[];
  readonly #priors: Hyperprior[];
  /** By the parameters' array, which is replaced and never changed. */
  readonly #covariances = new WeakMap<number[], { factor: Factor; precision?: Float64Array }>();

  private constructor(
    private readonly scans: Float64Array,
    private readonly predictors: readonly Float64Array[],
    private readonly survey: Survey,
    private readonly noise: DenseNoise,
  ) {
    const sites = this.#sites = noise.correlation.size;
    this.#count = scans.length / sites;
    this.#gaps = [...scans.keys().filter((at) => Number.isNaN(scans[at]))];
    standardise(scans, this.#count, survey.unit);
    predictors.forEach((matrix, j) => standardise(matrix, this.#count, survey.spreads[j]));
    this.#grams = predictors.map((matrix) => addGram(new Float64Array(sites * sites), 1, matrix));
    this.#priors = [noise.sdPrior, normal(0, 1), normal(Math.log(noise.length), 1), normal(0, 1)];
    this.units = survey.spreads.map((spread) => survey.unit / spread);
  }

  static async open(
    { data, survey }: { data: ImageData; survey: Survey },
    noise: DenseNoise,
    pause: Pause,
  ): Promise<DenseImageModel> {
    const scans = await readColumn(data, data.read, pause);
    const predictors: Float64Array[] = [];
    for (const predictor of data.predictors) {
      if (predictor.kind === "scalar") {
        predictors.push(scans.map((_, at) => predictor.values[at % data.count]));
        continue;
      }
      // A row whose predictor is missing at a site says nothing there, and is imputed.
      const matrix = await readColumn(data, predictor.read, pause);
      matrix.forEach((value, at) => Number.isNaN(value) && (scans[at] = NaN));
      predictors.push(matrix);
    }
    return new DenseImageModel(scans, predictors, survey, noise);
  }

  createState(): ImageErrors {
    return {
      noise: [0, 1, Math.log(this.noise.length) + 1, 0],
      noiseWalk: createWalk(4, 0.1),
      gaps: new Float64Array(this.#gaps.length),
    };
  }

  #covariance(parameters: number[]): { factor: Factor; precision?: Float64Array } {
    const known = this.#covariances.get(parameters);
    if (known) return known;
    const [variance, share] = [Math.exp(2 * parameters[0]), spatialShare(parameters[1])];
    const matrix = this.noise.correlation.matrix(parameters[2], parameters[3]);
    for (let at = 0; at < matrix.length; at++) matrix[at] *= variance * share;
    for (let at = 0; at < matrix.length; at += this.#sites + 1) matrix[at] = variance;
    const covariance = { factor: new Factor(matrix) };
    this.#covariances.set(parameters, covariance);
    return covariance;
  }

  #precision(parameters: number[]): Float64Array {
    const covariance = this.#covariance(parameters);
    return covariance.precision ??= covariance.factor.inverse();
  }

  /** The centred residuals, with a row a site. The effect of term `kept` stays in them. */
  #residuals(
    { gaps }: ImageErrors,
    coefficients: readonly Float64Array[],
    kept = -1,
  ): Float64Array {
    const [residuals, count] = [this.scans.slice(), this.#count];
    this.#gaps.forEach((at, gap) => residuals[at] = gaps[gap]);
    if (gaps.length > 0) standardise(residuals, count, 1);
    this.predictors.forEach((predictor, j) => {
      for (let site = 0; j !== kept && site < this.#sites; site++) {
        addAt(residuals, site * count, -coefficients[j][site], predictor, site * count, count);
      }
    });
    return residuals;
  }

  conditional(errors: ImageErrors, coefficients: readonly Float64Array[], j: number): Quadratic {
    const [sites, count, gram] = [this.#sites, this.#count, this.#grams[j]];
    const precision = this.#precision(errors.noise);
    const residuals = transposed(this.#residuals(errors, coefficients, j), sites);
    const pulls = rowProducts(precision, residuals, sites);
    const [curvature, linear] = [new Float64Array(gram.length), new Float64Array(sites)];
    for (let site = 0, row = 0; site < sites; site++, row += sites) {
      for (let at = row; at <= row + site; at++) curvature[at] = gram[at] * precision[at];
      linear[site] = dotAt(this.predictors[j], site * count, pulls, site * count, count);
    }
    return matrixQuadratic(curvature, 1, linear);
  }

  update(
    errors: ImageErrors,
    coefficients: readonly Float64Array[],
    gain: number,
    random: Random,
  ): number {
    const sites = this.#sites;
    const residuals = transposed(this.#residuals(errors, coefficients), sites);
    this.#impute(errors, residuals, random);
    const logDensity = (parameters: number[]): number => {
      const admitted = parameters.every((x) => Math.abs(x) < 25) &&
        this.noise.correlation.admits(parameters[2], parameters[3]);
      if (!admitted) return -Infinity;
      const [{ factor }, white] = [this.#covariance(parameters), residuals.slice()];
      for (let at = 0; at < white.length; at += sites) {
        factor.whiten(white.subarray(at, at + sites));
      }
      const squares = dotAt(white, 0, white, 0, white.length);
      const prior = this.#priors.reduce((sum, own, i) => sum + own(parameters[i]).energy, 0);
      return -((this.#count - 1) * factor.logDeterminant() + squares) / 2 - prior;
    };
    let current = logDensity(errors.noise);
    for (let attempt = 0; attempt < NOISE_TRIES; attempt++) {
      let proposed = NaN;
      const logRatio = (candidate: number[]): number =>
        (proposed = logDensity(candidate)) - current;
      const next = walk(errors.noise, errors.noiseWalk, logRatio, gain, random);
      if (next !== errors.noise) [errors.noise, current] = [next, proposed];
    }
    return current;
  }

  /** Draws each gap given all else. `residuals` has a row a scan, and is kept up to date. */
  #impute(errors: ImageErrors, residuals: Float64Array, random: Random): void {
    const [sites, count] = [this.#sites, this.#count];
    this.#gaps.forEach((at, gap) => {
      const [site, scan] = [Math.floor(at / count), at % count];
      const precision = this.#precision(errors.noise);
      const curvature = (1 - 1 / count) * precision[site * (sites + 1)];
      const pull = dotAt(precision, site * sites, residuals, scan * sites, sites);
      const change = random.normal() / Math.sqrt(curvature) - pull / curvature;
      errors.gaps[gap] += change;
      residuals[scan * sites + site] += change;
      for (let other = site; other < residuals.length; other += sites) {
        residuals[other] -= change / count;
      }
    });
  }

  describe({ noise: [logSd, logit, ...shape] }: ImageErrors): number[] {
    return [Math.exp(logSd) * this.survey.unit, spatialShare(logit), ...shape.map(Math.exp)];
  }
}
