/**
 * Draws an image's error where it is not observed, jointly with its random effects.
 *
 * With r the complete error and ε* and γ* draws from the priors, the minimiser of
 * ½(r - ε*)ᵀQ(r - ε*) + ½(γ - γ*)ᵀΩ(γ - γ*) is a draw from the conditional. Conjugate gradients
 * find it, preconditioned by the noise's covariance and by the effects' Gram matrix.
 */
import { filterHalf } from "../../engine/convolve.ts";
import type { PlanePass, Table } from "../../engine/passes.ts";
import type { Field, Operand } from "../../engine/program.ts";
import { addScaled, apply, Cholesky, dot } from "../../math/dense.ts";
import { voxelCount } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import type { Effects } from "../../model/image_response.ts";
import type { NoiseTables } from "../../model/noise.ts";
import type { Workbench } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import type { GaussianEffects } from "./effects_prior.ts";

/** The solve ends when its root mean square error is this many conditional standard deviations. */
const TOLERANCE = 3e-3;
export const MOST_ITERATIONS = 1000;

export const IMPUTATION_FIELDS = 3;

export interface Imputation {
  /** (image - Zγ)/w where it is observed. It is replaced by the complete error. */
  readonly error: Field;
  /** 1/w where it is observed, and 0 elsewhere. */
  readonly weight: Field;
  readonly noise: NoiseTables;
  /** `gamma` is replaced by its new draw. */
  readonly effects: (Effects & GaussianEffects & { readonly gamma: Float64Array }) | null;
  readonly tolerance?: number;
}

/** Filters a half-transformed image in place, and returns the quadratic form of the filter. */
function quadratic({ engine }: Workbench, half: Field, table: Table): number {
  return engine.sheets((pass) => {
    const [spectrum, filtered] = [pass.temporary(), pass.temporary()];
    pass.forward(spectrum, half);
    pass.filter(filtered, spectrum, table);
    const sum = pass.dot(spectrum, filtered);
    pass.inverse(half, filtered);
    return sum;
  }).value;
}

/** The effects' block of the system, which is empty if there are none. */
class EffectsBlock {
  readonly residual: Float64Array;
  readonly direction: Float64Array;
  readonly #preconditioner: Cholesky | null = null;

  constructor(bench: Workbench, private readonly job: Imputation, half: Field) {
    const { effects, weight, noise } = job;
    this.direction = new Float64Array(effects?.gamma.length ?? 0);
    this.residual = effects?.perturbation.slice() ?? new Float64Array();
    if (!effects) return;
    addScaled(this.residual, -1, apply(effects.precision, effects.gamma));
    // The splines are smooth, so the noise's precision acts on them as it does on the weights.
    const norm = bench.engine.planes((pass) => {
      pass.forward(half, weight);
      return pass.dot(weight, weight);
    }).value;
    const gain = quadratic(bench, half, noise.precision) / norm;
    this.#preconditioner = new Cholesky(
      effects.gram.map((g, i) => gain * g + effects.precision[i]),
    );
  }

  precondition(): Float64Array {
    return this.#preconditioner?.solve(this.residual) ?? this.residual;
  }

  /** Ω·direction */
  priorPull(): Float64Array {
    return apply(this.job.effects?.precision ?? [], this.direction);
  }

  /** Returns a function that gives Zᵀ·(image/w) once the pass has run. Overwrites the image. */
  project(pass: PlanePass, image: Operand): () => Float64Array {
    if (!this.job.effects) return () => this.residual;
    pass.multiply(image, image, this.job.weight);
    return this.job.effects.basis.project(pass, image);
  }

  /** image -= Z·gamma/w */
  subtract(pass: PlanePass, image: Operand, gamma: Float64Array): void {
    if (!this.job.effects) return;
    const smooth = pass.temporary();
    this.job.effects.basis.expand(pass, smooth, gamma);
    pass.addProduct(image, image, -1, this.job.weight, smooth);
  }
}

/**
 * Whether the squared error is within `enough`, given by how much each step has lowered it. While
 * the last quarter of the steps gains that little, those to come gain less (Hestenes and Stiefel).
 * The residual's norm is a bound too, but one that a smooth noise makes thousands of times too high.
 */
function hasSettled(gains: readonly number[], enough: number): boolean {
  const recent = gains.slice(-Math.ceil(gains.length / 4));
  return gains.length > 0 && recent.reduce((sum, gain) => sum + gain) <= enough;
}

/** Returns the number of iterations. At `MOST_ITERATIONS` the draw is only as near as they came. */
export async function impute(
  bench: Workbench,
  job: Imputation,
  random: Random,
  pause: Pause,
): Promise<number> {
  const { engine } = bench;
  const { error, weight, noise, tolerance = TOLERANCE } = job;
  using loan = bench.pool.borrow();
  const [half, residual, direction] = loan.take(IMPUTATION_FIELDS);
  const block = new EffectsBlock(bench, job, half);

  // Start from ε* outside. The first residual then comes from r - ε* as any other from a step.
  engine.planes((pass) => {
    pass.whiteNoise(half, random.key);
    pass.forward(half, half);
  });
  filterHalf(engine, half, noise.sd);
  engine.planes((pass) => {
    const [gap, outside] = [pass.temporary(), pass.temporary()];
    pass.inverse(gap, half);
    pass.combine(gap, 1, error, -1, gap);
    pass.keepOutside(outside, gap, weight);
    pass.combine(error, 1, error, -1, outside);
    pass.combine(gap, 1, gap, -1, outside);
    pass.forward(half, gap);
    pass.clear(residual);
    pass.clear(direction);
  });
  filterHalf(engine, half, noise.precision);

  const enough = tolerance ** 2 * voxelCount(engine.layout.shape);
  const gains: number[] = [];
  let [step, previous] = [1, Infinity];
  while (true) {
    await pause();
    // `half` holds Q·direction.
    const projection = engine.planes((pass) => {
      const [pull, outside] = [pass.temporary(), pass.temporary()];
      pass.combine(error, 1, error, step, direction);
      pass.inverse(pull, half);
      pass.keepOutside(outside, pull, weight);
      pass.combine(residual, 1, residual, -step, outside);
      pass.forward(half, residual);
      return block.project(pass, pull);
    });
    addScaled(block.residual, step, projection());
    const smoothed = block.precondition();
    const remaining = quadratic(bench, half, noise.flattened) + dot(block.residual, smoothed);
    if (!Number.isFinite(remaining)) throw new Error("Cannot impute errors that are not finite.");
    const done = remaining * noise.flattening <= enough || hasSettled(gains, enough / 10);
    if (done || gains.length === MOST_ITERATIONS) return gains.length;

    const memory = remaining / previous;
    block.direction.forEach((old, i) => block.direction[i] = smoothed[i] + memory * old);
    engine.planes((pass) => {
      const fresh = pass.temporary();
      pass.inverse(fresh, half);
      pass.keepOutside(fresh, fresh, weight);
      block.subtract(pass, fresh, smoothed);
      pass.combine(direction, 1, fresh, memory, direction);
      pass.forward(half, direction);
    });
    const priorPull = block.priorPull();
    step = remaining / (quadratic(bench, half, noise.precision) + dot(block.direction, priorPull));
    addScaled(block.residual, -step, priorPull);
    if (job.effects) addScaled(job.effects.gamma, step, block.direction);
    gains.push(step * remaining);
    previous = remaining;
  }
}
