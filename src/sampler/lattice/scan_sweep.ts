/**
 * The one update that reads the scans. It imputes their gaps, rotates them, and completes the images
 * that are pure noise, keeping only their summed periodogram. Its memory does not grow with their
 * number. The signal images' errors have to be imputed next.
 */
import type { Field } from "../../engine/program.ts";
import { addScaled } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { ReadImage } from "../../model/data.ts";
import type { Whitened } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import type { Errors, ErrorState, ScanState } from "./error_updates.ts";

function copyScanState(target: ScanState, source: ScanState): void {
  target.noisePower.set(source.noisePower);
  target.meanPower.set(source.meanPower);
  target.gaps.forEach((values, row) => values.set(source.gaps[row]));
  target.effects.gammas.set(source.effects.gammas);
  target.effects.logScale = source.effects.logScale;
}

export class ScanSweep {
  /** Whether the scans hold anything beyond the signal images. */
  readonly needed: boolean;
  /** The sweep's results, until it can no longer be abandoned. */
  readonly #draft: ScanState;
  /** Masked vectors for the gaps. */
  readonly #vectors: Float32Array[];

  /** The masked vectors that a sweep with gaps holds. */
  static readonly GAP_VECTORS = 4;

  constructor(private readonly errors: Errors) {
    const { survey, options } = errors.model;
    const gaps = survey.gaps.some((count) => count > 0);
    this.needed = gaps || errors.noiseImages > 0 || options.intercept === "gp";
    this.#draft = errors.createScanState();
    this.#vectors = Array.from(
      { length: gaps ? ScanSweep.GAP_VECTORS : 0 },
      () => new Float32Array(survey.weights.length),
    );
  }

  /** Calls `visit` for each gap of a scan as it was read. */
  #forEachGap(scan: Float32Array, visit: (voxel: number, gap: number) => void): void {
    const { weights } = this.errors.model.survey;
    for (let v = 0, gap = 0; v < scan.length; v++) {
      if (Number.isNaN(scan[v]) && weights[v] > 0) visit(v, gap++);
    }
  }

  /** Reads scans with their gaps filled. */
  reader({ gaps }: ScanState): ReadImage {
    return async (row, into) => {
      await this.errors.model.data.read(row, into);
      if (gaps[row].length > 0) this.#forEachGap(into, (v, gap) => into[v] = gaps[row][gap]);
    };
  }

  /** Fills each gap with the mean of the scans that have it. */
  async startGaps({ gaps }: ScanState, pause: Pause): Promise<void> {
    const { data, survey } = this.errors.model;
    const [scan] = this.#vectors;
    for (const [row, values] of gaps.entries()) {
      if (values.length === 0) continue;
      await pause();
      await data.read(row, scan);
      this.#forEachGap(scan, (v, gap) => values[gap] = survey.mean[v]);
    }
  }

  async run(state: ErrorState & Whitened, random: Random, pause: Pause): Promise<void> {
    const { errors } = this;
    const { model, effectsPrior } = errors;
    const { engine, pool } = model.bench;
    const draft = this.#draft;
    copyScanState(draft, state);
    const { gammas, logScale } = draft.effects;
    const scatter = effectsPrior.scatter(gammas);
    if (this.#vectors.length > 0) await this.#imputeGaps(state, scatter, random.for("gaps"), pause);

    using loan = pool.borrow();
    const [error] = loan.take(1);
    const signals = loan.take(state.images.length);
    draft.noisePower.fill(0);
    draft.meanPower.fill(0);
    await model.rotate(this.reader(draft), pause, async (index, values) => {
      if (index === 0 && draft.meanPower.length === 0) return;
      const gamma = effectsPrior.row(gammas, index);
      const image = signals[index - 1] ?? error;
      if (index === 0) model.centreMean(values);
      model.place(image, values);
      model.addEffects(image, -1, gamma);
      if (image !== error) return;
      const noise = model.noise.tabulate(
        index === 0 ? "meanSpectrum" : "errorSpectrum",
        state.noise,
      );
      await errors.complete({ error, noise, gamma, scatter, logScale }, random.for(index), pause);
      errors.addPower(index === 0 ? draft.meanPower : draft.noisePower, error);
    });
    copyScanState(state, draft);
    engine.planes((pass) => state.images.forEach((image, s) => pass.copy(image, signals[s])));
  }

  /**
   * A flat intercept leaves each scan one contrast with the mean of all, which is independent of
   * the other contrasts and has the errors of a single image. Its gaps are imputed as any error is.
   */
  async #imputeGaps(
    state: ErrorState & Whitened,
    scatter: Float64Array,
    random: Random,
    pause: Pause,
  ): Promise<void> {
    const { errors } = this;
    const { model, effectsPrior } = errors;
    const { bench, data: { count }, survey: { unit, weights } } = model;
    const { gaps, effects: { gammas, logScale } } = this.#draft;
    const [sum, scan, values, seen] = this.#vectors;
    const read = this.reader(this.#draft);
    sum.fill(0);
    for (let row = 0; row < count; row++) {
      await pause();
      await read(row, scan);
      for (let v = 0; v < sum.length; v++) sum[v] += scan[v];
    }

    using loan = bench.pool.borrow();
    const coefficients = bench.coefficients(state, loan);
    const [error, weight] = loan.take(2);
    const norm = Math.sqrt(1 - 1 / count);
    const addFitted = (image: Field, sign: number, row: number, gamma: Float64Array): void => {
      bench.engine.planes(
        (pass) =>
          model.covariates.forEach((column, j) =>
            pass.addProduct(image, image, sign * column![row] / norm, model.weight, coefficients[j])
          ),
        bench.planes,
      );
      model.addEffects(image, sign, gamma);
    };
    for (const [row, filled] of gaps.entries()) {
      if (filled.length === 0) continue;
      await model.data.read(row, scan);
      seen.set(weights);
      values.set(scan);
      this.#forEachGap(scan, (v, gap) => [seen[v], values[v]] = [0, filled[gap]]);
      for (let v = 0; v < sum.length; v++) values[v] -= sum[v] / count;
      bench.placement.write(weight, seen);
      model.place(error, values, norm * unit);
      const contrast = model.rotation.apply(
        gaps.map((_, i) => (Number(i === row) - 1 / count) / norm),
      );
      const before = effectsPrior.combine(gammas, contrast);
      const gamma = before.slice();
      addFitted(error, -1, row, gamma);
      const noise = model.noise.tabulate("errorSpectrum", state.noise);
      await errors.complete(
        { error, weight, noise, gamma, scatter, logScale },
        random.for(row),
        pause,
      );
      addFitted(error, 1, row, gamma);
      bench.placement.read(error, values, norm * unit);
      this.#forEachGap(scan, (v, gap) => {
        const change = (values[v] / weights[v] - (filled[gap] - sum[v] / count)) / norm ** 2;
        filled[gap] += change;
        sum[v] += change;
      });
      addScaled(gamma, -1, before);
      contrast.forEach((share, i) => addScaled(effectsPrior.row(gammas, i), share, gamma));
    }
  }
}
