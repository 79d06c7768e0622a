/** Lets long computations hear signals. */
import { setImmediate } from "node:timers/promises";
import { StoppedError } from "./errors.ts";

/** Awaited wherever work can be abandoned. It throws StoppedError once asked to stop. */
export type Pause = () => Promise<void>;

const LONGEST_DEAF_MS = 50;

/** For work that turns the event loop by itself, as writing files does. */
export function stopIfAsked(signal?: AbortSignal): void {
  if (signal?.aborted) throw new StoppedError("Stopped on request.");
}

/** Gives signal handlers a turn of the event loop, and stops if one of them asked for that. */
export async function hearSignals(signal?: AbortSignal): Promise<void> {
  await setImmediate();
  stopIfAsked(signal);
}

/** A pause that now and then does a chore and turns the event loop, so that signal handlers run. */
export function createPause(signal?: AbortSignal, chore?: () => void): Pause {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > LONGEST_DEAF_MS) {
      chore?.();
      await setImmediate();
      last = performance.now();
    }
    stopIfAsked(signal);
  };
}
