/** Reads new images as a run's own were imported: on its grid, in its mask and on its scale. */
import { InputError, type Warn } from "../../errors.ts";
import { align, realign } from "../../formats/alignment.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { voxelCount } from "../../math/grid.ts";
import type { ReadImage } from "../../model/data.ts";
import type { ScanStore } from "./stage.ts";
import { readMask } from "./mask_image.ts";
import { indicesOf } from "../../math/morphology.ts";
import { matchScale, type Scaling, standardise, UNSCALED } from "./normalise.ts";
import { pick, sampleIndices } from "./intensities.ts";
import { describeSource, Sources } from "./sources.ts";

type Normaliser = (volume: Float32Array) => Scaling | null;

/** `imported` reads the run's own images of the same column. */
async function normaliser(
  { options, space: { grid, voxels } }: ScanStore,
  imported: ReadImage,
  warn: Warn,
): Promise<Normaliser> {
  if (options.normalise === "none") return () => UNSCALED;
  if (options.whiteMatter === undefined) {
    const [first, sample] = [new Float32Array(voxels.length), sampleIndices(voxels.length)];
    await imported(0, first);
    const [reference, probes] = [pick(first, sample), sample.map((index) => voxels[index])];
    return (volume) => matchScale(pick(volume, probes), reference);
  }
  const path = options.whiteMatter;
  const sources = await Sources.open([{ path, volume: null }], options.trustGrid, warn);
  const flags = Float32Array.from((await readMask(sources, path)).flags);
  const probes = indicesOf(
    Uint8Array.from(aligner(sources, path, { grid, ...options }, warn)(flags)),
  );
  return (volume) => standardise(pick(volume, probes));
}

/** Moves volumes from the sources' grid to the run's. */
function aligner(
  sources: Sources,
  path: string,
  { grid, trustGrid }: { grid: Sources["grid"]; trustGrid: boolean },
  warn: Warn,
): (volume: Float32Array) => Float32Array {
  const alignment = align({ path, grid: sources.grid }, { path: "the run", grid }, trustGrid, warn);
  if (!alignment) return (volume) => volume;
  const aligned = new Float32Array(voxelCount(grid.shape));
  return (volume) => (realign(alignment, volume, grid.shape, aligned), aligned);
}

/** One column of new images. Rows that are read in order take one pass over a 4-D file. */
export async function openNewImages(
  store: ScanStore,
  images: readonly ImageSource[],
  imported: ReadImage,
  warn: Warn,
): Promise<{ read: ReadImage } & AsyncDisposable> {
  const { space: { grid, voxels }, options: { trustGrid } } = store;
  const sources = await Sources.open(images, trustGrid, warn);
  const place = aligner(sources, images[0].path, { grid, trustGrid }, warn);
  const scalingOf = await normaliser(store, imported, warn);
  const volumes = new Cursor(sources, images);
  return {
    async read(row, into): Promise<void> {
      const volume = place(await volumes.seek(row));
      const { offset, gain } = scalingOf(volume) ?? { offset: NaN, gain: NaN };
      voxels.forEach((voxel, i) => into[i] = offset + gain * volume[voxel]);
      if (into.some(Number.isFinite)) return;
      throw new InputError(
        `Cannot use ${describeSource(images[row])}: it has no usable data inside the run's mask. ` +
          "Check its registration, or remove its row.",
      );
    },
    [Symbol.asyncDispose]: () => volumes.close(),
  };
}

/** Keeps its place in the file that it read last. */
class Cursor {
  #ahead = new Set<number>();
  #rows: number[] = [];
  #volumes: ReturnType<Sources["each"]> | undefined;

  constructor(private readonly sources: Sources, private readonly images: readonly ImageSource[]) {}

  async seek(row: number): Promise<Float32Array> {
    const { images } = this;
    if (!this.#ahead.has(row)) {
      await this.close();
      this.#rows = [...images.keys()].filter((other) => images[other].path === images[row].path);
      this.#ahead = new Set(this.#rows);
      this.#volumes = this.sources.each(this.#rows.map((own) => images[own]));
    }
    while (true) {
      const { index, values } = (await this.#volumes!.next()).value;
      this.#ahead.delete(this.#rows[index]);
      if (this.#rows[index] === row) return values;
    }
  }

  async close(): Promise<void> {
    await this.#volumes?.return(undefined);
  }
}
