/**
 * The conjugate update of one component on a lattice. Given the others, its white noise z is
 * Gaussian with precision I + H, where H is the likelihood's curvature. With ξ ~ N(0, I) and
 * η ~ N(0, H), solving (I + H)·δ = ξ + η - (z + gradient) makes z + δ a draw. Conjugate gradients
 * do that, preconditioned by a guess at H that is diagonal in frequency.
 */
import type { Table } from "../../engine/passes.ts";
import type { Field } from "../../engine/program.ts";
import { voxelCount } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import type { Evaluation } from "../../model/likelihood.ts";
import type { Pause } from "../../pause.ts";
import type { Component, Move } from "./component_moves.ts";
import type { Dynamics } from "./dynamics.ts";

/** The solve ends when its root mean square error is about this many conditional sds. */
const TOLERANCE = 2e-3;
const MOST_ITERATIONS = 5000;

/** The gradient is affine in β. This far out the data vanish in rounding, which leaves H·β. */
const FAR = 2 ** 30;

export class GibbsMove implements Move {
  /** What it takes from the engine, beyond the needs of its host. */
  static readonly FIELDS = 6;
  static readonly TABLES = 1;
  readonly stat = "solver_steps";
  /** The product of the other components, and a half-transformed image. */
  readonly #rest: Field;
  readonly #half: Field;
  readonly #spectra: Field[];
  readonly #preconditioner: Table;

  constructor(private readonly dynamics: Dynamics) {
    const { engine } = dynamics.bench;
    [this.#half, this.#rest, ...this.#spectra] = Array.from(
      { length: GibbsMove.FIELDS },
      () => engine.field(),
    );
    this.#preconditioner = engine.table();
  }

  createMemory(): number[] {
    return [];
  }

  /** Returns the number of iterations. */
  async run(component: Component, random: Random, pause: Pause): Promise<number> {
    const { engine, pool } = this.dynamics.bench;
    const [residual, direction, product, change] = this.#spectra;
    const z = component.position.white[component.j][component.k];
    using loan = pool.borrow();
    const evaluation = component.likelihood.open(loan);
    this.#begin(component, evaluation, random);

    const enough = TOLERANCE ** 2 * voxelCount(engine.layout.shape);
    let [step, previous] = [0, Infinity];
    for (let iteration = 0;; iteration++) {
      await pause();
      const { value: remaining } = engine.sheets((pass) => {
        pass.combine(change, 1, change, step, direction);
        pass.combine(residual, 1, residual, -step, product);
        pass.filter(product, residual, this.#preconditioner);
        return pass.dot(residual, product);
      });
      if (!Number.isFinite(remaining)) {
        throw new Error("Cannot draw a component that is not finite.");
      }
      if (remaining <= enough || iteration === MOST_ITERATIONS) {
        if (remaining > enough && !component.adapting) component.position.roughSolves++;
        engine.sheets((pass) => pass.combine(z, 1, z, 1, change));
        return iteration;
      }
      engine.sheets((pass) => pass.combine(direction, 1, product, remaining / previous, direction));
      step = remaining / this.#applyPrecision(component, evaluation);
      previous = remaining;
    }
  }

  /** Sets the right-hand side, the preconditioner and the product of the other components. */
  #begin(component: Component, evaluation: Evaluation, random: Random): void {
    const { bench, multiplicity } = this.dynamics;
    const { engine, planes } = bench;
    const { j, k, position, likelihood } = component;
    const [residual, direction, product, change] = this.#spectra;
    using loan = bench.pool.borrow();
    const coefficients = bench.coefficients(position, loan);
    position.white[j].filter((_, other) => other !== k).forEach((z, done) => {
      this.#colour(j, z);
      engine.planes((pass) => {
        const target = done === 0 ? this.#rest : pass.temporary();
        pass.inverse(target, this.#half);
        if (done > 0) pass.multiply(this.#rest, this.#rest, target);
      }, planes);
    });
    engine.planes((pass) => evaluation.observe(pass, coefficients), planes);
    evaluation.energy();
    this.#pullBack(j, evaluation, direction);
    evaluation.simulate(random.for("data"));
    this.#pullBack(j, evaluation, product);
    engine.planes((pass) => {
      pass.whiteNoise(this.#half, random.for("prior").key);
      pass.forward(this.#half, this.#half);
    });
    const { value: trace } = engine.sheets((pass) => {
      pass.forward(residual, this.#half);
      pass.combine(residual, 1, residual, 1, product);
      pass.combine(residual, 1, residual, -1, direction);
      pass.combine(residual, 1, residual, -1, position.white[j][k]);
      pass.clear(direction);
      pass.clear(change);
      return pass.dot(product, product);
    });
    const [{ values }, { amplitude }] = [this.#preconditioner, bench.prior.terms[j]];
    let total = 0;
    amplitude.values.forEach((a, i) => {
      total += multiplicity.values[i] * (values[i] = a * a * likelihood.curvature.values[i]);
    });
    values.forEach((shape, i) => values[i] = 1 / (1 + trace / total * shape));
  }

  /** Half-transforms the component whose white noise has this spectrum. */
  #colour(j: number, z: Field): void {
    const { engine, prior, planes } = this.dynamics.bench;
    engine.sheets((pass) => {
      const coloured = pass.temporary();
      pass.filter(coloured, z, prior.terms[j].amplitude);
      pass.inverse(this.#half, coloured, planes.end);
    });
  }

  /** Sets `target` to the evaluation's gradient in the component's white noise. */
  #pullBack(j: number, evaluation: Evaluation, target: Field): void {
    const { engine, prior, planes, qs } = this.dynamics.bench;
    engine.planes((pass) => {
      const gradients = qs.map(() => pass.temporary());
      evaluation.gradient(pass, gradients);
      if (qs[j] > 1) pass.multiply(gradients[j], gradients[j], this.#rest);
      pass.forward(this.#half, gradients[j]);
    }, planes);
    engine.sheets((pass) => {
      pass.forward(target, this.#half, planes.end);
      pass.filter(target, target, prior.terms[j].amplitude);
    });
  }

  /** Sets product = (I + H)·direction, and returns their inner product. */
  #applyPrecision({ j }: Component, evaluation: Evaluation): number {
    const { engine, planes, qs } = this.dynamics.bench;
    const [, direction, product] = this.#spectra;
    this.#colour(j, direction);
    engine.planes((pass) => {
      const [coefficient, zero] = [pass.temporary(), pass.temporary()];
      pass.clear(zero);
      pass.inverse(coefficient, this.#half);
      if (qs[j] > 1) pass.multiply(coefficient, coefficient, this.#rest, FAR);
      else pass.combine(coefficient, FAR, coefficient, 0, zero);
      evaluation.observe(pass, qs.map((_, term) => term === j ? coefficient : zero));
    }, planes);
    evaluation.energy();
    this.#pullBack(j, evaluation, product);
    return engine.sheets((pass) => {
      pass.combine(product, 1, direction, 1 / FAR, product);
      return pass.dot(direction, product);
    }).value;
  }
}
