/** The stage's reading of scans and keeping of finished parts, by which it resumes scan by scan. */
import { join } from "node:path";
import { releaseAfterReading } from "../../engine/release.ts";
import { DamagedRunError } from "../../errors.ts";
import { type ImageFile, readVolumes, type Volume } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { voxelCount } from "../../math/grid.ts";
import { createPause, type Pause } from "../../pause.ts";
import type { Hooks } from "../../stage.ts";
import { checksum, readCommitted, readSealed, seal } from "../../store/checksum.ts";
import { exists } from "../../store/disk.ts";
import { writeDurably } from "../../store/durable.ts";

export class Workshop {
  readonly pause: Pause;
  #buffer = new Float32Array(0);
  #done = 0;

  /** `total` is the most parts that there can be. */
  constructor(
    readonly folder: string,
    readonly images: ReadonlyMap<string, ImageFile>,
    readonly hooks: Hooks,
    readonly total: number,
  ) {
    this.pause = createPause(hooks.signal);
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

  /** A plain value, found now or by an attempt that was stopped. */
  async value<T>(name: string, find: () => Promise<T>): Promise<T> {
    const value = await this.#kept<T>(name) ?? await this.#keep(name, await find());
    this.#advance();
    return value;
  }

  /** The bytes of a file, made now or by an attempt that was stopped. */
  async file(name: string, make: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const [path, sum] = [join(this.folder, name), await this.#kept<number>(name)];
    let bytes = sum !== null && await exists(path) ? readCommitted(path) : null;
    if (bytes === null || checksum(bytes) !== sum) {
      await writeDurably(path, bytes = await make());
      await this.#keep(name, checksum(bytes));
    }
    this.#advance();
    return bytes;
  }

  #advance(): void {
    this.hooks.progress(++this.#done, this.total);
  }

  async #kept<T>(name: string): Promise<T | null> {
    const path = join(this.folder, `${name}.json`);
    try {
      return await exists(path) ? readSealed(path) as T : null;
    } catch (error) {
      if (error instanceof DamagedRunError) return null;
      throw error;
    }
  }

  async #keep<T>(name: string, value: T): Promise<T> {
    await writeDurably(join(this.folder, `${name}.json`), seal(value));
    return value;
  }
}
