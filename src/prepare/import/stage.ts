/** Imports a study's images into chunked Zarr, holding one scan at a time. */
import { DamagedRunError, InputError, type Warn } from "../../errors.ts";
import type { Study } from "../../study/study.ts";
import { type Space, voxelCount } from "../../math/grid.ts";
import { stopIfAsked } from "../../pause.ts";
import { removeDurably } from "../../store/durable.ts";
import { ZarrWriter } from "../../store/zarr_folder.ts";
import type { Stage } from "../../stage.ts";
import type { Brain } from "../mask/stage.ts";
import type { Aligned } from "../register/aligned.ts";
import { readContents } from "./contents.ts";
import { type Context, findCoverage, type ImageColumn, Importer } from "./importer.ts";
import { readMask } from "./mask_image.ts";
import { countOf, indicesOf } from "../../math/morphology.ts";
import { checkCopies, listed, noteGaps, noteScales } from "./notices.ts";
import { Sources } from "./sources.ts";
import {
  type ColumnSummary,
  commitImport,
  type ImportOptions,
  isImported,
  openScans,
  predictorArray,
  SCANS,
  type ScanStore,
} from "./store.ts";
import { releaseAfterReading } from "../../engine/release.ts";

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
  settings: ({ study: { terms, times, response }, options: { normalise, keepZeros } }) => [
    terms.map((term) => ({ ...term, images: null })),
    { times, response, normalise, keepZeros },
  ],
  make: ({ study, options }, path, { warn, signal, progress }) =>
    importScans(study, options, path, { warn, signal, onProgress: progress }),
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
): Promise<void> {
  const warnings: string[] = [];
  const warn: Warn = (message) => {
    warnings.push(message);
    tell(message);
  };
  const scans = { array: SCANS, images: study.rows };
  const predictors = study.terms.map((term) =>
    term.kind === "image" ? { array: predictorArray(term.key), images: term.images } : null
  );
  const columns = [scans, ...predictors.filter((column) => column !== null)];

  await requireReplaceable(zarrPath);
  const sources = await openSources(study, options, warn);
  const betweenImages = (): void => {
    releaseAfterReading(4 * voxelCount(sources.grid.shape));
    stopIfAsked(signal);
  };
  let done = 0;
  const advance = (): void => {
    onProgress?.(++done, 2 * columns.length * study.rows.length);
    betweenImages();
  };
  const { contents, inputs } = await readContents(study, options, betweenImages);
  checkCopies(study, contents, warn);
  const context = { sources, options, warn, advance };
  const whiteMatter = options.whiteMatter === undefined
    ? null
    : await readMask(sources, options.whiteMatter);
  const importer = new Importer(context, await findCoverage(columns, context), whiteMatter);

  await removeDurably(zarrPath);
  const writer = await ZarrWriter.create(zarrPath);
  try {
    const write = (column: ImageColumn): Promise<ColumnSummary> =>
      writeColumn(importer, writer, column, context);
    const summary = await write(scans);
    const summaries: (ColumnSummary | null)[] = [];
    for (const column of predictors) summaries.push(column && await write(column));
    const { mask, whiteMatter, normalise, trustGrid, keepZeros } = options;
    const { flags, source: maskSource } = importer.coverage;
    await commitImport(writer, { grid: sources.grid, flags, box: importer.layout.box }, {
      study,
      options: { mask, whiteMatter, normalise, trustGrid, keepZeros },
      inputs,
      contents,
      maskSource,
      ...summary,
      predictors: summaries,
      warnings,
    });
  } finally {
    await writer.abandon();
  }
}

/**
 * Checks the options, and every image's header and grid, reading no volume but the mask. Returns
 * the mask's voxels, or all of the grid if there is no mask yet.
 */
export async function checkScans(study: Study, options: ImportOptions, warn: Warn): Promise<Space> {
  const sources = await openSources(study, options, warn);
  const { grid } = sources;
  const voxels = options.mask === undefined
    ? new Uint32Array(voxelCount(grid.shape)).map((_, voxel) => voxel)
    : indicesOf((await readMask(sources, options.mask)).flags);
  return { grid, voxels };
}

async function openSources(study: Study, options: ImportOptions, warn: Warn): Promise<Sources> {
  if ((options.normalise === "white-matter") !== (options.whiteMatter !== undefined)) {
    throw new InputError(
      "White-matter normalisation and a white-matter mask go together. Give both or neither.",
    );
  }
  const images = [
    ...study.rows,
    ...study.terms.flatMap((term) => term.kind === "image" ? term.images : []),
  ];
  const masks = [options.mask, options.whiteMatter].filter((path) => path !== undefined);
  const all = [...images, ...masks.map((path) => ({ path, volume: null }))];
  const sources = await Sources.open(all, options.trustGrid, warn);
  const larger = [...new Set(images.map(({ path }) => path))].filter((p) => sources.overhangs(p));
  if (larger.length > 0) {
    warn(
      `The maps have the grid of ${images[0].path}, so these larger images are cropped to it: ` +
        `${listed(larger)}. List a scan with the full field of view first to keep it all.`,
    );
  }
  return sources;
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
