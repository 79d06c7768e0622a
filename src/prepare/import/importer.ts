/** The two passes over a study's images: one settles the mask, and the next writes them. */
import { InputError, type Warn } from "../../errors.ts";
import { dimensions, fillsItsBox, voxelCount } from "../../math/grid.ts";
import type { ZarrWriter } from "../../store/zarr_folder.ts";
import { Background } from "./background.ts";
import { Layout } from "./chunks.ts";
import { firstOf, type ImageColumn, wasMoved } from "./columns.ts";
import type { Mask } from "./mask_image.ts";
import { countOf, indicesOf } from "../../math/morphology.ts";
import { matchScale, type Scaling, standardise, UNSCALED } from "./normalise.ts";
import { pick, sampleIndices } from "./intensities.ts";
import { describeSource, type Sources } from "./sources.ts";
import type { ImportOptions } from "./store.ts";
import { Survey } from "./census.ts";
import type { Stored } from "./progress.ts";
import { checkRange } from "./range.ts";
import { matchZeros, probe, type Probed } from "./zero.ts";

/** What both passes work with. */
export interface Context {
  readonly sources: Sources;
  readonly options: ImportOptions;
  /** Called after each image that is read. It may throw to stop the import. */
  readonly advance: () => void;
}

/** The outcome of the first pass. */
export interface Coverage extends Mask {
  /** The arrays of the columns in which blocks of zeros or background are missing data. */
  readonly padded: readonly string[];
}

/** Settles the mask, leaving out voxels that the scans or a predictor have in no image. */
export async function findCoverage(
  columns: readonly ImageColumn[],
  mask: Mask | null,
  { sources, options, advance }: Context,
  warn: Warn,
): Promise<Coverage> {
  const { shape } = sources.grid;
  const padded: string[] = [];
  for (const column of columns) {
    const region: Uint8Array = mask?.flags ?? new Uint8Array(voxelCount(shape)).fill(1);
    const survey: Survey = new Survey(shape, region, !mask, options.keepZeros ?? false);
    for await (const { values } of sources.each(column.placed)) {
      survey.add(values);
      advance();
    }
    if (!survey.zerosAreData()) padded.push(column.array);
    if (column.optional) continue;
    const name = `${describeSource(firstOf(column.images))} and the other images of its column`;
    const dropped = mask ? countOf(region) - countOf(survey.covered()) : 0;
    mask = mask ? { ...mask, flags: survey.covered() } : survey.automaticMask();
    if (survey.isFlat() || !mask.flags.includes(1)) {
      throw new InputError(
        `Cannot use ${name}: each is constant or missing throughout the mask. ` +
          "Check the images, and that the mask belongs to them.",
      );
    }
    // A brain that was found may reach a little past the field of view, which is no news.
    if (dropped === 0 || (column === columns[0] && options.mask === undefined)) continue;
    warn(`${dropped} voxels of the mask are left out: ${name} all lack them.`);
  }
  return { ...mask!, padded };
}

/** Normalises images and writes them within a mask. */
export class Importer {
  readonly layout: Layout;
  readonly #context: Context;
  readonly #voxels: Uint32Array;
  /** The voxels that normalisation looks at. */
  readonly #probes: Uint32Array;
  readonly #whiteMatter: Uint32Array | null;
  readonly #background: Background;
  readonly #couldHoldHead: boolean;
  readonly #masked: Float32Array;

  constructor(context: Context, readonly coverage: Coverage, whiteMatter: Mask | null) {
    const { grid } = context.sources;
    const voxels = indicesOf(coverage.flags);
    const region = whiteMatter?.flags.map((flag, i) => flag | coverage.flags[i]) ?? coverage.flags;
    this.layout = new Layout({ grid, voxels });
    this.#context = context;
    this.#voxels = voxels;
    this.#probes = sampleIndices(voxels.length).map((index) => voxels[index]);
    this.#whiteMatter = whiteMatter && indicesOf(whiteMatter.flags);
    this.#background = new Background(grid.shape, region);
    this.#couldHoldHead = dimensions(grid.shape) > 1 && !fillsItsBox({ grid, voxels });
    this.#masked = new Float32Array(voxels.length);
  }

  /** Writes the images that `stored` lacks, and notes each there before it yields. */
  async *write(
    writer: ZarrWriter,
    column: ImageColumn,
    stored: (Stored | null)[],
  ): AsyncGenerator<void> {
    const { sources, options } = this.#context;
    const array = await writer.array(column.array, this.layout.spec(column.images.length));
    for (const [row, image] of column.images.entries()) {
      if (image || stored[row]) continue;
      await this.layout.write(array, row, this.#masked.fill(NaN));
      stored[row] = { scaling: UNSCALED, missing: this.#voxels.length, warnings: [] };
    }
    if (stored.every(Boolean)) return;
    const first = firstOf(column.placed);
    const reference = this.#probe(column, await sources.one(first));
    const wanted = column.placed.map((image, row) => stored[row] ? null : image);
    for await (const { index, values } of sources.each(wanted)) {
      const [name, warnings] = [describeSource(column.images[index]!), new Array<string>()];
      if (!wasMoved(column, index) && !options.keepZeros) {
        const [{ shape }, dtype] = [sources.grid, sources.dtypeOf(wanted[index]!.path)];
        const isAnalysed = (voxel: number): boolean => this.coverage.flags[voxel] === 1;
        checkRange({ name, dtype, shape, values, isAnalysed }, (text) => warnings.push(text));
      }
      const scan = this.#probe(column, values);
      const matched = wanted[index] === first ? null : matchZeros(scan, reference);
      const scaling = options.normalise === "median"
        ? matched ?? matchScale(scan.values, reference.values)
        : this.#ownScaling(values, name);
      const missing = gather(values, this.#voxels, scaling, this.#masked);
      if (missing === this.#voxels.length) {
        throw new InputError(
          `Cannot use ${name}: it has no data inside the mask, only NaN, zeros or background. ` +
            "Check its registration, or remove its row.",
        );
      }
      await this.layout.write(array, index, this.#masked);
      stored[index] = { scaling, missing, ...(matched && { zero: reference.zero }), warnings };
      yield;
    }
  }

  /** Erases the padding, and takes the values that normalisation compares. */
  #probe({ array, visits }: ImageColumn, volume: Float32Array): Probed {
    const { padded, flags } = this.coverage;
    if (padded.includes(array)) this.#background.erasePadding(volume);
    return visits && this.#couldHoldHead
      ? probe(volume, this.#probes, flags)
      : { values: pick(volume, this.#probes), zero: 0, guessed: false };
  }

  #ownScaling(volume: Float32Array, name: string): Scaling {
    if (!this.#whiteMatter) return UNSCALED;
    const scaling = standardise(pick(volume, this.#whiteMatter));
    if (scaling) return scaling;
    throw new InputError(
      `Cannot normalise ${name}: it is missing or constant within the white-matter mask ` +
        `${this.#context.options.whiteMatter}. Check that mask, or normalise by the median.`,
    );
  }
}

/** Scales a volume's mask voxels into a masked vector, and returns how many are missing. */
function gather(
  values: Float32Array,
  voxels: Uint32Array,
  { offset, gain }: Scaling,
  into: Float32Array,
): number {
  let missing = 0;
  for (let i = 0; i < voxels.length; i++) {
    into[i] = offset + gain * values[voxels[i]];
    if (Number.isFinite(into[i])) continue;
    // NaN has many bit patterns, and the stored bytes must not depend on which the file had.
    into[i] = NaN;
    missing++;
  }
  return missing;
}
