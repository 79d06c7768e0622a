/** Brings a study's scans onto one grid. */
import { join, resolve } from "node:path";
import { StoppedError, type Warn } from "../../errors.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { encodeNifti } from "../../formats/nifti/writer.ts";
import { type Affine, IDENTITY, invert, mapPoint } from "../../math/affine.ts";
import { type Grid, voxelCount } from "../../math/grid.ts";
import type { Hooks, Stage } from "../../stage.ts";
import { FolderReader } from "../../store/checked_folder.ts";
import type { Study } from "../../study/study.ts";
import type { ImportOptions } from "../import/store.ts";
import type { Aligned } from "./aligned.ts";
import { Placer } from "./columns.ts";
import { boundingGrid, commonGrid, placed } from "./common_grid.ts";
import { matchingFilters } from "./filters.ts";
import { moveScan } from "./move.ts";
import { type Plan, planRegistration } from "./plan.ts";
import { Workshop } from "./workshop.ts";

export interface RegisterInput {
  readonly study: Study;
  readonly options: ImportOptions;
}

const RECORD = "registration.json";

/** What the folder records. Transforms are absent where the scans were left as they are. */
interface Outcome extends Pick<Aligned, "warnings" | "methods"> {
  readonly transforms?: readonly Affine[];
}

/** A column of images to resample. Its files are named `prefix`, a hyphen and the row from 1. */
interface Column {
  readonly prefix: string;
  readonly images: readonly (ImageSource | null)[];
  readonly transforms: readonly (Affine | null)[];
}

/** For a voxel of the largest scan and of the common grid, and for the pyramids and patches. */
const BYTES = { scan: 5, grid: 12, search: 60e6 };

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
      resampled: record.transforms !== undefined,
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
  reserveMemory(plan, rows.map(({ path }) => plan.images.get(path)!.grid), hooks);
  const images = rows.length + contrasts.flatMap(({ images }) => images).filter(Boolean).length;
  const carried = terms.filter(({ kind }) => kind === "image").length * rows.length;
  const workshop = await Workshop.open(path, plan.images, hooks, 2 * images + carried);
  try {
    await workshop.commit(
      RECORD,
      JSON.stringify(await alignAll(input, plan, workshop, hooks.warn)),
    );
  } catch (error) {
    if (error instanceof StoppedError) await workshop.save();
    throw error;
  }
}

/** Places every image, and resamples the columns that need it. */
async function alignAll(
  { study, options: { keepZeros = false } }: RegisterInput,
  plan: Plan,
  workshop: Workshop,
  warn: Warn,
): Promise<Outcome> {
  const { rows, terms, contrasts = [] } = study;
  const warnings: string[] = [];
  const placer = new Placer(study, workshop, (message) => {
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
  for (const [c, { images }] of contrasts.entries()) {
    const prefix = `contrast-${c + 1}`, treatment = moved ? "register" : plan.contrasts[c];
    if (treatment === "leave" || (treatment === "check" && poses === null)) continue;
    const own = await placer.contrast(prefix, images, transforms, treatment);
    if (own) columns.push({ prefix, images, transforms: own });
  }
  placer.release();

  const grids = rows.map(({ path }) => plan.images.get(path)!.grid);
  const grid = plan.shared ? grids[0] : commonGrid(
    grids.map((own, row) => placed(own, transforms[row])),
    poses!.map(({ hull, transform }) => hull.map((point) => mapPoint(invert(transform), point))),
  );
  for (const column of columns) await writeColumn(column, grid, keepZeros, workshop);
  return { ...(moved && { transforms }), warnings, methods: describeMethods(study, columns) };
}

function reserveMemory(plan: Plan, scans: readonly Grid[], hooks: Hooks): void {
  if ([plan.scans, ...plan.contrasts].every((treatment) => treatment === "leave")) return;
  const largest = plan.images.values().reduce((most, { grid }) => {
    return Math.max(most, voxelCount(grid.shape));
  }, 0);
  const { shape } = plan.shared ? scans[0] : boundingGrid(scans);
  const searching = Math.min(BYTES.search, 30 * largest);
  hooks.reserve(BYTES.scan * largest + Math.max(searching, BYTES.grid * voxelCount(shape)));
}

async function writeColumn(
  { prefix, images, transforms }: Column,
  grid: Grid,
  keepZeros: boolean,
  workshop: Workshop,
): Promise<void> {
  const rows = [...images.keys()].filter((row) => images[row] !== null);
  const grids = rows.map((row) =>
    placed(workshop.images.get(images[row]!.path)!.grid, transforms[row]!)
  );
  const filters = matchingFilters(grids, grid);
  for (const [n, row] of rows.entries()) {
    await workshop.file(fileOf(prefix, row), async () => {
      const move = { grid, transform: transforms[row]!, filter: filters[n], keepZeros };
      const scan = await workshop.read(images[row]!);
      return await encodeNifti(grid, await moveScan(scan, move, workshop.pause));
    });
  }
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
