/**
 * The paper's Algorithm 1, for scalar predictors. It draws a component as if the product of the
 * others were 1, steps a length c towards that draw, and accepts by the posterior's ratio alone.
 * With no ratio of proposals it does NOT keep the posterior: it is here for comparison.
 */
import type { Table } from "../../engine/passes.ts";
import type { Field } from "../../engine/program.ts";
import type { Random } from "../../math/random.ts";
import type { Evaluation } from "../../model/likelihood.ts";
import type { Whitened, Workbench } from "../../model/workbench.ts";
import type { Component, Move } from "./component_moves.ts";

/** The paper's rule: c falls below the first acceptance rate, and rises above the second. */
const [LOW, HIGH] = [0.55, 0.7];
const WINDOW = 10;
const GROWTH = 1.4;

export class SpectralMove implements Move {
  /** What it takes from the engine, beyond the needs of its host. */
  static readonly FIELDS = 3;
  static readonly TABLES = 2;
  readonly stat = "acceptance_rate";
  readonly #fields: Field[];
  readonly #tables: Table[];

  /** `squares` is the sum of a standardised predictor's squares: the number of scans. */
  constructor(private readonly bench: Workbench, private readonly squares: number) {
    this.#fields = Array.from({ length: SpectralMove.FIELDS }, () => bench.engine.field());
    this.#tables = Array.from({ length: SpectralMove.TABLES }, () => bench.engine.table());
  }

  /** c, then the tries and the acceptances since it last changed. */
  createMemory(): number[] {
    return [1, 0, 0];
  }

  /** Returns 1 if the step was accepted, and otherwise 0. */
  run(component: Component, random: Random): number {
    const { engine, pool, prior } = this.bench;
    const { j, k, position: { hypers, white }, memory } = component;
    const [z, [, candidate, spare]] = [white[j][k], this.#fields];
    using loan = pool.borrow();
    const evaluation = component.likelihood.open(loan);
    const before = this.#energy(evaluation, { hypers, white }, z);
    this.#drawChange(component, evaluation, random);
    const length = Math.sqrt(
      engine.sheets((pass) => {
        pass.filter(spare, candidate, prior.terms[j].amplitude);
        return pass.dot(spare, spare);
      }).value,
    );
    const share = Math.min(1, memory[0] / length);
    engine.sheets((pass) => pass.combine(candidate, 1, z, share, candidate));
    const moved = { hypers, white: white.with(j, white[j].with(k, candidate)) };
    const after = this.#energy(evaluation, moved, candidate);
    const accepted = Number(Math.log(random.uniform()) < before - after);
    if (accepted) engine.sheets((pass) => pass.copy(z, candidate));
    if (component.adapting) tune(memory, accepted, length);
    return accepted;
  }

  #energy(evaluation: Evaluation, position: Whitened, z: Field): number {
    const { engine, pool, planes } = this.bench;
    using loan = pool.borrow();
    const coefficients = this.bench.coefficients(position, loan);
    engine.planes((pass) => evaluation.observe(pass, coefficients), planes);
    return evaluation.energy() + engine.sheets((pass) => pass.dot(z, z)).value / 2;
  }

  /** Steps (i) and (ii): the draw less z is (√(1 + h)·ξ - z - amplitude·gradient) / (1 + h). */
  #drawChange(
    { j, k, position, likelihood }: Component,
    evaluation: Evaluation,
    random: Random,
  ): void {
    const { engine, prior, planes, qs } = this.bench;
    const [[half, change, noise], [variance, sd]] = [this.#fields, this.#tables];
    const { amplitude } = prior.terms[j];
    amplitude.values.forEach((a, i) => {
      variance.values[i] = 1 / (1 + a * a * this.squares * likelihood.curvature.values[i]);
      sd.values[i] = Math.sqrt(variance.values[i]);
    });
    engine.planes((pass) => {
      const gradients = qs.map(() => pass.temporary());
      evaluation.gradient(pass, gradients);
      pass.forward(half, gradients[j]);
    }, planes);
    engine.planes((pass) => {
      pass.whiteNoise(noise, random.for("noise").key);
      pass.forward(noise, noise);
    });
    engine.sheets((pass) => {
      const drawn = pass.temporary();
      pass.forward(change, half, planes.end);
      pass.filter(change, change, amplitude);
      pass.combine(change, 1, change, 1, position.white[j][k]);
      pass.filter(change, change, variance);
      pass.forward(drawn, noise);
      pass.filter(drawn, drawn, sd);
      pass.combine(change, 1, drawn, -1, change);
    });
  }
}

/** c never passes the `length` of the whole step. */
function tune(memory: number[], accepted: number, length: number): void {
  memory[2] += accepted;
  if (++memory[1] < WINDOW) return;
  const rate = memory[2] / WINDOW;
  const factor = rate < LOW ? 1 / GROWTH : rate > HIGH ? GROWTH : 1;
  memory.splice(0, 3, Math.min(length, factor * memory[0]), 0, 0);
}
