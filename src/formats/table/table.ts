/** Reads tables as people save them. Cells stay text; see `column.ts`. */
import { CsvError, parse } from "csv-parse/sync";
import type { Warn } from "../../errors.ts";
import { unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { readText } from "./text.ts";

export interface Row {
  /** Its line in the file, from 1. */
  readonly line: number;
  /** Trimmed text, a cell for each column. */
  readonly cells: readonly string[];
}

/** To work on some of the rows, use `{ ...table, rows }`. */
export interface Table {
  readonly path: string;
  readonly delimiter: string;
  readonly columns: readonly string[];
  readonly rows: readonly Row[];
}

export interface TableOptions {
  /** A column that the table should have, which tells its header from any title above it. */
  readonly expect?: string;
  readonly warn?: Warn;
}

interface Layout {
  readonly delimiter: string;
  /** The last line of any title above the header; 0 if there is none. */
  readonly titleEnd: number;
  /** Compared in order, to choose among delimiters. */
  readonly merit: readonly number[];
}

/** In order of preference: commas also occur within numbers and titles. */
const DELIMITERS = ["\t", ";", ",", "|"];
/** The first merit of a layout in which the expected column was found. */
const KNOWN = 2;
const SAMPLE_ROWS = 40;
const SAMPLE_CHARACTERS = 2 ** 20;

/** Reads a table, leaving out titles, blank rows and columns that have no name. */
export async function readTable(path: string, options: TableOptions = {}): Promise<Table> {
  const { expect, warn = () => {} } = options;
  return parseTable(path, await readText(path, warn, expect), expect);
}

/** Parses the text of the table at `path`. */
export function parseTable(path: string, content: string, expect?: string): Table {
  // Excel's note of the delimiter and Markdown's fences become blank, which keeps the line numbers.
  const plain = content.replace(/^"?sep=."?$/im, "").replace(/^```\w*$/gm, "");
  requireAtMost(path, count(plain, "\n") - 1, LIMITS.tableRows, "rows");
  const spaced = isSpaced(plain, expect);
  const text = spaced ? spacesToTabs(plain) : plain;
  const { delimiter, titleEnd } = findLayout(text, expect);
  requireAtMost(path, count(text, delimiter), LIMITS.tableCells, "cells");
  const [names, ...body] = splitRows(path, blankLines(text, titleEnd), delimiter);
  if (!names) throw unreadable(path, "the table is empty. It needs a header and then its rows.");
  requireAtMost(path, names.cells.length, LIMITS.tableColumns, "columns");
  requireAtMost(path, names.cells.length * body.length, LIMITS.tableCells, "cells");
  const columns = hasRowNumbers(names, body) ? ["", ...names.cells] : names.cells;
  const named = [...columns.keys()].filter((index) => columns[index] !== "");
  const rows = body.map(({ line, cells }) => {
    if (cells.length <= columns.length) return { line, cells: named.map((i) => cells[i] ?? "") };
    throw unreadable(
      path,
      `line ${line} has ${cells.length} cells, but the header has ${columns.length}. ` +
        `Name every column, and put quotes around a cell that holds ${
          spaced ? "a space" : JSON.stringify(delimiter)
        }.`,
    );
  });
  return { path, delimiter, columns: named.map((index) => columns[index]), rows };
}

/** Spaces part the columns only if that finds the header, and no delimiter does as well. */
function isSpaced(text: string, expect?: string): boolean {
  const sample = text.slice(0, SAMPLE_CHARACTERS);
  const [usual, spaced] = [
    findLayout(sample, expect),
    layoutWith(spacesToTabs(sample), "\t", expect),
  ];
  if (expect !== undefined) return usual.merit[0] < KNOWN && spaced.merit[0] === KNOWN;
  return usual.merit[0] === 0 && spaced.merit[0] > 0 && spaced.titleEnd === 0;
}

function spacesToTabs(text: string): string {
  return text.replace(/("[^"\n]*")|[ \t]+/g, (_, quoted?: string) => quoted ?? "\t")
    .replace(/^\t/gm, "");
}

function findLayout(text: string, expect?: string): Layout {
  const sample = text.slice(0, SAMPLE_CHARACTERS);
  const layouts = DELIMITERS.map((delimiter) => layoutWith(sample, delimiter, expect));
  return layouts.reduce((best, layout) => {
    const lead = layout.merit.map((merit, i) => merit - best.merit[i]).find(Boolean) ?? 0;
    return lead > 0 ? layout : best;
  });
}

/** The header has the expected column, or else is the first row as wide as most rows are. */
function layoutWith(sample: string, delimiter: string, expect?: string): Layout {
  const rows = split(sample, delimiter, { to: SAMPLE_ROWS, skip_records_with_error: true });
  const widths = rows.map(({ cells }) => cells.length);
  const wanted = expect?.toLowerCase();
  const known = rows.findIndex(({ cells }) => cells.some((cell) => cell.toLowerCase() === wanted));
  const layout = (header: number, ...merit: number[]): Layout => (
    { delimiter, titleEnd: rows[header - 1]?.line ?? 0, merit }
  );
  if (known >= 0) return layout(known, KNOWN, widths[known]);
  const frequency = (width: number): number => widths.filter((other) => other === width).length;
  const usual = widths.reduce(
    (best, width) => frequency(width) >= frequency(best) ? width : best,
    0,
  );
  // A header over row numbers may be one cell short.
  const header = rows.findIndex((row, index) =>
    widths[index] >= usual || (widths[index] > 1 && hasRowNumbers(row, rows.slice(index + 1)))
  );
  return layout(header, usual > 1 ? 1 : 0, frequency(usual));
}

/** Empties the first lines. The parser is slow on rows whose width differs from the first's. */
function blankLines(text: string, lines: number): string {
  const length = text.split("\n", lines).reduce((sum, line) => sum + line.length + 1, 0);
  return "\n".repeat(lines) + text.slice(length);
}

function splitRows(path: string, text: string, delimiter: string): Row[] {
  try {
    return split(text, delimiter, {});
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw unreadable(path, `a quotation mark is not closed properly by line ${error.lines}.`);
  }
}

/** The rows that are not blank, each without its empty last cells. */
function split(
  text: string,
  delimiter: string,
  options: { to?: number; skip_records_with_error?: boolean },
): Row[] {
  const rows: Row[] = [];
  parse(text, {
    ...options,
    delimiter,
    record_delimiter: "\n",
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    on_record(record, { lines }): null {
      const cells = record.map((cell) => cell.replace(/[\u200b\ufeff]/g, "").trim());
      cells.length = cells.findLastIndex((cell) => cell !== "") + 1;
      if (cells.length > 0) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

/** R's `write.table` numbers the rows, and gives those numbers no cell in the header. */
function hasRowNumbers(header: Row, body: readonly Row[]): boolean {
  return body.length > 0 &&
    body.every(({ cells }, i) => cells.length === header.cells.length + 1 && +cells[0] === i + 1);
}

function count(text: string, character: string): number {
  let found = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) found++;
  return found;
}

function requireAtMost(path: string, amount: number, limit: number, what: string): void {
  if (amount <= limit) return;
  const stated = limit.toLocaleString("en");
  throw unreadable(path, `it is past the limit of ${stated} ${what}. Split the table.`);
}
