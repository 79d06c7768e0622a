/** Finds what gives the scans' times when no predictor is named. */
import type { Warn } from "../errors.ts";
import { openImage } from "../formats/image.ts";
import {
  badTable,
  type Column,
  describeColumns,
  findColumn,
  isMissing,
  pathIn,
  quote,
} from "../formats/table/column.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import type { Table } from "../formats/table/table.ts";
import { DAYS_A_YEAR, isoDate, parseClock } from "./dates.ts";
import { holdsImages } from "./image_column.ts";
import { signOfPeople, spansLives } from "./people.ts";
import { onOneDay } from "./placeholders.ts";
import { holdsDates, holdsQuantities, readDays, readTimes } from "./times.ts";
import { inVisitOrder, kindOfName, wordsOf } from "./visit_labels.ts";

/** What the dates that come from the images themselves are called. */
const HEADERS = "date of acquisition";

/**
 * A column `time` or `date`; else one that is plainly a time; else the dates in the headers. If
 * `time` was `asked` for, it gives way to the dates only if it holds times of day.
 */
export async function findTimeColumn(
  table: Table,
  warn: Warn,
  asked: Column | null = null,
): Promise<Column> {
  const [time, date] = [findColumn(table, "time"), findColumn(table, "date")];
  const varying = table.columns.map((name, i) => (
    { table, name, cells: table.rows.map(({ cells }) => cells[i]) }
  )).filter((column) => new Set(column.cells).size > 1 && !holdsImages(column));
  const named = (kind: string): Column[] => varying.filter(({ name }) => kindOfName(name) === kind);
  const dated = varying.filter((column) =>
    holdsDates(column) && column.name !== time?.name && !/birth|dob/i.test(column.name)
  );
  if (asked && date && !isClock(asked, date)) return asked;
  if (time && date) return timeOrDate(time, date, warn);
  if (time) return dated.length === 1 && isClock(time, dated[0]) ? withClock(dated[0], time) : time;
  const day = date ?? (dated.length === 0 ? oneDate(table) : null);
  if (day) return withClock(day, varying.find(isClockByName));

  const elapsed = [...new Set([...named("elapsed"), ...varying.filter(holdsQuantities)])];
  const visits = varying.filter(({ name, cells }) =>
    kindOfName(name) === "visit" ||
    (!cells.some(looksLikeNumber) && inVisitOrder([...new Set(cells)]))
  );
  const ages = named("age").filter((column) => !spansLives(column) && !signOfPeople(table));
  const found = agreed(dated) ??
    agreed(
      elapsed.filter((column) => !isClockByName(column) && kindOfName(column.name) !== "age"),
    ) ??
    agreed(ages) ?? await headerDates(table) ?? agreed(visits);
  if (found) return found;
  const [age] = named("age");
  throw badTable(
    table,
    'it has no column called "time" or "date". Add one, or name the columns to use with ' +
      `--predictors. ${age ? `The values of ${quote(age.name)} do not seem one person's. ` : ""}` +
      describeColumns(table),
  );
}

/** The date of scans that were all taken on one day, whose times of day are beside it. */
function oneDate(table: Table): Column | null {
  const name = table.columns.find((name) => kindOfName(name) === "date");
  const clocked = table.columns.some((name) => isClockByName(findColumn(table, name)!));
  return name !== undefined && clocked ? findColumn(table, name) : null;
}

/** The first of some columns, which must not disagree on the order of the scans. */
function agreed(candidates: readonly Column[]): Column | undefined {
  const filled = candidates.filter(({ cells }) => !cells.some(isMissing));
  const [first, ...others] = filled.length > 0 ? filled : candidates.slice(0, 1);
  const valuesOf = (column: Column): number[] => readTimes(column, () => {}).values;
  const rival = others.find((other) => !agree(valuesOf(first), valuesOf(other)));
  if (!rival) return first;
  throw badTable(
    first.table,
    `${quote(first.name)} and ${quote(rival.name)} put the scans in different orders. ` +
      "Name the one that gives their times with --predictors.",
  );
}

function agree(first: readonly number[], second: readonly number[]): boolean {
  const order = [...first.keys()].sort((a, b) => first[a] - first[b] || second[a] - second[b]);
  return order.every((row, i) => i === 0 || second[row] >= second[order[i - 1]]);
}

function timeOrDate(time: Column, date: Column, warn: Warn): Column {
  if (isClock(time, date)) return withClock(date, time);
  const numeric = time.cells.some(looksLikeNumber);
  const days = daysIfPlain(date);
  const contradicts = days && time.cells.every(looksLikeNumber) && !agree(days, parseNumbers(time));
  const chosen = numeric && !contradicts ? time : date;
  warn(
    `${time.table.path} has both a time and a date${contradicts ? ", in different orders" : ""}. ` +
      `Column ${quote(chosen.name)} is used.`,
  );
  return chosen;
}

function daysIfPlain(date: Column): number[] | null {
  try {
    const days = readDays(date);
    return days.some(Number.isNaN) ? null : days;
  } catch {
    return null;
  }
}

function isClockByName({ name, cells }: Column): boolean {
  return wordsOf(name).some((word) => /time$|^(clock|uhrzeit|heure|hora)$/.test(word)) &&
    cells.every((cell) => /:|^\d{5}/.test(cell) && parseClock(cell) >= 0);
}

/** Whether a column beside the dates has times of day. 1430 is one unless it keeps pace with them. */
function isClock({ cells }: Column, date: Column): boolean {
  const known = cells.filter((cell) => !isMissing(cell));
  if (known.length === 0 || !known.every((cell) => parseClock(cell) >= 0)) return false;
  if (known.some((cell) => /:|^0/.test(cell))) return true;
  const days = daysIfPlain(date);
  const counts = (unit: number): boolean =>
    days!.every((day, row) =>
      Math.abs(Number(cells[row]) - Number(cells[0]) - (day - days![0]) / unit) <= 2
    );
  return days !== null && ![1, 7, DAYS_A_YEAR / 12, DAYS_A_YEAR].some(counts);
}

/** Hours matter only between scans of one day. */
function withClock(date: Column, clock?: Column): Column {
  const days = daysIfPlain(date);
  const shares = clock?.cells.map(parseClock);
  if (!days?.every(Number.isInteger) || !onOneDay(days) || !shares?.every(Number.isFinite)) {
    return date;
  }
  return { ...date, cells: days.map((day, row) => isoDate(day + shares[row])) };
}

async function headerDates(table: Table): Promise<Column | undefined> {
  const paths = findColumn(table, "path");
  if (!paths || paths.cells.some(isMissing)) return;
  const cells: string[] = [];
  for (const row of paths.cells.keys()) {
    const { acquired } = await openImage(pathIn(paths, row));
    if (row === 0 && acquired === undefined) return;
    cells.push(acquired ?? "");
  }
  return { table, name: HEADERS, cells };
}
