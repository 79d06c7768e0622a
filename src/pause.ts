/** Lets long computations hear signals. */
import { setImmediate } from "node:timers/promises";
import { StoppedError } from "./errors.ts";

/** Awaited wherever work can be abandoned. It throws StoppedError once asked to stop. */
export type Pause = () => Promise<void>;

const LONGEST_DEAF_MS = 50;

/** A pause that turns the event loop now and then, which is when signal handlers run. */
export function createPause(signal?: AbortSignal): Pause {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > LONGEST_DEAF_MS) {
      await setImmediate();
      last = performance.now();
    }
    if (signal?.aborted) throw new StoppedError("Stopped on request.");
  };
}
