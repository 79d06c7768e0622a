/** Runs a run's stages in order, and skips those whose committed output is still current. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { releaseMemory } from "../engine/release.ts";
import { DamagedRunError } from "../errors.ts";
import { stopIfAsked } from "../pause.ts";
import { type Hooks, type Stage, type StageName, WORK } from "../stage.ts";
import { readVersioned, RUN_FORMAT } from "../store/checkpoint_group.ts";
import { seal } from "../store/checksum.ts";
import { exists } from "../store/disk.ts";
import { removeDurably, writeDurably } from "../store/durable.ts";
import { type RuntimeOptions, warnerOf } from "./options.ts";
import { FILES, type RunRecord } from "./record.ts";
import { reserve, spareBytes, threadBudget } from "./resources.ts";

/** A stage's key is a hash of its settings and of the key before it. The first follows the inputs. */
type Keys = Partial<Record<StageName, string>>;

export class Runner {
  /** The keys of the stages passed so far. */
  readonly #keys: Keys = {};
  #last: string;

  /**
   * With `runtime`, it makes what is missing or stale, and its caller holds the run's lock. Without,
   * it only opens: draws depend on these outputs, or another process may be writing.
   */
  constructor(
    readonly folder: string,
    readonly record: RunRecord,
    readonly runtime: RuntimeOptions | null = null,
  ) {
    this.#last = record.digest ?? "";
  }

  async stage<Input, Output>(stage: Stage<Input, Output>, input: Input): Promise<Output> {
    const path = join(this.folder, stage.output);
    const described = JSON.stringify([this.#last, stage.name, stage.settings(input)]);
    this.#keys[stage.name] = this.#last = createHash("sha256").update(described).digest("hex");
    if (this.runtime) await this.#update(stage, input, path, this.runtime);
    else if (!(await exists(path))) {
      throw new DamagedRunError(`${path} is missing. Restore it from a copy, or start a new run.`);
    }
    return await stage.open(input, path);
  }

  /** A key is recorded after its stale output is gone, so an output is always that of its key. */
  async #update<Input>(
    stage: Stage<Input, unknown>,
    input: Input,
    path: string,
    runtime: RuntimeOptions,
  ): Promise<void> {
    const file = join(this.folder, FILES.stages);
    // Format 1 has no keys. Its outputs are current up to the first that has to be made.
    const stored = await exists(file) ? readVersioned<{ keys: Keys }>(file).keys : null;
    const known = stored?.[stage.name] === this.#last;
    const keyless = !stored && this.record.digest === undefined;
    if ((known || keyless) && await exists(path)) return await discardWork(path);
    stopIfAsked(runtime.signal);
    if (!known) {
      if (await exists(path)) {
        runtime.onNote?.(`Making ${stage.output} again: its inputs or settings have changed.`);
      }
      await removeDurably(path);
      await discardWork(path);
      await writeDurably(file, seal({ format: RUN_FORMAT, keys: this.#keys }));
    }
    await stage.make(input, path, hooksOf(stage.name, runtime));
    await discardWork(path);
    await releaseMemory();
  }
}

function discardWork(path: string): Promise<void> {
  return removeDurably(path + WORK);
}

export function hooksOf(stage: StageName, runtime: RuntimeOptions): Hooks {
  return {
    warn: warnerOf(runtime),
    signal: runtime.signal,
    threads: threadBudget(runtime),
    memory: spareBytes(runtime),
    progress: (done, total) => runtime.onProgress?.({ stage, done, total }),
    reserve: (bytes) => reserve(bytes, runtime),
  };
}
