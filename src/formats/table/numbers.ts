/** Numbers in tables, with a decimal point or a decimal comma. A column keeps to one of them. */
import { badCell, type Column, isMissing } from "./column.ts";
import type { Table } from "./table.ts";

const NOTATIONS = {
  ".": /^[+-]?(?:(?:[1-9]\d{0,2}(?:[,'’\s]\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i,
  ",": /^[+-]?(?:(?:[1-9]\d{0,2}(?:[.'’\s]\d{3})+|\d+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?$/i,
};

type Mark = keyof typeof NOTATIONS;

const LONGEST_NUMBER = 400;

/** Whether a cell is a number in either notation. */
export function looksLikeNumber(cell: string): boolean {
  return !Number.isNaN(parseNumber(cell, ".")) || !Number.isNaN(parseNumber(cell, ","));
}

/** The numbers of a column, with NaN for missing cells. Anything else or ambiguous is refused. */
export function parseNumbers(column: Column): number[] {
  const { cells, table } = column;
  const text = cells.findIndex((cell) => !isMissing(cell) && !looksLikeNumber(cell));
  if (text >= 0) throw badCell(column, text, "is not a finite number. Correct it.");
  const point = cells.map((cell) => parseNumber(cell, "."));
  const comma = cells.map((cell) => parseNumber(cell, ","));
  const [notPoint, notComma] = [point, comma].map((values) =>
    values.findIndex((value, row) => Number.isNaN(value) && !isMissing(cells[row]))
  );
  if (notPoint >= 0 && notComma >= 0) {
    const fault = "has another decimal mark than the rest of its column. Use one throughout.";
    throw badCell(column, Math.max(notPoint, notComma), fault);
  }
  if (notPoint >= 0) return comma;
  const unclear = point.findIndex((value, row) => !Object.is(value, comma[row]));
  if (notComma >= 0 || unclear < 0) return point;
  // Every mark is followed by three digits, as in 1,250, so only the rest of the table can tell.
  const commaTable = table.delimiter === ";" || hasDecimalCommas(table);
  if (cells[unclear].includes(",") && commaTable) return comma;
  if (!cells.some((cell) => cell.includes(",")) && !hasDecimalCommas(table)) return point;
  throw badCell(
    column,
    unclear,
    `could be ${point[unclear]} or ${comma[unclear]}. ` +
      "Write it without a thousands separator, or with a fourth decimal.",
  );
}

function parseNumber(cell: string, mark: Mark): number {
  const text = cell.replaceAll("−", "-").replace(/[＋-９]/g, (wide) => wide.normalize("NFKC"));
  if (text.length > LONGEST_NUMBER || !NOTATIONS[mark].test(text)) return NaN;
  const digits = text.replace(mark === "." ? /[,'’\s]/g : /[.'’\s]/g, "").replace(",", ".");
  return Number.isFinite(Number(digits)) ? Number(digits) + 0 : NaN;
}

function hasDecimalCommas({ rows }: Table): boolean {
  const isOne = (cell: string): boolean =>
    cell.includes(",") && looksLikeNumber(cell) && Number.isNaN(parseNumber(cell, "."));
  return rows.some(({ cells }) => cells.some(isOne));
}
