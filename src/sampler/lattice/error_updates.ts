/** The updates of an image response's errors: imputation, random effects and the noise's spectrum. */
import { transform } from "../../engine/convolve.ts";
import { addPeriodogram } from "../../engine/exchange.ts";
import type { Field } from "../../engine/program.ts";
import { addOuter } from "../../math/dense.ts";
import { voxelCount } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import type { ImageResponse } from "../../model/image_response.ts";
import type { NoiseTables } from "../../model/noise.ts";
import type { Periodogram } from "../../model/whittle.ts";
import type { Whitened } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import { StateField } from "../chain.ts";
import { EffectsPrior, type EffectsState } from "./effects_prior.ts";
import { impute } from "./impute.ts";
import type { NoiseEvidence } from "./noise_update.ts";

/** What only a pass over the scans renews. */
export interface ScanState {
  /** The summed periodogram of the completed images that are pure noise. */
  readonly noisePower: Float32Array;
  /** That of the intercept's image. It is empty if the intercept is flat. */
  readonly meanPower: Float32Array;
  /** For each scan, the values imputed in its gaps, in the order of the voxels. */
  readonly gaps: readonly Float32Array[];
  readonly effects: EffectsState;
}

/** The part of a chain's state that is not the coefficients. */
export interface ErrorState extends ScanState {
  /** For each signal image, (U - Zγ)/w where it is observed and the imputed error elsewhere. */
  readonly images: readonly Field[];
  noise: number[];
}

/** One image whose error is to be completed. */
export interface Incomplete {
  readonly error: Field;
  readonly weight?: Field;
  readonly noise: NoiseTables;
  /** Its effects, and Σ γγᵀ over all images. Both are updated. */
  readonly gamma: Float64Array;
  readonly scatter: Float64Array;
  readonly logScale: number;
  readonly tolerance?: number;
}

export class Errors {
  readonly effectsPrior: EffectsPrior;
  /** The number of rotated images that are pure noise. */
  readonly noiseImages: number;
  /** The share of the lattice that is imputed, in the mean over the scans. */
  readonly imputedShare: number;
  readonly #power: Float32Array;

  constructor(readonly model: ImageResponse) {
    const { bench, data, effects, options, loadings, survey } = model;
    const images = data.count - (options.intercept === "flat" ? 1 : 0);
    this.effectsPrior = new EffectsPrior(
      effects?.basis.size ?? 0,
      images,
      bench.priors.effectsScale,
    );
    this.noiseImages = data.count - 1 - loadings.length;
    const gaps = survey.gaps.reduce((sum, count) => sum + count, 0) / data.count;
    this.imputedShare = 1 - (bench.placement.voxels - gaps) / voxelCount(bench.engine.layout.shape);
    this.#power = new Float32Array(bench.frequencies.count);
  }

  createScanState(): ScanState {
    const { bench: { frequencies }, data, survey, options } = this.model;
    return {
      noisePower: new Float32Array(this.noiseImages > 0 ? frequencies.count : 0),
      meanPower: new Float32Array(options.intercept === "gp" ? frequencies.count : 0),
      gaps: survey.gaps.map((count) => new Float32Array(count)),
      effects: {
        gammas: new Float64Array(data.count * this.effectsPrior.size),
        logScale: this.effectsPrior.looseLogScale,
      },
    };
  }

  createState(): ErrorState {
    const { bench, loadings, noise } = this.model;
    return {
      ...this.createScanState(),
      images: loadings.map(() => new StateField(bench.engine, "image")),
      noise: noise.families.flatMap(({ initial }) => initial),
    };
  }

  /** Draws one image's effects and its error where it is not observed. Returns the iterations. */
  async complete(image: Incomplete, random: Random, pause: Pause): Promise<number> {
    const { bench, effects, weight } = this.model;
    const { gamma, scatter, logScale } = image;
    addOuter(scatter, -1, gamma);
    const prior = effects && this.effectsPrior.conditional(gamma, scatter, logScale, random);
    const job = { weight, ...image, effects: effects && { ...effects, ...prior!, gamma } };
    const iterations = await impute(bench, job, random.for("noise"), pause);
    addOuter(scatter, 1, gamma);
    return iterations;
  }

  /** Renews signal image s's effects and imputed error. Returns the iterations. */
  async imputeSignal(
    state: ErrorState & Whitened,
    s: number,
    random: Random,
    pause: Pause,
  ): Promise<number> {
    const { model, effectsPrior } = this;
    const { engine, pool, planes } = model.bench;
    using loan = pool.borrow();
    const coefficients = model.bench.coefficients(state, loan);
    const [error] = loan.take(1);
    const image = state.images[s];
    engine.planes((pass) => model.addFitted(pass, error, image, -1, s, coefficients), planes);
    engine.planes((pass) => pass.clear(error), { first: planes.end });
    const { gammas, logScale } = state.effects;
    const gamma = effectsPrior.row(gammas, s + 1).slice();
    const noise = model.noise.tabulate("errorSpectrum", state.noise);
    const scatter = effectsPrior.scatter(gammas);
    const job = { error, noise, gamma, scatter, logScale };
    const iterations = await this.complete(job, random, pause);
    engine.planes((pass) => model.addFitted(pass, image, error, 1, s, coefficients), planes);
    engine.planes((pass) => pass.copy(image, error), { first: planes.end });
    effectsPrior.row(gammas, s + 1).set(gamma);
    return iterations;
  }

  /** Adds a complete image's periodogram to `power`. The image is spent. */
  addPower(power: Float32Array, image: Field): void {
    const { engine, pool } = this.model.bench;
    using loan = pool.borrow();
    const [spectrum] = loan.take(1);
    transform(engine, spectrum, image, image);
    addPeriodogram(engine, spectrum, power);
  }

  /** What every image's complete error says of the noise. It is valid until this is next called. */
  evidence(state: ErrorState & Whitened): NoiseEvidence {
    const { model } = this;
    const { bench, noise, data } = model;
    using loan = bench.pool.borrow();
    const coefficients = bench.coefficients(state, loan);
    const [half, spectrum] = loan.take(2);
    const power = this.#power;
    power.fill(0).set(state.noisePower);
    state.images.forEach((image, s) => {
      model.transformError(half, image, s, coefficients);
      bench.engine.sheets((pass) => pass.forward(spectrum, half));
      addPeriodogram(bench.engine, spectrum, power);
    });
    const periodograms: Periodogram[] = [
      { images: data.count - 1, power, spectrum: noise.errorSpectrum },
    ];
    if (state.meanPower.length > 0) {
      periodograms.push({ images: 1, power: state.meanPower, spectrum: noise.meanSpectrum });
    }
    return { noise, periodograms };
  }
}
