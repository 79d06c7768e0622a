/** What a table says of whose scans it lists. */
import { type Column, findColumn, isMissing, quote } from "../formats/table/column.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import type { Table } from "../formats/table/table.ts";
import { kindOfName, parseDurations, unitInName } from "./visit_labels.ts";

/** Years of age that one person's scans may span. */
const LONGEST_FOLLOW_UP = 30;

/** In order of preference. */
const SUBJECT_NAMES = [
  /^subject$/,
  /^participantid$/,
  /^(subject|subj|sub|participant|patient|pat|person|case)(id|no|nr|number|code|label|name)?$/,
  /^(ptid|pid|rid|mrn|usubjid|fsidbase)$/,
];

/** The column that names each row's person. */
export function findSubjectColumn(table: Table): Column | null {
  const folded = table.columns.map((name) => name.toLowerCase().replace(/[^a-z0-9]/g, ""));
  const index = SUBJECT_NAMES.map((pattern) => folded.findIndex((name) => pattern.test(name)))
    .find((index) => index >= 0);
  return index === undefined ? null : findColumn(table, table.columns[index]);
}

/** A clause on what shows that the rows are of several people, or null if nothing does. */
export function signOfPeople(table: Table): string | null {
  const count = (cells: readonly string[] = []): number =>
    new Set(cells.filter((cell) => !isMissing(cell)).map((cell) => cell.toLowerCase())).size;
  const [subject, id] = [findSubjectColumn(table), findColumn(table, "id")];
  // An ID that differs in every row may be the scan's.
  const column = subject ?? (id && count(id.cells) < table.rows.length ? id : null);
  if (column && count(column.cells) > 1) {
    return `column ${quote(column.name)} has ${count(column.cells)} subjects`;
  }
  const labels = findColumn(table, "path")?.cells
    .map((path) => /(?:^|[\\/_])sub-([a-z0-9+]+)/i.exec(path)?.[1] ?? "");
  if (!subject && count(labels) > 1) return `its paths name ${count(labels)} subjects`;
  const sex = findColumn(table, "sex") ?? findColumn(table, "gender");
  const initials = sex?.cells.map((cell) => isMissing(cell) ? "" : cell[0]);
  return sex && count(initials) > 1 ? `column ${quote(sex.name)} varies` : null;
}

/** Whether a column has ages that lie too far apart for one person. */
export function spansLives(column: Column): boolean {
  if (kindOfName(column.name) !== "age") return false;
  const ages = column.cells.every(looksLikeNumber)
    ? parseNumbers(column)
    : parseDurations(column.cells, "year")?.values ?? [0];
  ages.sort((a, b) => a - b);
  const inYears = ["", "year"].includes(unitInName(column.name)) && ages.at(-1)! < 120;
  return inYears && ages.at(-1)! - ages[0] > LONGEST_FOLLOW_UP;
}
