/** One thread's sweeps of the local sampler, over whichever chain it is given. */
import type { Triple } from "../../math/grid.ts";
import type { Key } from "../../math/random.ts";
import type { Plan } from "./arena.ts";
import { LOCAL_BASE64 } from "./kernels_wasm.ts";

/** Ranges along x, y and z, each from its first number up to its second. */
export type Ranges = readonly number[];

/** For each component, a block of knots and the voxels that they reach. */
export type Patch = readonly { readonly knots: Ranges; readonly voxels: Ranges }[];

export interface SweeperSetup {
  readonly memory: WebAssembly.Memory;
  readonly plan: Plan;
  readonly shape: Triple;
  readonly voxels: number;
  /** Every knot, and the stiff places with the sweeps that each gets beside. */
  readonly whole: Patch;
  readonly patches: readonly { readonly patch: Patch; readonly sweeps: number }[];
  /** The share of a conditional's variance that is drawn. Tests set it wrong. */
  readonly temperature: number;
}

export interface Sweep {
  readonly chain: number;
  readonly key: Key;
}

/**
 * In a stiff place the components trade size along a narrow ridge. Overrelaxation (Adler 1981) sends
 * each knot to the far side of its conditional mean, which carries it along that ridge.
 */
const OVERRELAXATION = -0.9;

type KernelName = "setModel" | "setWorkspace" | "setKey" | "setBox" | "condition" | "update";

export class Sweeper {
  readonly #kernels: Record<KernelName, (...args: number[]) => void>;

  constructor(private readonly setup: SweeperSetup, private readonly thread: number) {
    const { memory, plan, shape, whole } = setup;
    const module = new WebAssembly.Module(Uint8Array.fromBase64(LOCAL_BASE64));
    const { exports } = new WebAssembly.Instance(module, { env: { memory } });
    this.#kernels = exports as Record<KernelName, () => void>;
    const { rowBytes, components, extents, precisions, pulls, knotRowsBytes } = plan;
    this.#kernels.setModel(
      ...[whole.length, shape[1], rowBytes, components, extents, precisions, pulls, knotRowsBytes],
    );
    this.#kernels.setWorkspace(...plan.workspaces[thread]);
  }

  /** Moves a chain, stores its draw, and returns its log posterior. */
  sweep({ chain, key }: Sweep): number {
    const { plan, whole, patches } = this.setup;
    this.#kernels.setKey(...key);
    this.#update(plan.states[chain], whole, 0);
    for (const { patch, sweeps } of patches) {
      for (let i = 0; i < sweeps; i++) this.#update(plan.states[chain], patch, OVERRELAXATION);
    }
    return this.#draw(chain);
  }

  #update(state: number, patch: Patch, memory: number): void {
    const fresh = Math.sqrt(this.setup.temperature * (1 - memory * memory));
    patch.forEach(({ knots, voxels }, k) => {
      this.#kernels.setBox(...voxels);
      this.#kernels.condition(state, k);
      this.#kernels.update(state, k, ...knots, memory, fresh);
    });
  }

  #draw(chain: number): number {
    const { memory: { buffer }, plan, shape, voxels } = this.setup;
    this.#kernels.setBox(...shape.flatMap((length) => [0, length]));
    this.#kernels.condition(plan.states[chain], -1);
    const [product, precisions, pulls] = [
      plan.workspaces[this.thread][0],
      plan.precisions,
      plan.pulls,
    ]
      .map((address) => new Float32Array(buffer, address, plan.fieldBytes / 4));
    const [units, draw] = [plan.units, plan.draws[chain]]
      .map((address) => new Float32Array(buffer, address, voxels));
    const cells = new Uint32Array(buffer, plan.cells, voxels);
    let logPosterior = 0;
    for (let i = 0; i < voxels; i++) {
      const cell = cells[i], value = product[cell];
      draw[i] = units[i] * value;
      logPosterior += value * (pulls[cell] - precisions[cell] * value / 2);
    }
    const knots = new Float32Array(buffer, plan.states[chain], plan.stateBytes / 4);
    for (let i = 0; i < knots.length; i++) logPosterior -= knots[i] * knots[i] / 2;
    return logPosterior;
  }
}
