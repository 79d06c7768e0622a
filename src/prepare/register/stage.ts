/** Brings a study's scans onto one grid. */
import { join, resolve } from "node:path";
import type { ImageSource } from "../../formats/image_file.ts";
import { encodeNifti } from "../../formats/nifti/writer.ts";
import { type Affine, IDENTITY } from "../../math/affine.ts";
import { type Grid, voxelCount } from "../../math/grid.ts";
import { type Hooks, type Stage, WORK } from "../../stage.ts";
import { FolderReader, FolderWriter } from "../../store/checked_folder.ts";
import type { Study } from "../../study/study.ts";
import type { ImportOptions } from "../import/store.ts";
import type { Aligned } from "./aligned.ts";
import { Placer } from "./columns.ts";
import { boundingGrid, commonGrid, matchingBlur, placed } from "./common_grid.ts";
import { moveScan } from "./move.ts";
import { type Plan, planRegistration } from "./plan.ts";
import { Workshop } from "./workshop.ts";
import { invert, mapPoint } from "../../math/affine.ts";

export interface RegisterInput {
  readonly study: Study;
  readonly options: ImportOptions;
}

const RECORD = "registration.json";

/** What the folder records. Transforms are absent where the scans were left as they are. */
interface Record extends Pick<Aligned, "warnings" | "methods"> {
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
    const record: Record = JSON.parse(new TextDecoder().decode(folder.read(RECORD)));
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

async function register(
  { study, options }: RegisterInput,
  path: string,
  hooks: Hooks,
): Promise<void> {
  const { rows, terms, contrasts = [] } = study;
  const plan = await planRegistration(study, options);
  const gridOf = ({ path }: ImageSource): Grid => plan.images.get(path)!.grid;
  reserveMemory(plan, rows.map(gridOf), hooks);
  const others = contrasts.flatMap(({ images }) => images).filter(Boolean).length;
  const carried = terms.filter(({ kind }) => kind === "image").length * rows.length;
  const total = 2 * (rows.length + others) + carried;
  const workshop = new Workshop(path + WORK, plan.images, hooks, total);
  const warnings: string[] = [];
  const placer = new Placer(study, workshop, (message) => {
    warnings.push(message);
    hooks.warn(message);
  });

  const poses = await placer.scans(plan.scans);
  const moved = poses !== null && (plan.scans === "register" || poses.some(({ apart }) => apart));
  const transforms = moved ? poses.map(({ transform }) => transform) : rows.map(() => IDENTITY);
  const columns: Column[] = [];
  if (moved) {
    columns.push({ prefix: "scan", images: rows, transforms });
    terms.forEach((term, t) => {
      if (term.kind !== "image") return;
      columns.push({ prefix: `predictor-${t + 1}`, images: term.images, transforms });
    });
  }
  for (const [c, contrast] of contrasts.entries()) {
    const treatment = moved ? "register" : plan.contrasts[c];
    if (treatment === "leave" || (treatment === "check" && poses === null)) continue;
    const { moved: apart, ...placing } = await placer.contrast(contrast, c, transforms, treatment);
    if (apart) columns.push({ prefix: `contrast-${c + 1}`, images: contrast.images, ...placing });
  }

  const grid = plan.shared ? gridOf(rows[0]) : commonGrid(
    rows.map((row, n) => placed(gridOf(row), transforms[n])),
    poses!.map(({ hull, transform }) => hull.map((point) => mapPoint(invert(transform), point))),
  );
  const writer = await FolderWriter.create(path);
  try {
    for (const column of columns) {
      await writeColumn(column, grid, options.keepZeros ?? false, workshop, writer);
    }
    const methods = describeMethods(study, moved, columns);
    const record: Record = { ...(moved && { transforms }), warnings, methods };
    await writer.write(RECORD, new TextEncoder().encode(JSON.stringify(record)));
    await writer.commit();
  } finally {
    await writer.abandon();
  }
  hooks.progress(total, total);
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
  writer: FolderWriter,
): Promise<void> {
  const grids = images.map((image, row) =>
    image && placed(workshop.images.get(image.path)!.grid, transforms[row]!)
  );
  const present = grids.filter((own) => own !== null);
  for (const [row, image] of images.entries()) {
    if (image === null) continue;
    const name = fileOf(prefix, row);
    const bytes = await workshop.file(name, async () => {
      const variances = matchingBlur(grids[row]!, present, grid);
      const move = { grid, transform: transforms[row]!, variances, keepZeros };
      return encodeNifti(grid, await moveScan(await workshop.read(image), move, workshop.pause));
    });
    await writer.write(name, bytes);
  }
}

function describeMethods(study: Study, moved: boolean, columns: readonly Column[]): string[] {
  const sentences = moved
    ? [
      "Each scan was registered to the first by maximising their local correlation, rigidly, or " +
      "by an affine transform where that matched better. All were brought to one resolution and " +
      "resampled once, by cubic interpolation, onto a common grid.",
    ]
    : [];
  const names = (study.contrasts ?? [])
    .filter((_, c) => columns.some(({ prefix }) => prefix === `contrast-${c + 1}`))
    .map(({ name }) => name);
  if (names.length > 0) {
    sentences.push(
      `The ${names.join(" and ")} images were registered to the scans by their local ` +
        "correlation, and resampled once onto the scans' grid.",
    );
  }
  return sentences;
}
