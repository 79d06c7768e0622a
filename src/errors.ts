/** The failures that callers tell apart. Each has an exit status of its own. */

/** Bad input or usage (exit status 2). The message names the file, the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** The work was asked to stop, and what it had committed can be resumed (exit status 75). */
export class StoppedError extends Error {
  override readonly name = "StoppedError";
}

/** A file in a run folder is missing or differs from what was committed (exit status 1). */
export class DamagedRunError extends Error {
  override readonly name = "DamagedRunError";
}

/** Receives a warning, as one or more whole sentences. */
export type Warn = (message: string) => void;
