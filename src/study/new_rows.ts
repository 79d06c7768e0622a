/** Reads a table of new rows in the terms of a study that has been fitted. */
import { InputError, type Warn } from "../errors.ts";
import {
  badCell,
  badTable,
  type Column,
  findColumn,
  quote,
  requireColumn,
  requireFilled,
} from "../formats/table/column.ts";
import { hat } from "./covariates.ts";
import { DAYS_A_YEAR } from "./dates.ts";
import { readImageColumn } from "./image_column.ts";
import type { ImageSource } from "../formats/image_file.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import { isProfileAddress, profileSources } from "../formats/profiles.ts";
import type { Study, Term, Times } from "./study.ts";
import { readTable, type Table } from "../formats/table/table.ts";
import { readDays } from "./times.ts";
import { parseDurations } from "./visit_labels.ts";

export interface NewRows {
  /** Each row's line in the table. */
  readonly lines: number[];
  /** The images that predict a response; null if the scans are what is predicted. */
  readonly scans: ImageSource[] | null;
  /** The study's terms, with the new rows' values and images. */
  readonly terms: Term[];
}

/** The table needs the columns that predict, and not what they predict. */
export async function readNewRows(path: string, study: Study, warn: Warn): Promise<NewRows> {
  const expect = study.response && !study.profile ? "path" : study.terms[0]?.column;
  const table = await readTable(path, { expect, warn });
  if (table.rows.length === 0) throw badTable(table, "it has no rows to predict.");
  const isProfile = (term: Term): boolean =>
    term.kind === "image" && isProfileAddress(term.images[0].path);
  const prefixes = study.response
    ? [study.profile?.prefix ?? ""]
    : study.terms.filter(isProfile).map(({ column }) => column);
  const volume = findColumn(table, "volume");
  const numbers = study.terms.some(({ column }) => column === volume?.name) ? null : volume;
  const images = async (column: string, profile: boolean): Promise<ImageSource[]> =>
    profile
      ? profileSources(table, prefixes, column)
      : await readImageColumn(requireColumn(table, column), numbers);

  const terms: Term[] = [];
  for (const term of study.terms) {
    terms.push(
      term.kind === "image"
        ? { ...term, images: await images(term.column, isProfile(term)) }
        : { ...term, values: readValues(table, term, study) },
    );
  }
  const scans = study.response && await images(study.profile?.prefix ?? "path", !!study.profile);
  return { lines: table.rows.map(({ line }) => line), scans, terms };
}

function readValues(table: Table, term: Term, { terms, times }: Study): number[] {
  // Dates may have come from the scans' headers, and not from a column.
  const dated = times?.column === term.column && times.origin !== null;
  const column = findColumn(table, term.column) ?? (dated ? findColumn(table, "date") : null) ??
    requireColumn(table, term.column);
  requireFilled(column);
  const siblings = terms.filter((other) => other.column === term.column);
  if (term.contrast) {
    const levels = [term.contrast.reference, ...siblings.map(({ contrast }) => contrast!.level)];
    const cells = column.cells.map((cell) => cell.normalize());
    const unknown = cells.findIndex((cell) => !levels.includes(cell));
    if (unknown < 0) return cells.map((cell) => Number(cell === term.contrast!.level));
    throw badCell(
      column,
      unknown,
      `is none of the categories fitted: ${levels.map(quote).join(", ")}.`,
    );
  }
  if (times?.column !== term.column) {
    return timesSince(column, { column: term.column, unit: term.unit, values: [], origin: null });
  }
  const values = timesSince(column, times);
  if (term.knot === undefined) return values;
  const [first, last] = [times.values.reduce((a, b) => Math.min(a, b)), siblings.at(-1)!.knot!];
  const step = (last - first) / siblings.length;
  const beyond = values.findIndex((time) =>
    time < first - 1e-9 * step || time > last + 1e-9 * step
  );
  if (beyond < 0) return values.map((time) => hat((time - term.knot!) / step));
  throw badCell(
    column,
    beyond,
    "is outside the times fitted, where a time basis says nothing. To extrapolate, fit without --time-basis.",
  );
}

/** New times on the run's scale. */
function timesSince(column: Column, times: Times): number[] {
  const { origin, unit, values, labels = [] } = times;
  if (origin !== null) return daysSince(column, times, origin).map((days) => days / DAYS_A_YEAR);
  if (unit === "" || column.cells.every(looksLikeNumber)) return parseNumbers(column);
  return column.cells.map((cell, row) => {
    const value = values[labels.indexOf(cell)] ?? parseDurations([cell], unit)?.values[0];
    if (value !== undefined) return value;
    const known = unit === "visit" ? "one of the visits fitted" : `a number of ${unit}s`;
    throw badCell(column, row, `is not ${known}.`);
  });
}

/** Where the new dates do not settle the order of day and month, the run's own do. */
function daysSince(column: Column, { originDay, labels }: Times, origin: string): number[] {
  const { table, cells } = column;
  const beside = (known: readonly string[]): number[] => {
    const rows = [...table.rows, ...known.map(() => ({ line: 0, cells: [] }))];
    return readDays({ ...column, table: { ...table, rows }, cells: [...cells, ...known] });
  };
  const since = (days: number[], start: number): number[] =>
    days.slice(0, cells.length).map((day) => day - start);
  if (originDay !== undefined) {
    try {
      return since(beside([]), originDay);
    } catch {
      return since(beside(labels ?? []), originDay);
    }
  }
  try {
    const days = beside([origin]);
    return since(days, days.at(-1)!);
  } catch (cause) {
    beside([]);
    throw new InputError(
      `Cannot use ${table.path}: the run keeps its first date only as ${quote(origin)}. Write ` +
        "the new dates in that form, with a day over 12 among them to settle the order.",
      { cause },
    );
  }
}
