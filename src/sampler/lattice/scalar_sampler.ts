/** The Gibbs sweep of a regression whose response is a number, on a lattice. */
import { Engine, type EngineOptions } from "../../engine/engine.ts";
import type { Demand, MemoryPlan } from "../../engine/memory_plan.ts";
import type { Triple } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import type { Priors } from "../../model/hyperpriors.ts";
import { ImagePredictor } from "../../model/image_predictor.ts";
import type { Likelihood } from "../../model/likelihood.ts";
import { PingPrior } from "../../model/ping_prior.ts";
import {
  type ScalarErrors,
  scalarNames,
  type ScalarResponse,
} from "../../model/scalar_response.ts";
import { Workbench } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import type { Draw } from "../../store/draws.ts";
import type { Sampler, Update } from "../chain.ts";
import { Dynamics } from "./dynamics.ts";
import { startComponents } from "./start.ts";
import { hamiltonianMover } from "./coefficient_updates.ts";
import { createLatticeState, type CreateMover, type LatticeState, type Mover } from "./mover.ts";

export interface ScalarSamplerSpec {
  readonly lattice: Triple;
  readonly priors: Priors;
  /** The name of the coefficient image's draws, and its number of components. */
  readonly key: string;
  readonly q: number;
  /** The keys of the scalar predictors. */
  readonly covariates: readonly string[];
  readonly chains: number;
  readonly warmup: number;
  readonly steps: number;
}

export interface ScalarState extends LatticeState, ScalarErrors {}

const HYPER_NAMES = ["scale", "range", "smoothness"];

/** What the sampler will ask of its engine, for this many images. */
export function scalarDemand(count: number, spec: ScalarSamplerSpec): Demand {
  const { lattice, q, chains } = spec;
  return {
    shape: lattice,
    fields: Dynamics.fields([q]) + count + chains * q,
    tables: PingPrior.tables(1) + Dynamics.tables([q], spec.priors) + ImagePredictor.TABLES,
    temporaries: Dynamics.temporaries([q]),
  };
}

export class ScalarSampler implements Sampler<ScalarState> {
  readonly dynamics: Dynamics;
  readonly variables: Sampler["variables"];
  readonly #mover: Mover;
  readonly #scalars: string[];
  readonly #drawn: Float32Array;

  private constructor(
    readonly model: ImagePredictor,
    private readonly spec: ScalarSamplerSpec,
    createMover: CreateMover,
  ) {
    const { voxels } = model.response.data.space;
    this.dynamics = new Dynamics(model.bench);
    this.#mover = createMover(this.dynamics);
    this.#drawn = new Float32Array(voxels.length);
    this.#scalars = [
      ...HYPER_NAMES.map((n) => `${spec.key}.${n}`),
      ...scalarNames(spec.covariates),
    ];
    this.variables = {
      posterior: [
        { name: spec.key, dimension: "voxel", size: voxels.length },
        ...this.#scalars.map((name) => ({ name })),
      ],
      stats: this.#mover.stats,
      coordinates: { voxel: voxels },
    };
  }

  static async open(
    response: ScalarResponse,
    spec: ScalarSamplerSpec,
    { plan, ...options }: EngineOptions & { plan: MemoryPlan },
    pause: Pause,
    createMover: CreateMover = hamiltonianMover,
  ): Promise<ScalarSampler> {
    using cleanup = new DisposableStack();
    const engine = cleanup.use(await Engine.start(plan, options));
    const qs = [spec.q];
    const bench = new Workbench(engine, response.data.space, qs, spec.priors, Dynamics.fields(qs));
    const sampler = new ScalarSampler(
      await ImagePredictor.open(bench, response, pause),
      spec,
      createMover,
    );
    cleanup.move();
    return sampler;
  }

  [Symbol.dispose](): void {
    this.model.bench.engine[Symbol.dispose]();
  }

  createState(): ScalarState {
    const { bench, response } = this.model;
    return { ...createLatticeState(bench, this.#mover), ...response.createState() };
  }

  likelihood(state: ScalarState): Likelihood {
    return this.model.likelihood(state.noise[0]);
  }

  /** The noise comes last, so that the intercept and the covariates are drawn given the new β. */
  updates(state: ScalarState): Update[] {
    const { model } = this;
    const schedule = { ...this.spec, iteration: state.iteration };
    const updates: Update[] = [];
    const add = (name: string, run: Update["run"]): void => void updates.push({ name, run });

    if (state.iteration === 0) add("start", (random, pause) => this.#start(state, random, pause));
    updates.push(...this.#mover.updates(() => this.likelihood(state), state, schedule));
    add("noise", (random) => {
      using loan = model.bench.pool.borrow();
      model.response.update(state, model.fitted(model.bench.coefficients(state, loan)[0]), random);
    });
    return updates;
  }

  async #start(state: ScalarState, random: Random, pause: Pause): Promise<void> {
    using loan = this.model.bench.pool.borrow();
    const estimates = loan.take(1);
    await this.model.estimate(estimates[0], pause);
    startComponents(this.dynamics, state, estimates, this.#drawn, random);
  }

  draw(state: ScalarState): Draw {
    const { bench, response } = this.model;
    using loan = bench.pool.borrow();
    const [image] = bench.coefficients(state, loan);
    const [scale, ...shape] = state.hypers[0].map(Math.exp);
    const values = [scale * response.coefficientUnit, ...shape, ...response.describe(state)];
    const posterior = {
      [this.spec.key]: bench.placement.read(image, this.#drawn, response.coefficientUnit),
      ...Object.fromEntries(this.#scalars.map((name, i) => [name, values[i]])),
    };
    return { posterior, stats: state.stats };
  }
}
