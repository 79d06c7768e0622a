/** The Gibbs sweep of any of the regressions, for few enough sites or knots to hold their matrices. */
import type { Random } from "../../math/random.ts";
import type { DenseModel } from "../../model/dense/dense_model.ts";
import type { Quadratic } from "../../model/dense/quadratic.ts";
import type { Pause } from "../../pause.ts";
import type { Draw } from "../../store/draws.ts";
import type { ChainState, Sampler, Update } from "../chain.ts";
import type { DenseTerm, TermState } from "./term.ts";

export interface DenseSpec {
  readonly voxels: Uint32Array;
  /** The name of each coefficient's draws. */
  readonly keys: readonly string[];
  readonly q: number;
  /** Whether q is only the most components, each but the first being in or out at even odds. */
  readonly sampleQ: boolean;
  readonly warmup: number;
}

export interface DenseState<Errors> extends ChainState {
  terms: readonly TermState[];
  errors: Errors;
}

/** The share of warm-up for which φ, ν and q are held, while the components find the data. */
const HELD = 0.1;

/** The start takes turns between Gaussian estimates of the coefficients and updates of the noise. */
const START = { rounds: 6, noiseUpdates: 10 };

export class DenseSampler<Errors> implements Sampler<DenseState<Errors>> {
  readonly variables: Sampler["variables"];
  readonly #scalars: string[];

  constructor(
    private readonly model: DenseModel<Errors>,
    private readonly prior: DenseTerm,
    private readonly spec: DenseSpec,
  ) {
    const { keys, voxels, sampleQ } = spec;
    const own = ["scale", "range", "smoothness", ...(sampleQ ? ["q"] : [])];
    this.#scalars = [...keys.flatMap((key) => own.map((name) => `${key}.${name}`)), ...model.names];
    this.variables = {
      posterior: [
        ...keys.map((name) => ({ name, dimension: "voxel", size: voxels.length })),
        ...this.#scalars.map((name) => ({ name })),
      ],
      stats: ["lp"],
      coordinates: { voxel: voxels },
    };
  }

  [Symbol.dispose](): void {}

  createState(): DenseState<Errors> {
    const terms = this.spec.keys.map(() => this.prior.createState(this.spec.q));
    return { iteration: 0, update: 0, stats: {}, terms, errors: this.model.createState() };
  }

  updates(state: DenseState<Errors>): Update[] {
    const { model, prior, spec: { keys, q, warmup, sampleQ } } = this;
    const { iteration } = state;
    const gain = iteration < warmup ? 1 - iteration / warmup : 0;
    const free = iteration >= HELD * warmup;
    const coefficients = (): Float64Array[] => state.terms.map((term) => prior.coefficient(term));
    const updates: Update[] = [];
    const add = (name: string, run: Update["run"]): void => void updates.push({ name, run });

    if (iteration === 0) add("start", (random, pause) => this.#start(state, random, pause));
    // A term's likelihood does not depend on the term itself, so its updates can share it.
    let shared: { j: number; quadratic: Quadratic } | undefined;
    const given = (j: number): Quadratic => {
      if (shared?.j !== j) {
        shared = { j, quadratic: model.conditional(state.errors, coefficients(), j) };
      }
      return shared.quadratic;
    };
    for (const j of keys.keys()) {
      for (let k = 0; k < q; k++) {
        const optional = sampleQ && free && k > 0;
        add(
          `component ${j} ${k}`,
          (random) => prior.drawComponent(state.terms[j], k, given(j), optional, random),
        );
      }
      add(`scale ${j}`, (random) => prior.drawScale(state.terms[j], given(j), random));
      if (!free) continue;
      add(
        `shape ${j}`,
        (random) =>
          iteration % 2
            ? prior.moveShape(state.terms[j], gain, random)
            : prior.moveCollapsed(state.terms[j], given(j), gain, random),
      );
    }
    add("errors", (random) => {
      state.stats.lp = model.update(state.errors, coefficients(), gain, random);
    });
    return updates;
  }

  /** Works on a draft, so that it can be abandoned at any pause. */
  async #start(state: DenseState<Errors>, random: Random, pause: Pause): Promise<void> {
    const [{ model, prior }, { terms, errors }] = [this, this.createState()];
    const estimates: Float64Array[] = terms.map(() => new Float64Array(this.spec.voxels.length));
    for (let round = 0; round < (terms.length > 1 ? START.rounds : 2); round++) {
      for (let i = 0; i < START.noiseUpdates; i++) {
        await pause();
        model.update(errors, estimates, 1, random);
      }
      for (const [j, term] of terms.entries()) {
        await pause();
        estimates[j] = prior.estimate(term, model.conditional(errors, estimates, j));
      }
    }
    for (const [j, term] of terms.entries()) {
      await pause();
      prior.start(term, estimates[j], random);
    }
    [state.terms, state.errors] = [terms, errors];
  }

  draw({ terms, errors, stats }: DenseState<Errors>): Draw {
    const { model, prior, spec: { keys, sampleQ } } = this;
    const scalars = terms.flatMap(({ logScale, shape, included }, j) => [
      Math.exp(logScale) * model.units[j],
      ...shape.map(Math.exp),
      ...(sampleQ ? [included.filter(Boolean).length] : []),
    ]).concat(model.describe(errors));
    const images = terms.map((term, j) =>
      new Float32Array(prior.coefficient(term).map((value) => value * model.units[j]))
    );
    const posterior = Object.fromEntries([
      ...keys.map((key, j) => [key, images[j]]),
      ...this.#scalars.map((name, i) => [name, scalars[i]]),
    ]);
    return { posterior, stats };
  }
}
