/** A study: the scans that a table lists, and the terms to regress on. */
import { InputError, type Warn } from "../errors.ts";
import { type Triple, voxelCount } from "../math/grid.ts";
import {
  badCell,
  badTable,
  type Column,
  findColumn,
  isMissing,
  quote,
  requireColumn,
} from "../formats/table/column.ts";
import {
  categoryCovariates,
  constant,
  type Covariate,
  plainCovariates,
  readNumbers,
  timeCovariates,
} from "./covariates.ts";
import { type Contrast, readContrasts } from "./contrasts.ts";
import { requireEnoughRows, requireIdentifiable } from "./identifiability.ts";
import { openImage } from "../formats/image.ts";
import { identities, readImageColumn } from "./image_column.ts";
import type { ImageSource } from "../formats/image_file.ts";
import { uniqueKeys } from "./keys.ts";
import { LIMITS } from "../formats/limits.ts";
import { choosePredictors } from "./predictors.ts";
import type { Times } from "./times.ts";
import { readVisits } from "./visits.ts";
import { readPoints } from "./points.ts";
import { profileColumns, profileSources } from "../formats/profiles.ts";
import { readTable, type Table } from "../formats/table/table.ts";

export type { Contrast, Times };

export interface StudyOptions {
  /**
   * Column names. `NAME:category` reads numbers as categories, and `PREFIX:profile` is a profile.
   * The default is time or date.
   */
  readonly predictors?: readonly string[];
  /** Further columns of images of the same visits. */
  readonly contrasts?: readonly string[];
  /** A column of numbers to predict from the scans. There are then no default predictors. */
  readonly response?: string;
  /** Replaces the time term by linear B-splines on this many equidistant knots. */
  readonly timeBasis?: number;
  /** The scans are the profiles in the columns that have this prefix, instead of files. */
  readonly profile?: string;
  /** The path of a table of coordinates, with a row for each voxel of the scans. */
  readonly points?: string;
  /** Images of one shape match voxel for voxel, whatever their affines. */
  readonly trustGrid?: boolean;
}

export interface StudyRow extends ImageSource {
  /** The path as the table has it, with the volume if there is one. */
  readonly label: string;
}

type Predictor =
  | ({ readonly kind: "scalar" } & Covariate)
  | ({ readonly kind: "image"; readonly images: ImageSource[] } & Omit<Covariate, "values">);

/** A predictor with a coefficient of its own. `key` stands for it in file names and Zarr keys. */
export type Term = Predictor & { readonly key: string };

/** Plain JSON. */
export interface Study {
  /** In the table's order. */
  readonly rows: StudyRow[];
  /** With a response these are the scalar covariates, and none has the key `image`. */
  readonly terms: Term[];
  readonly response: { readonly name: string; readonly values: number[] } | null;
  /** Whether a predictor is the time of the scans, under whatever name. */
  readonly longitudinal: boolean;
  /** The time of each row, if the study is longitudinal. */
  readonly times?: Times;
  /** Set if the scans were found to show one head, though no column is called a time. */
  readonly oneHead?: true;
  /** Absent if there are none. */
  readonly contrasts?: Contrast[];
  /** If the scans are profiles, their columns' prefix and number. */
  readonly profile?: { readonly prefix: string; readonly length: number };
  /** The voxels of the first scan, if it is a file. */
  readonly imageVoxels?: number;
  /** Where each voxel lies, if they are scattered. */
  readonly points?: Triple[];
}

/** Reads a table with a row for each scan, and checks its design and the scans' headers. */
export async function readStudy(path: string, options: StudyOptions, warn: Warn): Promise<Study> {
  return await studyOf(await readTable(path, { expect: "path", warn }), options, warn);
}

/** The study of a table that has been read already, or of some of its rows. */
export async function studyOf(whole: Table, options: StudyOptions, warn: Warn): Promise<Study> {
  const table = rowsInUse(whole, options, warn);
  const { profile: prefix } = options;
  const paths = prefix === undefined ? requireColumn(table, "path") : null;
  requireScanCount(table);
  const response = options.response === undefined ? null : readResponse(table, options.response);
  const choices = await choosePredictors(table, options, response?.name, warn);
  const profiles = choices.filter(({ role }) => role === "profile").map(({ column }) =>
    column.name
  );
  const prefixes = prefix === undefined ? profiles : [prefix, ...profiles];
  const used = [response?.name, ...choices.map(({ column }) => column.name)];
  const volume = findColumn(table, "volume");
  const numbers = used.includes(volume?.name ?? "") ? null : volume;
  const rows = paths ? await readRows(paths, numbers) : profileSources(table, prefixes, prefixes[0])
    .map((source, row) => ({ label: `line ${table.rows[row].line}`, ...source }));
  const wholeScans = paths && !response && options.points === undefined;
  const { times, oneHead } = await readVisits(
    choices,
    wholeScans ? rows : null,
    !!options.trustGrid,
    warn,
  );
  requireTimeBasis(table, options.timeBasis, times);

  const predictors: Predictor[] = [];
  for (const { column, role, name } of choices) {
    if (role === "image") predictors.push(await readImagePredictor(column, numbers));
    else if (role === "profile") {
      const images = profileSources(table, prefixes, column.name);
      predictors.push({ kind: "image", name: column.name, column: column.name, unit: "", images });
    } else {
      const covariates = times?.column === column.name && (role === "time" || options.timeBasis)
        ? timeCovariates(times, options.timeBasis, name)
        : (role === "category" ? categoryCovariates : plainCovariates)(column, warn);
      predictors.push(...covariates.map((term) => ({ kind: "scalar" as const, ...term })));
    }
    if (predictors.length > LIMITS.terms) {
      throw badTable(table, `the model is past the limit of ${LIMITS.terms} terms. Use fewer.`);
    }
  }
  requireIdentifiable(table, predictors.filter((term) => term.kind === "scalar"), warn);
  requireEnoughRows(table, predictors.length, response !== null);

  const names = predictors.map(({ name, kind }) =>
    kind === "image" && profiles.includes(name) ? name.replace(/[_.-]+$/, "") : name
  );
  const keys = uniqueKeys(names, response ? ["image"] : []);
  const further = options.contrasts ?? [];
  if (further.length > 0 && (!paths || response)) {
    throw new InputError(`--contrasts does not go with ${paths ? "--response" : "--profile"}.`);
  }
  return {
    rows,
    terms: predictors.map((predictor, index) => ({ ...predictor, key: keys[index] })),
    response,
    longitudinal: times !== undefined,
    ...(times && { times }),
    ...(oneHead && { oneHead }),
    ...(further.length > 0 && { contrasts: await readContrasts(table, further, rows, numbers) }),
    ...(prefix !== undefined &&
      { profile: { prefix, length: profileColumns(table, prefix).length } }),
    ...(paths &&
      { imageVoxels: voxelCount((await openImage(rows[0].path)).grid.shape) }),
    ...(options.points !== undefined && { points: await readPoints(options.points, warn) }),
  };
}

/** Leaves out the rows that have no response, which say nothing of the coefficients. */
export function rowsInUse(table: Table, { response }: StudyOptions, warn: Warn): Table {
  if (response === undefined) return table;
  const { name, cells } = requireColumn(table, response);
  const rows = table.rows.filter((_, row) => !isMissing(cells[row]));
  const lacking = `${cells.length - rows.length} of the ${cells.length} rows of ${table.path}`;
  if (rows.length < cells.length) warn(`${lacking} have no ${quote(name)}, and are left out.`);
  return { ...table, rows };
}

function requireScanCount(table: Table): void {
  const count = table.rows.length;
  if (count < 2) {
    const cause = count === 0 ? "no scans" : "only one scan, which cannot identify the model: " +
      "every voxel has its own intercept and coefficients, and one value cannot tell them apart";
    throw badTable(
      table,
      `it lists ${cause}. A regression needs a row for each of two or more visits or people.`,
    );
  }
  if (count > LIMITS.volumes) {
    throw badTable(table, `it is past the limit of ${LIMITS.volumes.toLocaleString("en")} scans.`);
  }
}

export function requireTimeBasis(table: Table, knots: number | undefined, times?: Times): void {
  if (knots === undefined) return;
  if (!Number.isInteger(knots) || knots < 2 || knots > LIMITS.terms) {
    throw new InputError(`A time basis takes 2 to ${LIMITS.terms} knots, not ${knots}.`);
  }
  if (!times) throw badTable(table, "a time basis needs a time or date among the predictors.");
}

function readResponse(table: Table, name: string): NonNullable<Study["response"]> {
  const column = requireColumn(table, name);
  const values = readNumbers(column);
  if (values.every((value) => value === values[0])) throw constant(table, column.name);
  return { name: column.name, values };
}

async function readImagePredictor(column: Column, numbers: Column | null): Promise<Predictor> {
  const { name, table } = column;
  const images = await readImageColumn(column, numbers);
  if (new Set(await identities(images)).size === 1) throw constant(table, name);
  return { kind: "image", name, column: name, unit: "", images };
}

async function readRows(paths: Column, numbers: Column | null): Promise<StudyRow[]> {
  const sources = await readImageColumn(paths, numbers);
  const lines = new Map<string, number>();
  for (const [row, identity] of (await identities(sources)).entries()) {
    const earlier = lines.get(identity);
    if (earlier !== undefined) {
      throw badCell(paths, row, `is listed twice: line ${earlier} has the same scan. Remove one.`);
    }
    lines.set(identity, paths.table.rows[row].line);
  }
  return sources.map(({ path, volume }, row) => {
    const name = paths.cells[row].replaceAll("\\", "/");
    return { label: volume === null ? name : `${name} (volume ${volume})`, path, volume };
  });
}
