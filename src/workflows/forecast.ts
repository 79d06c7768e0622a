/** What a fitted regression expects of rows that it has not seen. */
import { dot } from "../math/dense.ts";
import type { Predictor, ReadImage } from "../model/data.ts";
import { meanImage } from "../model/scalar_response.ts";
import { centre } from "../model/survey.ts";
import { createPause, type Pause } from "../pause.ts";
import { summariseCombination } from "../results/combination.ts";
import type { DrawSource } from "../store/draw_source.ts";
import { IMAGE_KEY, type Regression } from "../model/design.ts";

/** A regression with its draws. */
export interface Fitted {
  readonly data: Regression;
  readonly draws: DrawSource;
  readonly signal?: AbortSignal;
}

/** Rows whose predictors are in the order and the units of the fitted ones. */
export interface Unseen {
  readonly count: number;
  readonly predictors: readonly Predictor[];
  /** The scans, if it is they that predict. */
  readonly read?: ReadImage;
}

/** The new images that are held at once, in bytes. Each batch reads all the draws. */
const BATCH_BYTES = 2 ** 26;

function average(values: readonly number[]): number {
  return values.reduce((a, b) => a + b) / values.length;
}

async function pooled(draws: DrawSource, name: string): Promise<number[]> {
  return (await draws.readScalar("posterior", name)).flatMap((chain) => [...chain]);
}

async function noiseVariance(draws: DrawSource): Promise<number> {
  return average((await pooled(draws, "noise.sd")).map((sd) => sd * sd));
}

/** Each row's expected response, and the standard deviation of a new one, noise included. */
export async function forecastNumbers(
  { data, draws, signal }: Fitted,
  unseen: Unseen,
): Promise<{ mean: number; sd: number }[]> {
  const pause = createPause(signal);
  const { mean } = await meanImage(data, pause);
  const intercepts = await pooled(draws, "intercept");
  const slopes = await Promise.all(data.terms.map(({ key }) => pooled(draws, `covariate.${key}`)));
  const columns = (own: readonly Predictor[]): (readonly number[])[] =>
    own.flatMap((predictor) => predictor.kind === "scalar" ? [predictor.values] : []);
  const [centres, covariates] = [columns(data.predictors).map(average), columns(unseen.predictors)];
  const [noise, beta] = [await noiseVariance(draws), new Float32Array(mean.length)];
  const batch = Math.min(
    unseen.count,
    Math.ceil(BATCH_BYTES / (4 * mean.length + 8 * intercepts.length)),
  );
  const images = Array.from({ length: batch }, () => new Float32Array(mean.length));
  const results: { mean: number; sd: number }[] = [];
  for (let first = 0; first < unseen.count; first += batch) {
    const series: number[][] = [];
    for (const [i, image] of images.slice(0, unseen.count - first).entries()) {
      await unseen.read!(first + i, image);
      for (let v = 0; v < image.length; v++) image[v] = image[v] - mean[v] || 0;
      series.push(
        intercepts.map((level, draw) =>
          slopes.reduce(
            (sum, own, j) => sum + own[draw] * (covariates[j][first + i] - centres[j]),
            level,
          )
        ),
      );
    }
    for (let draw = 0; draw < intercepts.length; draw++) {
      await pause();
      await draws.readDraw(IMAGE_KEY, Math.floor(draw / draws.draws), draw % draws.draws, beta);
      series.forEach((own, i) => own[draw] += dot(images[i], beta));
    }
    for (const own of series) {
      results.push({
        mean: average(own),
        sd: Math.sqrt(average(centre(own).map((x) => x * x)) + noise),
      });
    }
  }
  return results;
}

/** Forecasts scans from the posterior means, with the intercept that best fits the scans seen. */
export class ImageForecast {
  readonly #pause: Pause;
  readonly #values: Float32Array;
  readonly #means: Float32Array[] = [];
  /** Each predictor's mean. Effects are taken from there, which keeps their precision. */
  readonly #centres: (number | Float64Array)[] = [];
  readonly #intercept: Float64Array;

  private constructor(private readonly fitted: Fitted) {
    this.#pause = createPause(fitted.signal);
    this.#values = new Float32Array(fitted.data.space.voxels.length);
    this.#intercept = new Float64Array(this.#values.length);
  }

  static async open(fitted: Fitted): Promise<ImageForecast> {
    const [{ data, draws, signal }, forecast] = [fitted, new ImageForecast(fitted)];
    const voxels = data.space.voxels.length;
    for (const [j, predictor] of data.predictors.entries()) {
      const own = [{ key: data.terms[j].key, weight: 1 }];
      forecast.#means.push((await summariseCombination(draws, own, voxels, signal)).mean);
      forecast.#centres.push(
        predictor.kind === "scalar"
          ? average(predictor.values)
          : (await meanImage({ ...data, read: predictor.read }, forecast.#pause)).mean,
      );
    }
    const [sums, seen, scan] = [
      new Float64Array(voxels),
      new Uint32Array(voxels),
      new Float32Array(voxels),
    ];
    for (let row = 0; row < data.count; row++) {
      await data.read(row, scan);
      (await forecast.mean(data, row)).forEach((effect, v) => {
        if (!Number.isNaN(scan[v] - effect)) sums[v] += scan[v] - effect, seen[v]++;
      });
    }
    sums.forEach((sum, v) => forecast.#intercept[v] = sum / seen[v]);
    return forecast;
  }

  /** Sets `into` to predictor j of a row, less its mean. */
  async #centred(
    { predictors }: Unseen,
    row: number,
    j: number,
    into: Float32Array,
  ): Promise<Float32Array> {
    const [predictor, mean] = [predictors[j], this.#centres[j]];
    if (predictor.kind === "scalar") return into.fill(predictor.values[row] - Number(mean));
    await predictor.read(row, into);
    for (let v = 0; typeof mean !== "number" && v < into.length; v++) into[v] -= mean[v];
    return into;
  }

  /** The expected scan. It is NaN where a predictor is missing, or no scan seen has a value. */
  async mean(unseen: Unseen, row: number): Promise<Float32Array> {
    await this.#pause();
    const scan = new Float32Array(this.#intercept);
    for (const [j, beta] of this.#means.entries()) {
      const values = await this.#centred(unseen, row, j, this.#values);
      for (let v = 0; v < scan.length; v++) scan[v] += values[v] * beta[v];
    }
    return scan;
  }

  /** The sd of a new scan, from the coefficients, the intercept and the noise, but no random effect. */
  async sd(unseen: Unseen, row: number): Promise<Float32Array> {
    const { data, draws, signal } = this.fitted;
    const combination = [];
    for (const [j, { key }] of data.terms.entries()) {
      combination.push({ key, weight: await this.#centred(unseen, row, j, this.#values.slice()) });
    }
    const { sd } = await summariseCombination(draws, combination, this.#values.length, signal);
    const [scales, noise] = [
      this.#values.fill(1),
      await noiseVariance(draws) * (1 + 1 / data.count),
    ];
    await data.readNoiseScale?.(scales);
    return sd.map((own, v) => Math.sqrt(own * own + noise * scales[v] ** 2));
  }
}
