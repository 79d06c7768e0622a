/** Movers that take one component at a time, in place of the Hamiltonian path. */
import { addScaled } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { Likelihood } from "../../model/likelihood.ts";
import type { Hyper } from "../../model/ping_prior.ts";
import type { Pause } from "../../pause.ts";
import type { Update } from "../chain.ts";
import { preparations } from "./coefficient_updates.ts";
import { principalAxes } from "./curvature.ts";
import { AT_REST, type Dynamics, STILL, Trajectory } from "./dynamics.ts";
import type { LatticeState, Mover } from "./mover.ts";
import { progress, type Schedule, STAGES } from "./warmup.ts";

/** Component k of term j, and all that its conditional distribution depends on. */
export interface Component {
  readonly j: number;
  readonly k: number;
  readonly position: LatticeState;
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

const HYPER_TRIES = 3;
/** The best step of a random walk in three dimensions, in standard deviations. */
const HYPER_STEP = 1.37;

export class ComponentMover implements Mover {
  readonly stats: readonly string[];

  constructor(private readonly dynamics: Dynamics, private readonly move: Move) {
    this.stats = ["lp", move.stat];
  }

  createMemory(): number[] {
    return this.move.createMemory();
  }

  updates(likelihood: () => Likelihood, state: LatticeState, schedule: Schedule): Update[] {
    const done = progress(schedule);
    const moves = state.memories.flatMap((memories, j): Update[] => [
      ...memories.map((memory, k): Update => ({
        name: `component ${j} ${k}`,
        run: (random, pause) => {
          const component = { j, k, position: state, memory, adapting: done < 1 };
          return this.#moveComponent({ ...component, likelihood: likelihood() }, random, pause);
        },
      })),
      {
        name: `hypers ${j}`,
        run: (random) => this.#moveHypers(likelihood(), state, j, done, random),
      },
    ]);
    return [...preparations(this.dynamics, likelihood, state, schedule), ...moves];
  }

  async #moveComponent(component: Component, random: Random, pause: Pause): Promise<void> {
    const { j, k, position: { stats, white } } = component;
    const figure = await this.move.run(component, random, pause);
    const before = j + k === 0 ? 0 : stats[this.move.stat];
    stats[this.move.stat] = before + figure / white.flat().length;
  }

  /** A random walk in term j's hyperparameters, with the centring and the stages of the paths. */
  #moveHypers(
    likelihood: Likelihood,
    state: LatticeState,
    j: number,
    done: number,
    random: Random,
  ): void {
    const { terms } = state.tuning;
    using trajectory = new Trajectory(this.dynamics, likelihood);
    const energyAt = (hypers: Hyper[]): number => {
      trajectory.begin(state, terms, AT_REST, null);
      return trajectory.potential(trajectory.advance(hypers, STILL).energy);
    };
    let energy = energyAt(state.hypers);
    const free = done >= STAGES.shapeFreed;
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
