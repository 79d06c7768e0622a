/** Brings a study's scans onto one grid. */
import { join, resolve } from "node:path";
import { StoppedError, type Warn } from "../../errors.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { type Affine, IDENTITY, invert, mapPoint } from "../../math/affine.ts";
import { type Grid, voxelCount } from "../../math/grid.ts";
import type { Hooks, Stage } from "../../stage.ts";
import { FolderReader } from "../../store/checked_folder.ts";
import type { Study } from "../../study/study.ts";
import type { ImportOptions } from "../import/store.ts";
import type { Aligned } from "./aligned.ts";
import { boundingGrid, commonGrid, placed } from "./common_grid.ts";
import { matchingFilters } from "./filters.ts";
import { allEnded, Lanes, largestOf } from "./lanes.ts";
import type { Move } from "./move.ts";
import { Parts } from "./parts.ts";
import { Placer } from "./placer.ts";
import { type Plan, planRegistration } from "./plan.ts";

export interface RegisterInput {
  readonly study: Study;
  readonly options: ImportOptions;
}

const RECORD = "registration.json";

/** What the folder records. Transforms are absent where the scans were not examined. */
interface Outcome extends Pick<Aligned, "warnings" | "methods"> {
  readonly transforms?: readonly Affine[];
}

/** A column of images to resample. Its files are named `prefix`, a hyphen and the row from 1. */
interface Column {
  readonly prefix: string;
  readonly images: readonly (ImageSource | null)[];
  readonly transforms: readonly (Affine | null)[];
}

/** For a voxel of the largest scan and of the common grid, the pyramids and patches, and a thread. */
const BYTES = { scan: 5, grid: 12, search: 60e6, thread: 30e6 };
/** Threads are worth starting for scans of this many voxels. One thread reads for a few others. */
const THREADS = { leastVoxels: 100_000, most: 4 };

const fileOf = (prefix: string, row: number): string => `${prefix}-${row + 1}.nii.gz`;

export const REGISTER: Stage<RegisterInput, Aligned> = {
  name: "register",
  output: "aligned",
  settings: ({ study, options: { register, trustGrid, keepZeros } }) => ({
    register,
    trustGrid,
    keepZeros,
    longitudinal: study.longitudinal,
  }),
  make: register,
  open({ study: { rows, terms, contrasts = [] } }, path): Promise<Aligned> {
    const folder = new FolderReader(path);
    const record: Outcome = JSON.parse(new TextDecoder().decode(folder.read(RECORD)));
    const current = <T>(prefix: string, images: readonly T[]): (T | ImageSource)[] =>
      images.map((image, row) => {
        const file = fileOf(prefix, row);
        return folder.has(file) ? { path: join(resolve(path), file), volume: null } : image;
      });
    return Promise.resolve({
      ...record,
      examined: record.transforms !== undefined,
      resampled: folder.has(fileOf("scan", 0)),
      transforms: record.transforms ?? rows.map(() => IDENTITY),
      scans: current("scan", rows),
      contrasts: contrasts.map(({ images }, c) => current(`contrast-${c + 1}`, images)),
      predictors: terms.map((term, t) =>
        term.kind === "image" ? current(`predictor-${t + 1}`, term.images) : null
      ),
    });
  },
};

async function register(input: RegisterInput, path: string, hooks: Hooks): Promise<void> {
  const { rows, terms, contrasts = [] } = input.study;
  const plan = await planRegistration(input.study, input.options);
  using lanes = new Lanes(plan.images, reserveLanes(plan, rows, hooks), hooks.signal);
  const images = rows.length + contrasts.flatMap(({ images }) => images).filter(Boolean).length;
  const carried = terms.filter(({ kind }) => kind === "image").length * rows.length;
  const parts = await Parts.open(path, hooks, 2 * images + carried);
  try {
    const outcome = await alignAll(input, plan, lanes, parts, hooks.warn);
    await parts.commit(RECORD, JSON.stringify(outcome));
  } catch (error) {
    if (error instanceof StoppedError) await parts.save();
    throw error;
  }
}

/** Places every image, and resamples the columns that need it. */
async function alignAll(
  { study, options: { keepZeros = false } }: RegisterInput,
  plan: Plan,
  lanes: Lanes,
  parts: Parts,
  warn: Warn,
): Promise<Outcome> {
  const { rows, terms, contrasts = [] } = study;
  const warnings: string[] = [];
  const placer = new Placer(study, lanes, parts, (message) => {
    warnings.push(message);
    warn(message);
  });
  let poses = await placer.scans(plan.scans);
  const moved = plan.scans === "register" || (poses ?? []).some(({ apart }) => apart);
  if (moved && plan.scans === "check") poses = await placer.settle(poses!);
  const transforms = rows.map((_, row) => moved ? poses![row].transform : IDENTITY);

  const columns: Column[] = moved ? [{ prefix: "scan", images: rows, transforms }] : [];
  for (const [t, term] of terms.entries()) {
    if (!moved || term.kind !== "image") continue;
    columns.push({ prefix: `predictor-${t + 1}`, images: term.images, transforms });
  }
  const treatments = plan.contrasts.map((own) =>
    moved ? "register" : own === "check" && poses === null ? "leave" : own
  );
  (await placer.contrasts(transforms, treatments)).forEach((transforms, c) => {
    const { images } = contrasts[c];
    if (transforms) columns.push({ prefix: `contrast-${c + 1}`, images, transforms });
  });

  const grids = rows.map(({ path }) => plan.images.get(path)!.grid);
  const grid = plan.shared ? grids[0] : commonGrid(
    grids.map((own, row) => placed(own, transforms[row])),
    poses!.map(({ hull, transform }) => hull.map((point) => mapPoint(invert(transform), point))),
  );
  const moves = columns.flatMap((column) => movesOf(column, plan, grid, keepZeros));
  await allEnded(moves.map(({ file, source, move }) =>
    // A full disk ends the other moves too.
    parts.file(file, () => lanes.move(source, move)).catch((error) => {
      lanes.fail(error);
      throw error;
    })
  ));
  const methods = describeMethods(study, columns);
  return { ...(plan.scans !== "leave" && { transforms }), warnings, methods };
}

/** How many scans can be worked on at once. It refuses a budget that has no room for one. */
function reserveLanes(plan: Plan, scans: readonly ImageSource[], hooks: Hooks): number {
  if ([plan.scans, ...plan.contrasts].every((treatment) => treatment === "leave")) return 1;
  const largest = largestOf(plan.images);
  const grids = scans.map(({ path }) => plan.images.get(path)!.grid);
  const { shape } = plan.shared ? grids[0] : boundingGrid(grids);
  const searching = Math.min(BYTES.search, 30 * largest);
  // The allocator keeps much of what the search took while the scans are moved.
  const bytes = BYTES.scan * largest + searching + BYTES.grid * voxelCount(shape);
  hooks.reserve(bytes);
  if (largest < THREADS.leastVoxels) return 1;
  const room = Math.floor(hooks.memory / (bytes + BYTES.thread));
  return Math.max(1, Math.min(room, hooks.threads, THREADS.most));
}

function movesOf(
  { prefix, images, transforms }: Column,
  plan: Plan,
  grid: Grid,
  keepZeros: boolean,
): { file: string; source: ImageSource; move: Move }[] {
  const rows = [...images.keys()].filter((row) => images[row] !== null);
  const grids = rows.map((row) =>
    placed(plan.images.get(images[row]!.path)!.grid, transforms[row]!)
  );
  return matchingFilters(grids, grid).map((filter, n) => ({
    file: fileOf(prefix, rows[n]),
    source: images[rows[n]]!,
    move: { grid, transform: transforms[rows[n]]!, filter, keepZeros },
  }));
}

function describeMethods(study: Study, columns: readonly Column[]): string[] {
  const moved = (name: string): boolean => columns.some(({ prefix }) => prefix === name);
  const sentences = moved("scan")
    ? [
      "Each scan was registered to the first by maximising their local correlation, rigidly, or " +
      "by an affine transform where that matched better. All were brought to one resolution and " +
      "resampled once, by cubic interpolation, onto a common grid.",
    ]
    : [];
  const names = (study.contrasts ?? [])
    .filter((_, c) => moved(`contrast-${c + 1}`))
    .map(({ name }) => name);
  if (names.length > 0) {
    sentences.push(
      `The ${names.join(" and ")} images were registered to the scans by their local ` +
        "correlation, and resampled once onto the scans' grid.",
    );
  }
  return sentences;
}
