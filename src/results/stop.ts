/** Lets long summaries be interrupted. */
import { setImmediate } from "node:timers/promises";
import { StoppedError } from "../errors.ts";

/** Gives signal handlers a turn of the event loop, and throws if one of them asked to stop. */
export async function stopIfAsked(signal?: AbortSignal): Promise<void> {
  await setImmediate();
  if (signal?.aborted) throw new StoppedError("Stopped while summarising. Resume to finish.");
}
