/** The likelihood of scalar-on-image regression on a lattice. Each image is a field of the engine. */
import { transform } from "../engine/convolve.ts";
import { addPeriodogram, fillTable } from "../engine/exchange.ts";
import type { PlanePass, Sum, Table } from "../engine/passes.ts";
import type { Field, Operand } from "../engine/program.ts";
import { addScaled, dot } from "../math/dense.ts";
import type { Pause } from "../pause.ts";
import type { Likelihood } from "./likelihood.ts";
import type { ScalarResponse } from "./scalar_response.ts";
import type { Workbench } from "./workbench.ts";

/** The images' spectrum only guides the steps, so this many of them are enough for it. */
const SPECTRUM_SAMPLE = 64;
const LEAST_SQUARES_STEPS = 12;

export class ImagePredictor {
  static readonly TABLES = 1;
  readonly #images: Field[];
  /** The images' mean periodogram, as an array of halves. */
  readonly #power: Float32Array;
  readonly #curvature: Table;

  private constructor(readonly bench: Workbench, readonly response: ScalarResponse) {
    this.#images = Array.from({ length: response.data.count }, () => bench.engine.field());
    this.#power = new Float32Array(bench.frequencies.count);
    this.#curvature = bench.engine.table();
  }

  /** Reads the images one at a time. Those that the memory cannot hold go to the engine's scratch. */
  static async open(
    bench: Workbench,
    response: ScalarResponse,
    pause: Pause,
  ): Promise<ImagePredictor> {
    const { engine, placement, frequencies } = bench;
    const model = new ImagePredictor(bench, response);
    const values = new Float32Array(placement.voxels);
    const stride = Math.ceil(response.data.count / SPECTRUM_SAMPLE);
    using loan = bench.pool.borrow();
    const [half, spectrum] = loan.take(2);
    for (const [row, image] of model.#images.entries()) {
      await pause();
      placement.write(image, await response.read(row, values));
      if (row % stride !== 0) continue;
      transform(engine, spectrum, half, image);
      addPeriodogram(engine, spectrum, model.#power);
    }
    frequencies.forEach((index, _, weight) => void (model.#power[index] *= stride / weight));
    return model;
  }

  #products(pass: PlanePass, coefficient: Operand): Sum[] {
    return this.#images.map((image) => pass.dot(image, coefficient));
  }

  /** target += Σ weights[i]·image i */
  #addImages(pass: PlanePass, target: Operand, weights: ArrayLike<number>): void {
    this.#images.forEach((image, row) => pass.combine(target, 1, target, weights[row], image));
  }

  /** Each image's inner product with a coefficient. */
  fitted(coefficient: Field): number[] {
    const { engine, planes } = this.bench;
    return engine.planes((pass) => this.#products(pass, coefficient), planes).map((s) => s.value);
  }

  /** A rough estimate of β, by a few conjugate-gradient steps of least squares. */
  async estimate(target: Field, pause: Pause): Promise<void> {
    const { bench: { engine, planes, pool }, response } = this;
    using loan = pool.borrow();
    const [descent, direction] = loan.take(2);
    engine.planes((pass) => [target, direction].forEach((field) => pass.clear(field)));
    const residuals = response.residuals(new Float64Array(this.#images.length));
    for (let step = 0, previous = Infinity; step < LEAST_SQUARES_STEPS; step++) {
      await pause();
      const { value: steepness } = engine.planes((pass) => {
        pass.clear(descent);
        this.#addImages(pass, descent, residuals);
        return pass.dot(descent, descent);
      }, planes);
      if (!(steepness > 1e-8)) return;
      const memory = steepness / previous;
      engine.planes((pass) => pass.combine(direction, 1, descent, memory, direction), planes);
      const change = response.project(Float64Array.from(this.fitted(direction)));
      const length = steepness / dot(change, change);
      engine.planes((pass) => pass.combine(target, 1, target, length, direction), planes);
      addScaled(residuals, -length, change);
      previous = steepness;
    }
  }

  /** The likelihood of β given the logarithm of the noise's standard deviation. */
  likelihood(logSd: number): Likelihood {
    const { response } = this;
    const precision = Math.exp(-2 * logSd);
    // The curvature follows the noise, so the steps shorten as it falls.
    fillTable(this.bench.engine.layout, this.#curvature, (index) => precision * this.#power[index]);
    let sums: Sum[] = [];
    let slopes: Float64Array;
    return {
      curvature: this.#curvature,
      open: () => ({
        observe: (pass, [coefficient]) => void (sums = this.#products(pass, coefficient)),
        energy: () => {
          const residuals = response.residuals(sums.map(({ value }) => value));
          slopes = residuals.map((residual) => -precision * residual);
          return -dot(residuals, slopes) / 2;
        },
        simulate: (random) => {
          slopes = response.project(random.normals(sums.length)).map((x) => x * Math.exp(-logSd));
        },
        gradient: (pass, [gradient]) => {
          pass.clear(gradient);
          this.#addImages(pass, gradient, slopes);
        },
      }),
    };
  }
}
