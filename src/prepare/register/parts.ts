/** Keeps the stage's finished parts, by which it resumes scan by scan and shows its progress. */
import type { Hooks } from "../../stage.ts";
import { FolderWriter } from "../../store/checked_folder.ts";

/** The values that have been found, by name. */
type Found = Record<string, unknown>;

/** Parts that are finished sooner than this after a save wait for the next. */
const SAVE_EVERY_MS = 500;

/** Several parts may be under way at once. */
export class Parts {
  #done = 0;
  #saved = performance.now();
  /** The writer does one thing at a time. After a failure it does no more. */
  #turn: Promise<void> = Promise.resolve();

  private constructor(
    private readonly writer: FolderWriter,
    private readonly found: Found,
    private readonly hooks: Hooks,
    private readonly total: number,
  ) {}

  /** Takes up what an earlier attempt at this folder saved. There are at most `total` parts. */
  static async open(path: string, hooks: Hooks, total: number): Promise<Parts> {
    const { writer, state } = await FolderWriter.resume<Found>(path);
    return new Parts(writer, state ?? {}, hooks, total);
  }

  /** A plain value, found now or by an earlier attempt. It counts as this many parts. */
  async value<T>(name: string, find: () => Promise<T>, parts = 1): Promise<T> {
    this.found[name] ??= await find();
    await this.#advance(parts);
    return this.found[name] as T;
  }

  /** Makes a file of the folder, unless an earlier attempt did. */
  async file(name: string, make: () => Promise<Uint8Array>): Promise<void> {
    if (!this.writer.has(name)) {
      const bytes = await make();
      await this.#inTurn(() => this.writer.write(name, bytes));
    }
    await this.#advance(1);
  }

  async save(): Promise<void> {
    await this.#inTurn(() => this.writer.save(this.found));
    this.#saved = performance.now();
  }

  /** Adds a last file, and makes the folder visible. */
  async commit(name: string, text: string): Promise<void> {
    await this.writer.write(name, new TextEncoder().encode(text));
    await this.writer.commit();
    if (this.#done > 0 && this.#done < this.total) this.hooks.progress(this.total, this.total);
  }

  #inTurn(change: () => Promise<void>): Promise<void> {
    return this.#turn = this.#turn.then(change);
  }

  async #advance(parts: number): Promise<void> {
    if (performance.now() - this.#saved > SAVE_EVERY_MS) await this.save();
    this.hooks.progress(this.#done += parts, this.total);
  }
}
