/** Samplers on a lattice that move one component at a time, in place of the Hamiltonian path. */
import { addScaled } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { Likelihood } from "../../model/likelihood.ts";
import type { Hyper } from "../../model/ping_prior.ts";
import type { Pause } from "../../pause.ts";
import type { Draw } from "../../store/draws.ts";
import type { ChainState, Sampler, Update } from "../chain.ts";
import { principalAxes } from "./curvature.ts";
import { AT_REST, type Dynamics, STILL, Trajectory } from "./dynamics.ts";
import type { Position } from "./hmc.ts";
import { PATH_STATS } from "./coefficient_updates.ts";
import { progress, STAGES } from "./warmup.ts";
import type { Tuned } from "./tuning.ts";

export interface LatticeState extends ChainState, Tuned {}

/** A sampler whose update "coefficients" is to be replaced. */
export interface Host<State extends LatticeState> {
  readonly sampler: Sampler<State> & { readonly dynamics: Dynamics };
  likelihood(state: State): Likelihood;
  readonly warmup: number;
}

/** Component k of term j, and all that its conditional distribution depends on. */
export interface Component {
  readonly j: number;
  readonly k: number;
  readonly position: Position;
  readonly likelihood: Likelihood;
  /** What the move has learned of this component. It is part of the chain's state. */
  readonly memory: number[];
  readonly adapting: boolean;
}

/** A way to update one component. */
export interface Move {
  /** The name of the figure that `run` returns, whose mean over a sweep goes to `sample_stats`. */
  readonly stat: string;
  createMemory(): number[];
  run(component: Component, random: Random, pause: Pause): number | Promise<number>;
}

type Moved<State> = State & { readonly memories: number[][][] };

const HYPER_TRIES = 3;
/** The best step of a random walk in three dimensions, in standard deviations. */
const HYPER_STEP = 1.37;

export class ComponentSampler<State extends LatticeState> implements Sampler<Moved<State>> {
  readonly variables: Sampler["variables"];

  constructor(private readonly host: Host<State>, private readonly move: Move) {
    const { variables } = host.sampler;
    const others = variables.stats.filter((name) => !PATH_STATS.some((own) => own === name));
    this.variables = { ...variables, stats: ["lp", move.stat, ...others] };
  }

  [Symbol.dispose](): void {
    this.host.sampler[Symbol.dispose]();
  }

  createState(): Moved<State> {
    const state = this.host.sampler.createState();
    const memories = state.white.map((components) => components.map(this.move.createMemory));
    return { ...state, memories };
  }

  updates(state: Moved<State>): Update[] {
    const moves = state.white.flatMap((components, j): Update[] => [
      ...components.map((_, k): Update => ({
        name: `component ${j} ${k}`,
        run: (random, pause) => this.#moveComponent(state, j, k, random, pause),
      })),
      { name: `hypers ${j}`, run: (random) => this.#moveHypers(state, j, random) },
    ]);
    return this.host.sampler.updates(state)
      .flatMap((update) => update.name === "coefficients" ? moves : [update]);
  }

  draw(state: Moved<State>): Draw {
    return this.host.sampler.draw(state);
  }

  async #moveComponent(
    state: Moved<State>,
    j: number,
    k: number,
    random: Random,
    pause: Pause,
  ): Promise<void> {
    const { host, move } = this;
    const [likelihood, memory] = [host.likelihood(state), state.memories[j][k]];
    const adapting = state.iteration < host.warmup;
    const component = { j, k, position: state, likelihood, memory, adapting };
    const figure = await move.run(component, random, pause);
    const before = j + k === 0 ? 0 : state.stats[move.stat];
    state.stats[move.stat] = before + figure / state.white.flat().length;
  }

  /** A random walk in term j's hyperparameters, with the centring and the stages of the paths. */
  #moveHypers(state: State, j: number, random: Random): void {
    const { sampler: { dynamics }, warmup } = this.host;
    const { terms } = state.tuning;
    using trajectory = new Trajectory(dynamics, this.host.likelihood(state));
    const energyAt = (hypers: Hyper[]): number => {
      trajectory.begin(state, terms, AT_REST, null);
      return trajectory.potential(trajectory.advance(hypers, STILL).energy);
    };
    let energy = energyAt(state.hypers);
    const free = progress({ iteration: state.iteration, warmup }) >= STAGES.shapeFreed;
    const axes = principalAxes(terms[j].curvature);
    for (let attempt = 0; free && attempt < HYPER_TRIES; attempt++) {
      const hyper = [...state.hypers[j]];
      for (const axis of axes) addScaled(hyper, HYPER_STEP * random.normal(), axis);
      const hypers = state.hypers.with(j, hyper);
      const proposed = energyAt(hypers);
      if (!(Math.log(random.uniform()) < energy - proposed)) continue;
      trajectory.copy(state.white, trajectory.white);
      [state.hypers, energy] = [hypers, proposed + trajectory.logJacobian];
    }
    state.stats.lp = -energy;
  }
}
