/** What a run needs of a sampler, and the loop that every sampler's sweep goes through. */
import type { Engine } from "../engine/engine.ts";
import { imageView, spectrumView } from "../engine/exchange.ts";
import type { Field } from "../engine/program.ts";
import type { Random } from "../math/random.ts";
import type { Pause } from "../pause.ts";
import type { ArraySink, ArraySource } from "../store/checkpoint_group.ts";
import type { Draw, DrawLayout } from "../store/draws.ts";

/** A chain's state is one plain value: JSON, whose leaves may also be typed arrays and fields. */
export interface ChainState {
  /** Sweeps completed, warm-up included. */
  iteration: number;
  /** Updates completed within the current sweep. */
  update: number;
  /** The last sweep's `sample_stats`. Progress shows `step_size` and `acceptance_rate`. */
  stats: Record<string, number>;
}

/**
 * One update of a sweep, which leaves the posterior invariant. It changes the state only after its
 * last pause, so that a chain stopped at any pause can be checkpointed and gives the same bits.
 */
export interface Update {
  /** Names its stream of random numbers, and so is unique within the sweep. */
  readonly name: string;
  run(random: Random, pause: Pause): void | Promise<void>;
}

export interface Sampler<State extends ChainState = ChainState> extends Disposable {
  readonly variables: Omit<DrawLayout, "chains">;
  /** How many chains can be swept at once, if more than one. */
  readonly concurrency?: number;
  /** A state with all its arrays in place, for its first sweep or a checkpoint to fill. */
  createState(): State;
  /** The updates of the state's next sweep. The first sweep begins by finding a start. */
  updates(state: State): Update[];
  /** The state in the user's units. Its arrays are valid until the sampler is used again. */
  draw(state: State): Draw;
}

/** Finishes the state's current sweep. `random` is the chain's own stream. */
export async function sweep<State extends ChainState>(
  sampler: Sampler<State>,
  state: State,
  random: Random,
  pause: Pause,
): Promise<void> {
  const updates = sampler.updates(state);
  for (; state.update < updates.length; state.update++) {
    await pause();
    const { name, run } = updates[state.update];
    await run(random.for(state.iteration).for(name), pause);
  }
  state.iteration++;
  state.update = 0;
}

/** A field that is part of a state, and so knows how to be checkpointed. */
export class StateField implements Field {
  readonly kind = "field";
  readonly spilled: boolean;
  readonly location: number;
  readonly array: ArraySource & ArraySink;

  constructor(engine: Engine, holds: "image" | "spectrum") {
    ({ spilled: this.spilled, location: this.location } = engine.field());
    const view = (holds === "image" ? imageView : spectrumView)(engine, this);
    this.array = { dtype: "float32", ...view };
  }
}
