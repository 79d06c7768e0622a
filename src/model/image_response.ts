/**
 * The likelihood of image-on-scalar and image-on-image regression:
 *
 *     Y_i(v) = α(v) + Σ_j x_ij(v)·β_j(v) + Z(v)ᵀγ_i + w(v)·ε_i(v)
 *
 * After the scans are rotated, only a few *signal images* depend on β. A chain holds each as
 * (U - Zγ)/w inside the mask and its imputed error outside, so that subtracting the fitted values
 * leaves a complete stationary field, whose density is diagonal in frequency.
 */
import { filterHalf } from "../engine/convolve.ts";
import type { PlanePass } from "../engine/passes.ts";
import type { Loan } from "../engine/pool.ts";
import type { Field, Operand } from "../engine/program.ts";
import type { Triple } from "../math/grid.ts";
import type { Pause } from "../pause.ts";
import type { Evaluation, Likelihood } from "./likelihood.ts";
import { Noise, type NoiseFamily } from "./noise.ts";
import type { ImageData, Outline, ReadImage } from "./data.ts";
import { OutsideErrors } from "./outside_errors.ts";
import { Rotation } from "./rotation.ts";
import { SplineBasis } from "./spline_basis.ts";
import { centre, type Survey } from "./survey.ts";
import type { Workbench } from "./workbench.ts";

export interface ImageResponseOptions {
  /** B-splines along each axis for the random effects, or null for none. */
  readonly basis: Triple | null;
  readonly spectrum: NoiseFamily;
  /** A Gaussian process needs stationary noise, and scans without gaps. */
  readonly intercept: "flat" | "gp";
}

/** How coefficient `term` enters a signal image: multiplied by factor·field. */
export interface Loading {
  readonly term: number;
  readonly factor: number;
  readonly field: Field;
}

/** The random effects' basis, and its Gram matrix under the weights. */
export interface Effects {
  readonly basis: SplineBasis;
  readonly gram: Float64Array;
}

/** The rotated images that depend on β are 1…this. With image predictors they all do. */
export function countSignals({ predictors, count }: Outline): number {
  return predictors.some(({ kind }) => kind === "image") ? count - 1 : predictors.length;
}

export class ImageResponse {
  /** 1/w where the scans inform the model, and 0 elsewhere. */
  readonly weight: Field;
  readonly noise: Noise;
  readonly effects: Effects | null;
  readonly rotation: Rotation;
  /** Each scalar predictor, centred and scaled; null for an image predictor. */
  readonly covariates: readonly (readonly number[] | null)[];
  /** For each signal image. */
  readonly loadings: readonly Loading[][];
  /** Masked vectors for streaming the scans: one scan, then the rotation's carriers. */
  readonly #vectors: Float32Array[];

  private constructor(
    readonly bench: Workbench,
    readonly data: ImageData,
    readonly survey: Survey,
    readonly options: ImageResponseOptions,
  ) {
    const { engine, placement, frequencies, priors } = bench;
    this.weight = engine.field();
    placement.write(this.weight, survey.weights);
    const interceptScans = options.intercept === "gp" ? data.count : 0;
    this.noise = new Noise(engine, frequencies, priors, options.spectrum, interceptScans);
    const basis = options.basis && new SplineBasis(engine, placement, options.basis);
    this.effects = basis && { basis, gram: basis.gram(survey.weights) };
    this.covariates = data.predictors.map((predictor, j) =>
      predictor.kind === "scalar"
        ? centre(predictor.values).map((x) => x / survey.spreads[j])
        : null
    );
    this.rotation = new Rotation(data.count, this.covariates.filter((column) => column !== null));
    this.#vectors = Array.from(
      { length: this.rotation.rank + 1 },
      () => new Float32Array(placement.voxels),
    );
    const rotated = this.covariates.map((column) => column && this.rotation.apply(column));
    this.loadings = Array.from(
      { length: countSignals(data) },
      (_, s) =>
        rotated.map((column, term) => ({
          term,
          factor: column ? column[s + 1] : 1,
          field: column ? this.weight : engine.field(),
        })).filter(({ factor }) => Math.abs(factor) > 1e-9),
    );
  }

  static async open(
    bench: Workbench,
    data: ImageData,
    survey: Survey,
    options: ImageResponseOptions,
    pause: Pause,
  ): Promise<ImageResponse> {
    const model = new ImageResponse(bench, data, survey, options);
    for (const [j, predictor] of data.predictors.entries()) {
      if (predictor.kind === "scalar") continue;
      await model.rotate(predictor.read, pause, (index, image) => {
        const field = model.loadings[index - 1]?.find(({ term }) => term === j)?.field;
        if (field) model.place(field, image, survey.spreads[j]);
      });
    }
    return model;
  }

  /** Streams a column of images through the rotation. `visit` may overwrite what it is given. */
  async rotate(
    read: ReadImage,
    pause: Pause,
    visit: (index: number, image: Float32Array) => void | Promise<void>,
  ): Promise<void> {
    const [scan, ...carriers] = this.#vectors;
    for (const carrier of carriers) carrier.fill(0);
    for (let row = 0; row < this.data.count; row++) {
      await pause();
      await read(row, scan);
      const index = this.rotation.add(row, scan, carriers);
      if (index !== null) await visit(index, scan);
    }
    for (const [index, carrier] of carriers.entries()) await visit(index, carrier);
  }

  /** Sets an image to values/(unit·w), and to zero where the weight is. Overwrites `values`. */
  place(image: Field, values: Float32Array, unit: number = this.survey.unit): void {
    const { weights } = this.survey;
    for (let v = 0; v < values.length; v++) {
      values[v] = weights[v] > 0 ? values[v] / unit * weights[v] : 0;
    }
    this.bench.placement.write(image, values);
  }

  /**
   * Takes the mean over the mask from the intercept's image, since its prior has mean zero. Returns
   * the standard deviation of what is left, in the model's unit.
   */
  centreMean(values: Float32Array): number {
    const { weights, unit } = this.survey;
    let [count, sum, squares] = [0, 0, 0];
    values.forEach((value, v) => weights[v] > 0 && (count++, sum += value));
    values.forEach((_, v) => weights[v] > 0 && (squares += (values[v] -= sum / count) ** 2));
    return Math.sqrt(squares / count) / unit;
  }

  /** image += sign·Zγ/w */
  addEffects(image: Field, sign: number, gamma: Float64Array): void {
    const { effects, weight } = this;
    if (!effects) return;
    this.bench.engine.planes((pass) => {
      const smooth = pass.temporary();
      effects.basis.expand(pass, smooth, gamma);
      pass.addProduct(image, image, sign, weight, smooth);
    }, this.bench.planes);
  }

  /** target = image + sign·(signal image s's fitted values over w) */
  addFitted(
    pass: PlanePass,
    target: Operand,
    image: Operand,
    sign: number,
    s: number,
    coefficients: readonly Operand[],
  ): void {
    this.loadings[s].forEach(({ term, factor, field }, i) =>
      pass.addProduct(target, i === 0 ? image : target, sign * factor, field, coefficients[term])
    );
  }

  /** Writes into `half` the half transform of signal image s's complete error. */
  transformError(half: Field, image: Field, s: number, coefficients: readonly Field[]): void {
    const { engine, planes } = this.bench;
    engine.planes((pass) => {
      const error = pass.temporary();
      this.addFitted(pass, error, image, -1, s, coefficients);
      pass.forward(half, error);
    }, planes);
    engine.planes((pass) => pass.forward(half, image), { first: planes.end });
  }

  /** The likelihood of β given a chain's signal images and its noise's parameters. */
  likelihood(images: readonly Field[], noise: readonly number[]): Likelihood {
    const { precision } = this.noise.tabulate("errorSpectrum", noise);
    return { curvature: precision, open: (loan, moving) => this.#evaluation(images, loan, moving) };
  }

  #evaluation(signals: readonly Field[], loan: Loan, moving = false): Evaluation {
    const { engine, planes } = this.bench;
    const halves = loan.take(signals.length);
    const unseen = moving && OutsideErrors.fields(engine.layout.shape, signals.length) > 0
      ? new OutsideErrors(
        this.bench,
        this.weight,
        signals,
        halves,
        this.noise.tables.stiffest,
        loan,
      )
      : undefined;
    const images = unseen?.images ?? signals;
    // Beyond the mask's planes the error is all imputed, so it is transformed only when it moves.
    const transformBeyond = (): void =>
      engine.planes(
        (pass) => halves.forEach((half, s) => pass.forward(half, images[s])),
        { first: planes.end },
      );
    transformBeyond();
    return {
      unseen,
      observe: (pass, coefficients) => {
        const error = pass.temporary();
        halves.forEach((half, s) => {
          this.addFitted(pass, error, images[s], -1, s, coefficients);
          pass.forward(half, error);
        });
      },
      energy: () => {
        const sums = engine.sheets((pass) => {
          const [error, pull] = [pass.temporary(), pass.temporary()];
          return halves.map((half) => {
            pass.forward(error, half);
            pass.filter(pull, error, this.noise.tables.precision);
            const sum = pass.dot(error, pull);
            pass.inverse(half, pull, unseen ? undefined : planes.end);
            return sum;
          });
        });
        return sums.reduce((total, { value }) => total + value / 2, 0);
      },
      simulate: (random) => {
        const { precision, sd } = this.noise.tables;
        halves.forEach((half, s) => {
          engine.planes((pass) => {
            pass.whiteNoise(half, random.for(s).key);
            pass.forward(half, half);
          });
          filterHalf(engine, half, sd, precision);
        });
        transformBeyond();
      },
      gradient: (pass, gradients) => {
        const pull = pass.temporary();
        const started = new Set<number>();
        halves.forEach((half, s) => {
          pass.inverse(pull, half);
          if (unseen) pass.keepOutside(unseen.gradients[s], pull, this.weight);
          for (const { term, factor, field } of this.loadings[s]) {
            const sum = gradients[term];
            if (started.has(term)) pass.addProduct(sum, sum, -factor, field, pull);
            else pass.multiply(sum, field, pull, -factor);
            started.add(term);
          }
        });
      },
    };
  }
}
