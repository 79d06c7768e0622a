/** Columns of a table, and errors that point at one cell. */
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError } from "../../errors.ts";
import type { Table } from "./table.ts";

export interface Column {
  readonly table: Table;
  /** As the table spells it. */
  readonly name: string;
  readonly cells: readonly string[];
}

const MISSING = /^(|\.|na|n\/a|#n\/a|nan|nat|null|<na>)$/i;
const NAMES_SHOWN = 12;

/** The column with this name, or failing that with this name in another case; else null. */
export function findColumn(table: Table, name: string): Column | null {
  for (const fold of [(text: string): string => text, foldName]) {
    const found = [...table.columns.keys()].filter((i) => fold(table.columns[i]) === fold(name));
    if (found.length > 1) {
      throw badTable(table, `it has ${found.length} columns called ${quote(name)}. Keep one.`);
    }
    if (found.length === 0) continue;
    const cells = table.rows.map((row) => row.cells[found[0]]);
    return { table, name: table.columns[found[0]], cells };
  }
  return null;
}

export function requireColumn(table: Table, name: string): Column {
  const column = findColumn(table, name);
  if (column) return column;
  throw badTable(table, `it has no column called ${quote(name)}. ${describeColumns(table)}`);
}

/** A sentence that lists the table's columns. */
export function describeColumns({ columns }: Table): string {
  const more = columns.length > NAMES_SHOWN ? ` and ${columns.length - NAMES_SHOWN} more` : "";
  return `Its columns are ${columns.slice(0, NAMES_SHOWN).map(quote).join(", ")}${more}.`;
}

/** Whether a cell is empty or says that it has no value, as `NA` and `n/a` do. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** Refuses a column with a missing cell. */
export function requireFilled(column: Column): void {
  const row = column.cells.findIndex(isMissing);
  if (row >= 0) throw badCell(column, row, "is missing. Fill it in, or remove the row.");
}

/** The absolute path that a cell names, relative to the table, with either kind of slash. */
export function pathIn({ table, cells }: Column, row: number): string {
  const folder = dirname(table.path);
  const literal = resolve(folder, cells[row]);
  if (!cells[row].includes("\\") || existsSync(literal)) return literal;
  return resolve(folder, cells[row].replaceAll("\\", "/"));
}

/** The error for a table. `reason` gives the cause, then the remedy. */
export function badTable({ path }: Table, reason: string): InputError {
  return new InputError(`Cannot use ${path}: ${reason}`);
}

/** The error for one cell. `fault` follows a description of the cell. */
export function badCell({ table, name, cells }: Column, row: number, fault: string): InputError {
  const content = cells[row] === "" ? "" : `, ${quote(cells[row])},`;
  const place = `on line ${table.rows[row].line}, the cell in column ${quote(name)}`;
  return badTable(table, `${place}${content} ${fault}`);
}

/** Users' text for a message: in quotes, shortened, and with control characters escaped. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 100 ? `${text.slice(0, 100)}…` : text);
}

function foldName(name: string): string {
  return name.trim().normalize().toLowerCase();
}
