/** The two passes over a study's images: one settles the mask, and the next writes them. */
import { InputError, type Warn } from "../../errors.ts";
import { voxelCount } from "../../math/grid.ts";
import type { ZarrWriter } from "../../store/zarr_folder.ts";
import { Background } from "./background.ts";
import { Layout } from "./chunks.ts";
import { firstOf, type ImageColumn } from "./columns.ts";
import type { Mask } from "./mask_image.ts";
import { countOf, indicesOf } from "../../math/morphology.ts";
import { matchScale, type Scaling, standardise, UNSCALED } from "./normalise.ts";
import { pick, sampleIndices } from "./intensities.ts";
import { describeSource, type Sources } from "./sources.ts";
import type { ColumnSummary, ImportOptions } from "./store.ts";
import { Survey } from "./census.ts";

/** What both passes work with. */
export interface Context {
  readonly sources: Sources;
  readonly options: ImportOptions;
  readonly warn: Warn;
  /** Called after each image of each pass. It may throw to stop the import. */
  readonly advance: () => void;
}

/** The outcome of the first pass. */
export interface Coverage extends Mask {
  /** The columns in which blocks of zeros or background are missing data. */
  readonly padded: ReadonlySet<ImageColumn>;
}

/** Settles the mask, leaving out voxels that the scans or a predictor have in no image. */
export async function findCoverage(
  columns: readonly ImageColumn[],
  mask: Mask | null,
  { sources, options, warn, advance }: Context,
): Promise<Coverage> {
  const { shape } = sources.grid;
  const padded = new Set<ImageColumn>();
  for (const column of columns) {
    const region: Uint8Array = mask?.flags ?? new Uint8Array(voxelCount(shape)).fill(1);
    const survey: Survey = new Survey(shape, region, !mask, options.keepZeros ?? false);
    for await (const { values } of sources.each(column.placed)) {
      survey.add(values);
      advance();
    }
    if (!survey.zerosAreData()) padded.add(column);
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
    if (dropped > 0) warn(`${dropped} voxels of the mask are left out: ${name} all lack them.`);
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
  readonly #background: Background;
  readonly #masked: Float32Array;

  constructor(context: Context, readonly coverage: Coverage, whiteMatter: Mask | null) {
    const { grid } = context.sources;
    const voxels = indicesOf(coverage.flags);
    const region = whiteMatter?.flags.map((flag, i) => flag | coverage.flags[i]) ?? coverage.flags;
    this.layout = new Layout({ grid, voxels });
    this.#context = context;
    this.#voxels = voxels;
    this.#probes = whiteMatter
      ? indicesOf(whiteMatter.flags)
      : sampleIndices(voxels.length).map((index) => voxels[index]);
    this.#background = new Background(grid.shape, region);
    this.#masked = new Float32Array(voxels.length);
  }

  async write(writer: ZarrWriter, column: ImageColumn): Promise<ColumnSummary> {
    const { sources, advance } = this.#context;
    const array = await writer.array(column.array, this.layout.spec(column.images.length));
    const scaleOf = await this.#normaliser(column);
    const summary: ColumnSummary = {
      scaling: column.images.map(() => UNSCALED),
      missing: column.images.map(() => this.#voxels.length),
    };
    for (const [row, image] of column.images.entries()) {
      if (!image) await this.layout.write(array, row, this.#masked.fill(NaN));
    }
    for await (const { index, values } of sources.each(column.placed)) {
      const name = describeSource(column.images[index]!);
      this.#erasePadding(column, values);
      summary.scaling[index] = scaleOf(values, name);
      summary.missing[index] = gather(values, this.#voxels, summary.scaling[index], this.#masked);
      if (summary.missing[index] === this.#voxels.length) {
        throw new InputError(
          `Cannot use ${name}: it has no data inside the mask, only NaN, zeros or background. ` +
            "Check its registration, or remove its row.",
        );
      }
      await this.layout.write(array, index, this.#masked);
      advance();
    }
    return summary;
  }

  #erasePadding(column: ImageColumn, values: Float32Array): Float32Array {
    if (this.coverage.padded.has(column)) this.#background.erasePadding(values);
    return values;
  }

  async #normaliser(column: ImageColumn): Promise<(values: Float32Array, name: string) => Scaling> {
    const { sources, options } = this.#context;
    if (options.normalise === "none" || !column.images.some(Boolean)) return () => UNSCALED;
    if (options.normalise === "median") {
      const first = this.#erasePadding(column, await sources.one(firstOf(column.placed)));
      const reference = pick(first, this.#probes);
      return (values) => matchScale(pick(values, this.#probes), reference);
    }
    return (values, name) => {
      const scaling = standardise(pick(values, this.#probes));
      if (scaling) return scaling;
      throw new InputError(
        `Cannot normalise ${name}: it is missing or constant within the white-matter mask ` +
          `${options.whiteMatter}. Check that mask, or normalise by the median.`,
      );
    };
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
