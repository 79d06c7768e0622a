/** Reads a reader's table of decisions, as the report exports it or as someone has typed it. */
import {
  badCell,
  badTable,
  type Column,
  findColumn,
  isMissing,
  quote,
  requireColumn,
} from "../formats/table/column.ts";
import type { Table } from "../formats/table/table.ts";
import { parsePlace } from "./place.ts";
import { type Entry, finder, type Judgement, type RegionList, VERDICTS } from "./reading.ts";

/** What a row leaves undefined stays as it was. */
type Decision = Partial<Judgement> & Pick<Judgement, "term" | "place">;

const WITHDRAWN = "none";

/** Without the apostrophe that kept a spreadsheet from running it. */
function unguarded(cell: string): string {
  return cell.replace(/^'(?=\s*[=+\-@])/, "");
}

function readVerdict(column: Column, row: number): Decision["verdict"] {
  const word = column.cells[row].toLowerCase();
  if (isMissing(word)) return undefined;
  if (word === WITHDRAWN) return "";
  const verdict = VERDICTS.find((verdict) => verdict === word || verdict === `${word}ed`);
  if (verdict) return verdict;
  throw badCell(column, row, `is no verdict. Write ${VERDICTS.join(", ")} or ${WITHDRAWN}.`);
}

function readTerm(column: Column, row: number, terms: readonly string[]): string {
  const cell = unguarded(column.cells[row]).trim();
  const term = terms.find((name) => name.trim() === cell) ??
    terms.find((name) => name.trim().toLowerCase() === cell.toLowerCase());
  if (term !== undefined) return term;
  throw badCell(column, row, `is no term of this run. It has ${terms.map(quote).join(", ")}.`);
}

function decimal(cell: string): number {
  return cell === "" ? NaN : Number(cell.replace(",", "."));
}

/** A row's own place must be that of its subject and its number. */
function checkedPlace(places: Column, numbers: Column, row: number, subject: string): string {
  const place = parsePlace(places.cells[row]);
  if (!place) throw badCell(places, row, "has been altered. Export the verdicts again.");
  if (place.subject !== subject) {
    throw badCell(places, row, "belongs to other scans than this run's. Check which run is meant.");
  }
  if (place.region === decimal(numbers.cells[row])) return places.cells[row].toLowerCase();
  throw badCell(
    numbers,
    row,
    `is not the region that this row was exported for, which was ${place.region}. ` +
      "To name a region by its number alone, empty the row's place.",
  );
}

/** A filled-in copy of `regions.csv` says where its regions were, and so whether it is stale. */
function hasMoved(centres: readonly (Column | null)[], row: number, { centre }: Entry): boolean {
  return centres.some((it, axis) => Math.abs(decimal(it?.cells[row] ?? "") - centre[axis]) > 1);
}

function readDecisions(table: Table, list: RegionList, terms: readonly string[]): Decision[] {
  const [numbers, verdicts] = ["region", "verdict"].map((name) => requireColumn(table, name));
  const [notes, places] = ["note", "place"].map((name) => findColumn(table, name));
  const centres = ["x_mm", "y_mm", "z_mm"].map((name) => findColumn(table, name));
  const names = terms.length === 1 ? findColumn(table, "term") : requireColumn(table, "term");
  const byTerm = Map.groupBy(list.entries, ({ term }) => term);
  const seen = new Map<string, { row: number; said: string }>();
  return table.rows.map((_, row) => {
    const term = names ? readTerm(names, row, terms) : terms[0];
    const byNumber = (): string => {
      const own = byTerm.get(term) ?? [];
      const entry = own.find(({ id }) => id === decimal(numbers.cells[row]));
      const has = own.length === 0 ? "none" : own.length === 1 ? "only 1" : `1 to ${own.length}`;
      if (!entry) throw badCell(numbers, row, `is no region of ${quote(term)}, which has ${has}.`);
      if (!hasMoved(centres, row, entry)) return entry.place;
      throw badCell(numbers, row, "lies elsewhere now. Start from the run's present regions.csv.");
    };
    const place = places?.cells[row]
      ? checkedPlace(places, numbers, row, list.subject)
      : byNumber();
    const verdict = readVerdict(verdicts, row);
    const text = notes ? unguarded(notes.cells[row]) : undefined;
    // An untouched row of a template erases nothing.
    const note = verdict === undefined && !text ? undefined : text;
    const [key, said] = [`${place} ${term}`, JSON.stringify([verdict, note])];
    const before = seen.get(key);
    if (before && before.said !== said) {
      const lines = `${table.rows[before.row].line} and ${table.rows[row].line}`;
      throw badTable(table, `lines ${lines} say different things of one region. Keep one.`);
    }
    seen.set(key, { row, said });
    return { term, place, verdict, note };
  });
}

/**
 * The judgements that stand once a table has been applied. A row replaces what was said of its region.
 *
 * @throws {InputError} if any row is wrong.
 */
export function decide(
  table: Table,
  list: RegionList,
  terms: readonly string[],
  earlier: readonly Judgement[],
): Judgement[] {
  const find = finder(list);
  const keyOf = (judgement: Judgement): Entry | string =>
    parsePlace(judgement.place)?.subject === list.subject && find(judgement).same ||
    `${judgement.place} ${judgement.term}`;
  const standing = new Map(earlier.map((judgement) => [keyOf(judgement), judgement]));
  for (const { term, place, verdict, note } of readDecisions(table, list, terms)) {
    if (verdict === undefined && note === undefined) continue;
    const key = keyOf({ term, place, verdict: "", note: "" });
    const old = standing.get(key);
    const next = {
      term,
      place,
      verdict: verdict ?? old?.verdict ?? "",
      note: note ?? old?.note ?? "",
    };
    if (next.verdict || next.note) standing.set(key, next);
    else standing.delete(key);
  }
  return [...standing.values()];
}
