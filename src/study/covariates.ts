/** Turns columns of numbers, categories and times into columns of a design matrix. */
import type { Warn } from "../errors.ts";
import { badCell, badTable, type Column, quote, requireFilled } from "../formats/table/column.ts";
import { LIMITS } from "../formats/limits.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import type { Table } from "../formats/table/table.ts";
import { requireNoCodes } from "./placeholders.ts";
import { holdsQuantities, type Times } from "./times.ts";
import { inGradeOrder, inVisitOrder, parseDurations } from "./visit_labels.ts";

/** One column of the design matrix. */
export interface Covariate {
  /** The user's text. Escape it wherever it is shown. */
  readonly name: string;
  /** The table's column that it comes from. */
  readonly column: string;
  /** What a coefficient is per: `year` for dates, and empty when the table does not say. */
  readonly unit: string;
  readonly values: number[];
  /** For a category: the values are 1 at `level`, so the coefficient is its lead on `reference`. */
  readonly contrast?: { readonly level: string; readonly reference: string };
  /** For a B-spline in time: the coefficient is the change from the earliest time to this one. */
  readonly knot?: number;
}

/** Time itself, or the linear B-splines on `knots` equidistant knots, less the first. */
export function timeCovariates(
  { column, unit, values }: Times,
  knots?: number,
  name = "time",
): Covariate[] {
  if (knots === undefined) return [{ name, column, unit, values }];
  const first = values.reduce((a, b) => Math.min(a, b));
  const step = (values.reduce((a, b) => Math.max(a, b)) - first) / (knots - 1);
  return Array.from({ length: knots - 1 }, (_, index) => {
    const k = index + 1;
    const heights = values.map((time) => hat((time - first) / step - k));
    return { name: `time_${k}`, column, unit: "", values: heights, knot: first + k * step };
  });
}

/** A linear B-spline at some steps from its knot. Rounding leaves no trace at the next knot. */
export function hat(steps: number): number {
  const height = 1 - Math.abs(steps);
  return height > 1e-12 ? height : 0;
}

/** A column of numbers as it is, or a column of words as categories. */
export function plainCovariates(column: Column, warn: Warn): Covariate[] {
  requireFilled(column);
  const { name, cells } = column;
  const amounts = holdsQuantities(column) && parseDurations(cells);
  if (amounts) {
    requireNoCodes(column, amounts.values);
    return [{ name, column: name, ...amounts }];
  }
  if (!cells.some(looksLikeNumber)) return categoryCovariates(column, warn);
  const text = cells.findIndex((cell) => !looksLikeNumber(cell));
  if (text < 0) return [{ name, column: name, unit: "", values: readNumbers(column) }];
  if (inVisitOrder([...new Set(cells)])) return categoryCovariates(column, warn);
  throw badCell(
    column,
    text,
    "is not a number, though other cells of the column are. Correct it, or ask for categories " +
      `by naming the predictor ${quote(`${name}:category`)}.`,
  );
}

/** The numbers of a column, none of which is a code for a missing one. */
export function readNumbers(column: Column): number[] {
  const values = parseNumbers(column);
  requireNoCodes(column, values);
  return values;
}

/** The levels in their natural order if they have one, and otherwise sorted. */
function levelsIn(cells: readonly string[]): string[] {
  const levels = [...new Set(cells)].sort();
  if (levels.every((level) => Number.isFinite(+level))) return levels.sort((a, b) => +a - +b);
  return inVisitOrder(levels) ?? inGradeOrder(levels) ?? levels;
}

/** Treatment coding: an indicator for each level but the first. */
export function categoryCovariates(column: Column, warn: Warn): Covariate[] {
  requireFilled(column);
  const { name, table } = column;
  const cells = column.cells.map((cell) => cell.normalize());
  const levels = levelsIn(cells);
  if (levels.length === 1) throw constant(table, name);
  if (levels.length > LIMITS.terms) {
    const cause = `column ${quote(name)} has ${levels.length} categories`;
    throw badTable(table, `${cause}, past the limit of ${LIMITS.terms} terms. Merge some.`);
  }
  if (new Set(levels.map((level) => level.toLowerCase())).size < levels.length) {
    warn(`Column ${quote(name)} of ${table.path} has categories that differ only in case.`);
  }
  const [reference, ...others] = levels;
  return others.map((level) => ({
    name: others.length === 1 ? name : `${name}_${level}`,
    column: name,
    unit: "",
    values: cells.map((cell) => cell === level ? 1 : 0),
    contrast: { level, reference },
  }));
}

/** The error for a column that does not vary. */
export function constant(table: Table, name: string): Error {
  return badTable(
    table,
    `${quote(name)} is constant (the same in every row), so nothing can be learned from it.`,
  );
}
