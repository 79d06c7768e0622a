/** Imports a study's images into chunked Zarr, holding one scan at a time. */
import { DamagedRunError, InputError, type Warn } from "../../errors.ts";
import type { Study } from "../../study/study.ts";
import { voxelCount } from "../../math/grid.ts";
import { stopIfAsked } from "../../pause.ts";
import { removeDurably } from "../../store/durable.ts";
import { ZarrWriter } from "../../store/zarr_folder.ts";
import type { Stage } from "../../stage.ts";
import type { Brain } from "../mask/stage.ts";
import type { Aligned } from "../register/aligned.ts";
import { requirePairedOptions } from "./check.ts";
import { columnsOf, type ImageColumn, openColumns } from "./columns.ts";
import { readContents } from "./contents.ts";
import { type Context, findCoverage, Importer } from "./importer.ts";
import { placeMask } from "./place_mask.ts";
import type { Mask } from "./mask_image.ts";
import { countOf } from "../../math/morphology.ts";
import { checkCopies, noteGaps, noteScales } from "./notices.ts";
import {
  type ColumnSummary,
  commitImport,
  type ImportOptions,
  isImported,
  openScans,
  type ScanStore,
} from "./store.ts";
import { releaseAfterReading } from "../../engine/release.ts";

export { checkScans } from "./check.ts";
export { changedInputs } from "./changes.ts";
export { type ImportOptions, isImported, openScans, type ScanStore } from "./store.ts";

export interface ImportInput {
  readonly study: Study;
  readonly options: ImportOptions;
  /** Both are null in a run of format 1. */
  readonly aligned: Aligned | null;
  readonly brain: Brain | null;
}

export const IMPORT: Stage<ImportInput, ScanStore> = {
  name: "import",
  output: "scans.zarr",
  settings: ({ study: { terms, times, response, contrasts }, options }) => [
    terms.map((term) => ({ ...term, images: null })),
    { times, response, normalise: options.normalise, keepZeros: options.keepZeros },
    contrasts?.map(({ name }) => name),
  ],
  make: ({ study, options, ...earlier }, path, { warn, signal, progress }) =>
    importScans(study, options, path, { warn, signal, onProgress: progress }, earlier),
  open: (_, path) => openScans(path),
};

export interface ImportHooks {
  readonly warn: Warn;
  /** Stops the import between scans, with a StoppedError. */
  readonly signal?: AbortSignal;
  /** Counts images read. Each is read twice: once for the mask, and once to store it. */
  readonly onProgress?: (done: number, total: number) => void;
}

/**
 * Checks, masks, normalises and stores a study's images. Nothing is at `zarrPath` until all of it
 * is, and the same inputs give the same bytes. An earlier import there is replaced.
 */
export async function importScans(
  study: Study,
  options: ImportOptions,
  zarrPath: string,
  { warn: tell, signal, onProgress }: ImportHooks,
  { aligned = null, brain = null }: Partial<ImportInput> = {},
): Promise<void> {
  const warnings: string[] = [];
  const warn: Warn = (message) => {
    warnings.push(message);
    tell(message);
  };
  requirePairedOptions(options);
  const { scans, predictors, contrasts } = columnsOf(study, aligned);
  const columns = [scans, ...predictors.filter((column) => column !== null), ...contrasts];
  const images = columns.flatMap(({ images }) => images).filter(Boolean).length;

  await requireReplaceable(zarrPath);
  const sources = await openColumns(columns, options.trustGrid, warn);
  const betweenImages = (): void => {
    releaseAfterReading(4 * voxelCount(sources.grid.shape));
    stopIfAsked(signal);
  };
  let done = 0;
  const advance = (): void => {
    onProgress?.(++done, 2 * images);
    betweenImages();
  };
  const { contents, inputs } = await readContents(study, options, betweenImages);
  checkCopies(study, contents, warn);
  const context = { sources, options, warn, advance };
  const given = async (path?: string): Promise<Mask | null> =>
    path === undefined
      ? null
      : await placeMask(path, study.rows[0].path, sources.grid, options.trustGrid, warn);
  const region = await brain?.read() ?? await given(options.mask);
  const whiteMatter = await given(options.whiteMatter);
  const importer = new Importer(context, await findCoverage(columns, region, context), whiteMatter);

  await removeDurably(zarrPath);
  const writer = await ZarrWriter.create(zarrPath);
  try {
    const write = (column: ImageColumn): Promise<ColumnSummary> =>
      writeColumn(importer, writer, column, context);
    const summary = await write(scans);
    const summaries: (ColumnSummary | null)[] = [];
    for (const column of predictors) summaries.push(column && await write(column));
    const others: ColumnSummary[] = [];
    for (const column of contrasts) others.push(await write(column));
    const { mask, whiteMatter, normalise, trustGrid, keepZeros, register, keepMask } = options;
    const { flags, source: maskSource } = importer.coverage;
    await commitImport(writer, { grid: sources.grid, flags, box: importer.layout.box }, {
      study,
      options: { mask, whiteMatter, normalise, trustGrid, keepZeros, register, keepMask },
      inputs,
      contents,
      maskSource,
      ...summary,
      predictors: summaries,
      ...(others.length > 0 && { contrasts: others }),
      warnings,
    });
  } finally {
    await writer.abandon();
  }
}

async function writeColumn(
  importer: Importer,
  writer: ZarrWriter,
  column: ImageColumn,
  { options, warn }: Context,
): Promise<ColumnSummary> {
  const summary = await importer.write(writer, column);
  noteGaps(column.images, summary, countOf(importer.coverage.flags), warn);
  if (options.normalise === "median") noteScales(column.images, summary, warn);
  return summary;
}

/** Only an import is ever replaced: anything else at the path may be the user's own data. */
async function requireReplaceable(zarrPath: string): Promise<void> {
  if (!(await isImported(zarrPath))) return;
  await openScans(zarrPath).catch((error) => {
    if (!(error instanceof DamagedRunError)) throw error;
    throw new InputError(
      `Cannot import to ${zarrPath}: it exists, and is not a whole import. Move it or remove it.`,
      { cause: error },
    );
  });
}
