/** The stage's reading of scans and keeping of finished parts, by which it resumes scan by scan. */
import { releaseAfterReading } from "../../engine/release.ts";
import { type ImageFile, readVolumes, type Volume } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { voxelCount } from "../../math/grid.ts";
import { createPause, type Pause } from "../../pause.ts";
import type { Hooks } from "../../stage.ts";
import { FolderWriter } from "../../store/checked_folder.ts";

/** The values that have been found, by name. */
type Found = Record<string, unknown>;

/** Parts that are finished sooner than this after a save wait for the next. */
const SAVE_EVERY_MS = 500;

export class Workshop {
  readonly pause: Pause;
  #buffer = new Float32Array(0);
  #done = 0;
  #saved = performance.now();

  private constructor(
    readonly images: ReadonlyMap<string, ImageFile>,
    private readonly writer: FolderWriter,
    private readonly found: Found,
    private readonly hooks: Hooks,
    private readonly total: number,
  ) {
    this.pause = createPause(hooks.signal);
  }

  /** Takes up what an earlier attempt at this folder saved. There are at most `total` parts. */
  static async open(
    path: string,
    images: ReadonlyMap<string, ImageFile>,
    hooks: Hooks,
    total: number,
  ): Promise<Workshop> {
    const { writer, state } = await FolderWriter.resume<Found>(path);
    return new Workshop(images, writer, state ?? {}, hooks, total);
  }

  /** Reads a volume, which may be changed and which the next read overwrites. */
  async read({ path, volume }: ImageSource): Promise<Volume> {
    await this.pause();
    const image = this.images.get(path)!;
    const length = voxelCount(image.grid.shape);
    releaseAfterReading(8 * length);
    if (this.#buffer.length < length) this.#buffer = new Float32Array(length);
    let index = 0;
    for await (const values of readVolumes(image, this.#buffer.subarray(0, length))) {
      if (index++ === (volume ?? 0)) return { grid: image.grid, values };
    }
    throw new RangeError(`${path} has no volume ${volume}.`);
  }

  /** A plain value, found now or by an earlier attempt. It counts as this many parts. */
  async value<T>(name: string, find: () => Promise<T>, parts = 1): Promise<T> {
    this.found[name] ??= await find();
    await this.#advance(parts);
    return this.found[name] as T;
  }

  /** Makes a file of the folder, unless an earlier attempt did. */
  async file(name: string, make: () => Promise<Uint8Array>): Promise<void> {
    if (!this.writer.has(name)) await this.writer.write(name, await make());
    await this.#advance(1);
  }

  async save(): Promise<void> {
    await this.writer.save(this.found);
    this.#saved = performance.now();
  }

  /** Adds a last file, and makes the folder visible. */
  async commit(name: string, text: string): Promise<void> {
    await this.writer.write(name, new TextEncoder().encode(text));
    await this.writer.commit();
    if (this.#done > 0 && this.#done < this.total) this.hooks.progress(this.total, this.total);
  }

  async #advance(parts: number): Promise<void> {
    if (performance.now() - this.#saved > SAVE_EVERY_MS) await this.save();
    this.hooks.progress(this.#done += parts, this.total);
  }
}
