/** Imports a study's images into chunked Zarr, holding one scan at a time. */
import { DamagedRunError, InputError, type Warn } from "../../errors.ts";
import type { Study } from "../../study/study.ts";
import { voxelCount } from "../../math/grid.ts";
import { stopIfAsked } from "../../pause.ts";
import { removeDurably } from "../../store/durable.ts";
import { type Hooks, type Stage, WORK } from "../../stage.ts";
import type { Brain } from "../mask/stage.ts";
import type { Aligned } from "../register/aligned.ts";
import { requirePairedOptions } from "./check.ts";
import { columnsOf, type ImageColumn, openColumns } from "./columns.ts";
import { readContents } from "./contents.ts";
import { type Context, findCoverage, Importer } from "./importer.ts";
import { placeMask } from "./place_mask.ts";
import type { Mask } from "./mask_image.ts";
import { checkOriginals } from "./originals.ts";
import { beginAttempt, type Progress } from "./progress.ts";
import { countOf } from "../../math/morphology.ts";
import { checkCopies, summarise } from "./notices.ts";
import {
  type ColumnSummary,
  commitImport,
  type ImportOptions,
  isImported,
  MASK,
  openScans,
  type ScanStore,
  writeMask,
} from "./store.ts";
import { releaseAfterReading } from "../../engine/release.ts";

export { checkScans } from "./check.ts";
export { changedInputs } from "./changes.ts";
export { type ImportOptions, isImported, openScans, type ScanStore } from "./store.ts";

/** What the import holds at most, for each voxel of the scans' grid. */
const BYTES_A_VOXEL = 16;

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
  make: ({ study, options, ...earlier }, path, { progress, ...hooks }) =>
    importScans(study, options, path, { ...hooks, onProgress: progress }, earlier),
  open: (_, path) => openScans(path),
};

export interface ImportHooks {
  readonly warn: Warn;
  /** Stops the import between scans, with a StoppedError. */
  readonly signal?: AbortSignal;
  /** Counts images read. Each is read twice: once for the mask, and once to store it. */
  readonly onProgress?: (done: number, total: number) => void;
  readonly reserve?: Hooks["reserve"];
}

/**
 * Checks, masks, normalises and stores a study's images. Nothing is at `zarrPath` until all of it
 * is, and the same inputs give the same bytes. An earlier import there is replaced, and a
 * stopped one goes on from the last scan that it stored.
 */
export async function importScans(
  study: Study,
  options: ImportOptions,
  zarrPath: string,
  { warn: tell, signal, onProgress, reserve }: ImportHooks,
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
  reserve?.(BYTES_A_VOXEL * voxelCount(sources.grid.shape));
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
  const context = { sources, options, advance };
  const given = async (path?: string): Promise<Mask | null> =>
    path === undefined
      ? null
      : await placeMask(path, study.rows[0].path, sources.grid, options.trustGrid, warn);
  const region = await brain?.read() ?? await given(options.mask);
  const whiteMatter = await given(options.whiteMatter);

  await removeDurably(zarrPath);
  const attempt = await beginAttempt(zarrPath, [study, options, contents]);
  const { writer, earlier } = attempt;
  try {
    const { flags, progress } = earlier
      ? { flags: await (await writer.written(MASK, "uint8")).readAll(), progress: earlier }
      : await firstPass(columns, region, context, aligned, betweenImages);
    await writeMask(writer, sources.grid, flags);
    progress.warnings.forEach(warn);
    const { maskSource, padded, stored } = progress;
    done = images +
      columns.flatMap((own, c) => own.images.filter((i, r) => i && stored[c][r])).length;
    const importer = new Importer(context, { flags, source: maskSource, padded }, whiteMatter);
    const summaries = new Map<ImageColumn, ColumnSummary>();
    for (const [index, column] of columns.entries()) {
      for await (const _ of importer.write(writer, column, stored[index])) {
        onProgress?.(++done, 2 * images);
        await (signal?.aborted ? attempt.save(progress) : attempt.offer(progress));
        betweenImages();
      }
      const rows = stored[index].map((row) => row!);
      summaries.set(column, summarise(column, rows, countOf(flags), options, warn));
    }
    const { mask, whiteMatter: white, normalise, trustGrid, keepZeros, register, keepMask } =
      options;
    await commitImport(writer, sources.grid, importer.layout.box, {
      study,
      options: { mask, whiteMatter: white, normalise, trustGrid, keepZeros, register, keepMask },
      inputs,
      contents,
      maskSource,
      ...summaries.get(scans)!,
      predictors: predictors.map((column) => column && summaries.get(column)!),
      ...(contrasts.length > 0 && { contrasts: contrasts.map((own) => summaries.get(own)!) }),
      warnings,
    });
  } catch (error) {
    // Scans that are refused will be changed, so nothing could be resumed.
    if (error instanceof InputError) await removeDurably(zarrPath + WORK);
    throw error;
  }
}

/** Settles the mask, and checks the files that the second pass will not read. */
async function firstPass(
  columns: readonly ImageColumn[],
  region: Mask | null,
  context: Context,
  aligned: Aligned | null,
  betweenImages: () => void,
): Promise<{ flags: Uint8Array; progress: Progress }> {
  const warnings: string[] = [];
  const warn: Warn = (message) => void warnings.push(message);
  const { flags, source, padded } = await findCoverage(columns, region, context, warn);
  if (aligned && !context.options.keepZeros) {
    const mask = { grid: context.sources.grid, flags };
    for (const column of columns) {
      await checkOriginals(column, aligned.transforms, mask, warn, betweenImages);
    }
  }
  const stored = columns.map(({ images }) => images.map(() => null));
  return { flags, progress: { maskSource: source, padded, warnings, stored } };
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
