/**
 * The sampler for one head's visits. Every knot is drawn from its Gaussian conditional, which reads
 * only its support, and the few stiff places get further sweeps. There is nothing to tune.
 */
import { coordinates, type Space } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import { type Component, knotComponents, knotCount } from "../../model/knots.ts";
import type { Draw } from "../../store/draws.ts";
import type { ChainState, Sampler, Update } from "../chain.ts";
import { createArena, type Plan, planArena } from "./arena.ts";
import { Crew } from "./crew.ts";
import type { Evidence, Geometry } from "./evidence.ts";
import { choosePatches, findPlaces, patchOver, type Place } from "./patches.ts";

export interface LocalSpec {
  /** The name of the effect's draws. */
  readonly key: string;
  readonly voxels: Space["voxels"];
  readonly q: number;
  readonly chains: number;
  readonly threads: number;
  /** The further sweeps of each stiff place, in an iteration. */
  readonly steps: number;
  /** Figures that were fixed before sampling, and are stored with each draw. */
  readonly fixed: Readonly<Record<string, number>>;
  /** Anything but 1 samples another distribution. It shows that the tests can fail. */
  readonly temperature?: number;
}

export interface LocalState extends ChainState {
  /** Each component's white noise, the finest first: (z, y, x) of its knots. */
  readonly knots: readonly Float32Array[];
}

/** The names that every fit of images stores. Gibbs updates take no path, and are always accepted. */
const NO_PATH = {
  acceptance_rate: 1,
  step_size: 0,
  n_steps: 0,
  energy_error: 0,
  imputation_steps: 0,
};

export class LocalSampler implements Sampler<LocalState> {
  readonly variables: Sampler["variables"];
  readonly concurrency: number;
  readonly #components: Component[];
  readonly #plan: Plan;
  readonly #memory: WebAssembly.Memory;
  readonly #places: Place[];
  readonly #crew: Crew;
  readonly #states: LocalState[] = [];

  constructor(
    evidence: Evidence,
    private readonly geometry: Geometry,
    private readonly spec: LocalSpec,
  ) {
    const { shape, spacing, cells } = geometry;
    const { key, voxels, q, chains, threads, steps, fixed, temperature = 1 } = spec;
    const components = this.#components = knotComponents(shape, spacing, q);
    this.#places = findPlaces(evidence, geometry);
    const sizes = { shape, components, voxels: cells.length, chains, threads };
    const plan = this.#plan = planArena(sizes);
    const memory = this.#memory = createArena(sizes, plan, cells, evidence);
    this.#crew = new Crew({
      ...{ memory, plan, shape, voxels: cells.length, temperature },
      whole: patchOver(components, shape.flatMap((length) => [0, length])),
      patches: choosePatches(this.#places, components, geometry, steps),
    });
    this.concurrency = threads;
    this.variables = {
      posterior: [
        { name: key, dimension: "voxel", size: voxels.length },
        ...Object.keys(fixed).map((name) => ({ name })),
      ],
      stats: ["lp", ...Object.keys(NO_PATH)],
      coordinates: { voxel: voxels },
    };
  }

  [Symbol.dispose](): void {
    this.#crew[Symbol.dispose]();
  }

  createState(): LocalState {
    const address = this.#plan.states[this.#states.length];
    const knots = this.#components.map((own, k) =>
      new Float32Array(this.#memory.buffer, address + this.#plan.offsets[k], knotCount(own))
    );
    const state = { iteration: 0, update: 0, stats: {}, knots };
    this.#states.push(state);
    return state;
  }

  updates(state: LocalState): Update[] {
    const run = async (random: Random): Promise<void> => {
      if (state.iteration === 0) this.#start(state, random.for("start"));
      state.stats.lp = await this.#crew.sweep({
        chain: this.#states.indexOf(state),
        key: random.key,
      });
    };
    return [{ name: "knots", run }];
  }

  /**
   * In a stiff place each component starts near the q-th root of the estimate, and the finest has the
   * sign. Two that changed sign together inside a lesion would pin the effect to zero between them.
   * Chains differ by a factor of up to two there, so that R-hat can see one that has not forgotten.
   */
  #start({ knots }: LocalState, random: Random): void {
    const { q } = this.spec;
    for (const { cells, estimates } of this.#places) {
      this.#components.forEach((component, k) => {
        const factor = 2 ** ((random.uniform() - 0.5) / q) / component.reduce(
          (gain, { weights: [[a, b, c]] }) => gain * (a + b + c),
          1,
        );
        const [ax, ay] = component;
        for (const [i, estimate] of estimates.entries()) {
          const [x, y, z] = coordinates(cells[i], this.geometry.shape).map((at, axis) => {
            const { first, weights } = component[axis];
            return first[at] + weights[at].indexOf(Math.max(...weights[at]));
          });
          const sign = k === 0 ? Math.sign(estimate) : 1;
          knots[k][x + ax.knots * (y + ay.knots * z)] = sign * factor *
            Math.abs(estimate) ** (1 / q);
        }
      });
    }
  }

  draw(state: LocalState): Draw {
    const address = this.#plan.draws[this.#states.indexOf(state)];
    const effect = new Float32Array(this.#memory.buffer, address, this.spec.voxels.length);
    const stats = { ...NO_PATH, ...state.stats };
    return { posterior: { [this.spec.key]: effect, ...this.spec.fixed }, stats };
  }
}
