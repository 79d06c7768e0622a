/** A lane takes one chain at a time through some sweeps, on this thread or on another. */
import { Random } from "../math/random.ts";
import type { Pause } from "../pause.ts";
import { type ChainState, type Sampler, sweep } from "../sampler/chain.ts";
import type { Settings } from "../model/settings.ts";
import type { Draw } from "../store/draws.ts";

/** The sweeps of one chain from where its state is, up to but without `end`. */
export interface Stretch {
  readonly chain: number;
  readonly end: number;
}

/**
 * Each draw goes to `keep`, in order, and is valid until that has resolved. If the lane is stopped,
 * the state is where it stopped, and every draw up to there has been kept.
 */
export type Lane = (
  state: ChainState,
  stretch: Stretch,
  keep: (draw: Draw) => void | Promise<void>,
) => Promise<void>;

/** The lane of the thread that calls it. */
export function ownLane(
  sampler: Sampler,
  { seed, warmup }: Pick<Settings, "seed" | "warmup">,
  pause: Pause,
): Lane {
  return async (state, { chain, end }, keep) => {
    while (state.iteration < end) {
      await sweep(sampler, state, Random.seeded(seed).for(chain), pause);
      if (state.iteration > warmup) await keep(sampler.draw(state));
    }
  };
}
