/** The image files of a study: their headers, their checksums, and their volumes on one grid. */
import { createHash } from "node:crypto";
import type { Warn } from "../../errors.ts";
import { align, type Alignment, realign } from "../../formats/alignment.ts";
import { explainFailure, unreadable } from "../../formats/files.ts";
import { type ImageFile, openImage, readVolumes, requireOneVolume } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Grid, voxelCount } from "../../math/grid.ts";

/** A file that was read. */
export interface InputFile {
  readonly path: string;
  readonly bytes: number;
  readonly sha256: string;
}

/** Reads images on the grid of the first, through buffers that it reuses. */
export class Sources {
  readonly grid: Grid;
  readonly #first: ImageFile;
  readonly #images = new Map<string, { image: ImageFile; alignment: Alignment }>();
  #volume = new Float32Array(0);
  #unaligned = new Float32Array(0);

  private constructor(first: ImageFile) {
    this.#first = first;
    this.grid = first.grid;
  }

  /** Checks every header and grid, before any volume is read. */
  static async open(all: readonly ImageSource[], trustGrid: boolean, warn: Warn): Promise<Sources> {
    const sources = new Sources(await openImage(all[0].path));
    for (const [path, uses] of Map.groupBy(all, (source) => source.path)) {
      const image = await openImage(path, warn);
      if (uses.some(({ volume }) => volume === null)) requireOneVolume(image);
      sources.#images.set(path, {
        image,
        alignment: align(image, sources.#first, trustGrid, warn),
      });
    }
    return sources;
  }

  /** NumPy's name for the type that a file stores. */
  dtypeOf(path: string): string {
    return this.#images.get(path)!.image.dtype;
  }

  /** Whether an image's field of view is larger than the grid. */
  overhangs(path: string): boolean {
    return voxelCount(this.#images.get(path)!.image.grid.shape) > voxelCount(this.grid.shape);
  }

  /**
   * Goes through each file once, so the indices into `sources` come in the files' order. `values`
   * has NaN for what is not finite or not in view, may be changed, and is overwritten by the next.
   * It passes over nulls.
   */
  async *each(
    sources: readonly (ImageSource | null)[],
  ): AsyncGenerator<{ index: number; values: Float32Array }> {
    for (const [path, indices] of Map.groupBy(sources.keys(), (index) => sources[index]?.path)) {
      if (path === undefined) continue;
      const { image, alignment } = this.#images.get(path)!;
      const wanted = Map.groupBy(indices, (index) => sources[index]!.volume ?? 0);
      // A volume that several rows use has to be kept apart from the one they may change.
      const direct = alignment === null && wanted.size === indices.length;
      const values = this.#output();
      let volume = 0;
      for await (const stored of readVolumes(image, direct ? values : this.#input(image))) {
        for (const index of wanted.get(volume++) ?? []) {
          if (alignment) realign(alignment, stored, this.grid.shape, values);
          else if (!direct) values.set(stored);
          dropInfinities(values);
          yield { index, values };
        }
      }
    }
  }

  /** Reads one volume, which the next read overwrites. */
  async one(source: ImageSource): Promise<Float32Array> {
    for await (const { values } of this.each([source])) return values;
    throw new RangeError(`${source.path} has no volume ${source.volume}.`);
  }

  #output(): Float32Array {
    if (this.#volume.length === 0) this.#volume = new Float32Array(voxelCount(this.grid.shape));
    return this.#volume;
  }

  #input({ grid }: ImageFile): Float32Array {
    const length = voxelCount(grid.shape);
    if (this.#unaligned.length < length) this.#unaligned = new Float32Array(length);
    return this.#unaligned.subarray(0, length);
  }
}

function dropInfinities(values: Float32Array): void {
  for (let i = 0; i < values.length; i++) if (Math.abs(values[i]) === Infinity) values[i] = NaN;
}

/** Identifies images by their content, reading each file once. */
export class Checksums {
  /** Every file read so far. */
  readonly inputs: InputFile[] = [];
  readonly #digests = new Map<string, string>();
  readonly #buffer = new Uint8Array(2 ** 18);

  /** Text that changes with the bytes of the image and with the volume, but not with the path. */
  async of({ path, volume }: ImageSource): Promise<string> {
    if (!this.#digests.has(path)) this.#digests.set(path, await this.#digest(path));
    return `${this.#digests.get(path)}:${volume ?? 0}`;
  }

  async #digest(path: string): Promise<string> {
    const { files, privateNames } = await openImage(path);
    const inputs: InputFile[] = [];
    for (const file of files) {
      inputs.push(
        await this.#hash(file).catch((error) => {
          throw privateNames
            ? unreadable(path, "one of its DICOM files cannot be read.")
            : explainFailure(file, error);
        }),
      );
    }
    const sums = inputs.map(({ sha256 }) => sha256);
    const sha256 = createHash("sha256").update((privateNames ? sums.sort() : sums).join(""))
      .digest("hex");
    const bytes = inputs.reduce((sum, input) => sum + input.bytes, 0);
    for (const input of privateNames ? [{ path, bytes, sha256 }] : inputs) this.inputs.push(input);
    return sha256;
  }

  async #hash(path: string): Promise<InputFile> {
    const hash = createHash("sha256");
    using file = await Deno.open(path);
    let bytes = 0;
    for (let count; (count = await file.read(this.#buffer)) !== null; bytes += count) {
      hash.update(this.#buffer.subarray(0, count));
    }
    return { path, bytes, sha256: hash.digest("hex") };
  }
}

/** A scan's name for a message. */
export function describeSource({ path, volume }: ImageSource): string {
  return volume === null ? path : `volume ${volume} of ${path}`;
}
