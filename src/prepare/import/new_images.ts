/** Reads new images as a run's own were imported: on its grid, in its mask and on its scale. */
import { InputError, type Warn } from "../../errors.ts";
import { align, realign } from "../../formats/alignment.ts";
import { openImage } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { voxelCount } from "../../math/grid.ts";
import type { ReadImage } from "../../model/data.ts";
import type { ScanStore } from "./stage.ts";
import { Background } from "./background.ts";
import { placeMask } from "./place_mask.ts";
import { indicesOf } from "../../math/morphology.ts";
import { matchScale, type Scaling, standardise, UNSCALED } from "./normalise.ts";
import { pick, sampleIndices } from "./intensities.ts";
import { describeSource, Sources } from "./sources.ts";

type Normaliser = (volume: Float32Array) => Scaling | null;

/** The run's own images of the same column. */
export interface Imported {
  readonly read: ReadImage;
  readonly scaling: readonly Scaling[];
}

/** Where zeros are data, as in lesion maps, nearly every image has blocks of them. */
const ROWS_EXAMINED = 5;

async function normaliser(
  { options, space: { grid, voxels } }: ScanStore,
  imported: Imported,
  warn: Warn,
): Promise<Normaliser> {
  if (options.normalise === "none") return () => UNSCALED;
  if (options.whiteMatter === undefined) {
    const [first, sample] = [new Float32Array(voxels.length), sampleIndices(voxels.length)];
    await imported.read(0, first);
    const [reference, probes] = [pick(first, sample), sample.map((index) => voxels[index])];
    return (volume) => matchScale(pick(volume, probes), reference);
  }
  const { whiteMatter: path, trustGrid } = options;
  const own = (await openImage(path)).grid;
  const trusted = trustGrid && own.shape.every((size, axis) => size === grid.shape[axis]);
  // The run's first scan may be gone, so the mask stands for its own space.
  const mask = await placeMask(path, path, trusted ? own : grid, trustGrid, warn);
  const probes = indicesOf(mask.flags);
  return (volume) => standardise(pick(volume, probes));
}

/** Makes blocks of zeros missing, unless the run's own images show that it took them as data. */
async function paddingEraser(
  { options, study, space: { grid, voxels } }: ScanStore,
  { read, scaling }: Imported,
): Promise<(volume: Float32Array) => void> {
  if (options.keepZeros) return () => {};
  const region = new Uint8Array(voxelCount(grid.shape));
  for (const voxel of voxels) region[voxel] = 1;
  const background = new Background(grid.shape, region);
  const [own, volume] = [new Float32Array(voxels.length), new Float32Array(region.length)];
  for (let row = 0; row < Math.min(ROWS_EXAMINED, study.rows.length); row++) {
    await read(row, own);
    const zero = Math.fround(scaling[row].offset);
    volume.fill(NaN);
    voxels.forEach((voxel, i) => volume[voxel] = own[i] === zero ? 0 : NaN);
    background.erasePadding(volume);
    if (voxels.some((voxel, i) => own[i] === zero && volume[voxel] !== 0)) return () => {};
  }
  return (volume) => background.erasePadding(volume);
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
  imported: Imported,
  warn: Warn,
): Promise<{ read: ReadImage } & AsyncDisposable> {
  const { space: { grid, voxels }, options: { trustGrid } } = store;
  const sources = await Sources.open(images, trustGrid, warn);
  const place = aligner(sources, images[0].path, { grid, trustGrid }, warn);
  const scalingOf = await normaliser(store, imported, warn);
  const erasePadding = await paddingEraser(store, imported);
  const volumes = new Cursor(sources, images);
  return {
    async read(row, into): Promise<void> {
      const volume = place(await volumes.seek(row));
      erasePadding(volume);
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
