/** What a BIDS dataset's tables say of a visit: its date, and its other columns. */
import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Warn } from "../errors.ts";
import { type BidsImage, entityOf, parseImageName } from "./bids_names.ts";
import { badTable, findColumn, isMissing, requireColumn } from "../formats/table/column.ts";
import { parseDates } from "./dates.ts";
import { readTable, type Row, type Table } from "../formats/table/table.ts";

/** The datasets whose tables may describe this one's visits: itself, and then its raw data. */
export function tableRoots(root: string, raw?: string): string[] {
  if (raw !== undefined) return [root, raw];
  const above = [root, dirname(root)].filter((folder) => basename(folder) === "derivatives");
  return [root, ...above.map((folder) => dirname(folder)), join(root, "sourcedata", "raw")];
}

async function readIfThere(path: string, expect: string, warn: Warn): Promise<Table | null> {
  return existsSync(path) ? await readTable(path, { expect, warn }) : null;
}

/** A subject's `sessions.tsv` from each dataset that has one. */
export async function readSessions(roots: string[], subject: string, warn: Warn): Promise<Table[]> {
  const tables: Table[] = [];
  for (const root of roots) {
    const path = join(root, subject, `${subject}_sessions.tsv`);
    const table = await readIfThere(path, "session_id", warn);
    if (table) tables.push(table);
  }
  return tables;
}

/** The table cut down to the row of one session, or to none. */
export function sessionRow(table: Table, session: string): Table {
  const { cells } = requireColumn(table, "session_id");
  const rows = table.rows.filter((_, row) => [cells[row], `ses-${cells[row]}`].includes(session));
  if (rows.length > 1) throw badTable(table, `it lists ${session} twice. Keep one row.`);
  return { ...table, rows };
}

/** The first date in these rows. It is checked here, where an error can name its line. */
function firstDate(table: Table): string | undefined {
  for (const name of ["acq_time", "date"]) {
    const column = findColumn(table, name);
    const row = column?.cells.findIndex((cell) => !isMissing(cell)) ?? -1;
    if (!column || row < 0) continue;
    const cells = [column.cells[row]];
    parseDates({ name, cells, table: { ...table, rows: [table.rows[row]] } });
    return cells[0];
  }
}

/** The rows of `scans.tsv`: this image's or its raw source's first, then the visit's others. */
function nearestFirst(table: Table, image: BidsImage): Table {
  const { cells } = requireColumn(table, "filename");
  const isOwn = (row: number): boolean => {
    const listed = parseImageName("", basename(cells[row]));
    return listed?.suffix === image.suffix && entityOf(listed, "run") === entityOf(image, "run");
  };
  const rows = (own: boolean): Row[] => table.rows.filter((_, row) => isOwn(row) === own);
  return { ...table, rows: [...rows(true), ...rows(false)] };
}

/** When an image was taken, from the rows of its session or else from `scans.tsv`. */
export async function findDate(
  roots: string[],
  sessionRows: Table[],
  image: BidsImage,
  warn: Warn,
): Promise<string | undefined> {
  const stated = sessionRows.map(firstDate).find(Boolean);
  if (stated) return stated;
  const [subject, session] = image.path.split("/");
  for (const root of roots) {
    const path = join(root, subject, session, `${subject}_${session}_scans.tsv`);
    const table = await readIfThere(path, "filename", warn);
    const date = table && firstDate(nearestFirst(table, image));
    if (date) return date;
  }
}
