/** A stage is a named step from committed inputs to one committed output. */
import type { Warn } from "./errors.ts";

export type StageName = "register" | "mask" | "import" | "correct" | "fuse" | "look";

/** All that a stage sees of the run that it is part of. */
export interface Hooks {
  readonly warn: Warn;
  /** Once it is aborted, the stage throws StoppedError at its next pause. */
  readonly signal?: AbortSignal;
  /** The threads that it may use. Their number must not change its output. */
  readonly threads: number;
  /** The bytes that it may hold, beyond what the runtime itself takes. */
  readonly memory: number;
  progress(done: number, total: number): void;
  /** Throws an InputError that names the least `--memory`, unless it may hold this many bytes. */
  reserve(bytes: number): void;
}

export interface Stage<Input, Output> {
  readonly name: StageName;
  /** The name of its file or folder in a run. */
  readonly output: string;
  /** As JSON, what the output depends on beside the scans' bytes and the earlier stages. */
  settings(input: Input): unknown;
  /**
   * Commits the output at `path`, where nothing is until all of it is. The same input gives the same
   * bytes. Work that a stopped attempt left at `path` + ".work" was done for this same input.
   */
  make(input: Input, path: string, hooks: Hooks): Promise<void>;
  /** Opens a committed output. It reads nothing outside the run, and changes nothing. */
  open(input: Input, path: string): Promise<Output>;
}

/** Ends the name of the folder in which a stage keeps its finished parts until it commits. */
export const WORK = ".work";
