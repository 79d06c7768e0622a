/** Reads a column as the times of the scans: dates, numbers, durations or the names of visits. */
import type { Warn } from "../errors.ts";
import { badCell, badTable, type Column, quote, requireFilled } from "../formats/table/column.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import {
  DAYS_A_YEAR,
  isDate,
  isoDate,
  looksLikeDate,
  parseClock,
  parseDates,
  rises,
} from "./dates.ts";
import { noteNegativeTime, requireNoCodes, requireRealDates } from "./placeholders.ts";
import { inVisitOrder, kindOfName, parseDurations, quantityIn, wordsOf } from "./visit_labels.ts";

/** When the scans were taken. */
export interface Times {
  readonly column: string;
  /** `year` for dates, `visit` for labels, that of cells such as `12 months`, and else empty. */
  readonly unit: string;
  /** The column's numbers, the years since `origin`, or the places of labels in their order. */
  readonly values: number[];
  /** The earliest date, as the table has it; null for numbers. */
  readonly origin: string | null;
  /** That date in days since 1970. Runs of format 1 have none. */
  readonly originDay?: number;
  /** Each row's date or time, to show. It is the user's text. Runs of format 1 have none. */
  readonly labels?: string[];
}

/** Spreadsheets count days from 30 December 1899. These bounds are in 1954 and 2064. */
const SERIAL = { of1970: 25569, least: 20_000, most: 60_000 };

function isCompact({ cells }: Column): boolean {
  return cells.every((cell) => /^(1[89]|20)\d{6}(\d{6})?(\.\d+)?$/.test(cell) && isDate(cell));
}

function isSerial(cell: string): boolean {
  return /^\d{5}([.,]\d+)?$/.test(cell) && parseInt(cell) > SERIAL.least &&
    parseInt(cell) < SERIAL.most;
}

/** Whether a column is meant to hold dates. Bare numbers are, if its name says so. */
export function holdsDates(column: Column): boolean {
  const { name, cells } = column;
  if (cells.some((cell) => looksLikeDate(cell) && !looksLikeNumber(cell))) return true;
  if (isCompact(column)) return true;
  const long = cells.some((cell) => /^\d{5}/.test(cell));
  return name.toLowerCase() === "date" || (long && kindOfName(name) === "date");
}

/** Whether a column's cells are amounts of time with their unit, such as `12 months`. */
export function holdsQuantities({ cells }: Column): boolean {
  return cells.some(quantityIn) && parseDurations(cells) !== null;
}

/** The dates of a column in days since 1970, be they written out or a spreadsheet's numbers. */
export function readDays(column: Column): number[] {
  if (!column.cells.some(isSerial)) return parseDates(column);
  const cells = column.cells.map((cell) =>
    isSerial(cell) ? isoDate(Number(cell.replace(",", ".")) - SERIAL.of1970) : cell
  );
  return parseDates({ ...column, cells });
}

export function readTimes(column: Column, warn: Warn): Times {
  requireFilled(column);
  const { name, cells, table } = column;
  const years = cells.every((cell) => /^(19|20)\d\d([.,]\d+)?$/.test(cell));
  const times = holdsDates(column) && !years ? readDated(column, warn) : readUndated(column, warn);
  if (times.values.every((value) => value === times.values[0])) {
    throw badTable(
      table,
      `all scans have equal times (${quote(cells[0])} in column ${quote(name)}). ` +
        "Change can only be estimated between different times.",
    );
  }
  return times;
}

function readDated(column: Column, warn: Warn): Times {
  const { name, cells, table } = column;
  const days = readDays(column);
  requireRealDates(column, days, warn);
  if (kindOfName(name) !== "date" && isCompact(column)) {
    warn(`Column ${quote(name)} of ${table.path} was read as dates, YYYYMMDD.`);
  }
  const labels = cells.map((cell, row) => looksLikeNumber(cell) ? isoDate(days[row]) : cell);
  const originDay = days.reduce((a, b) => Math.min(a, b));
  const values = days.map((day) => (day - originDay) / DAYS_A_YEAR);
  const origin = labels[days.indexOf(originDay)];
  return { column: name, unit: "year", values, origin, originDay, labels };
}

function readUndated(column: Column, warn: Warn): Times {
  const { name, cells, table } = column;
  const common = { column: name, origin: null, labels: [...cells] };
  if (!cells.every(looksLikeNumber)) {
    const durations = parseDurations(cells);
    if (durations) {
      requireNoCodes(column, durations.values);
      noteOddCount(column, durations.values, warn);
      return { ...common, ...durations };
    }
    const order = inVisitOrder([...new Set(cells)]);
    if (order) return { ...common, unit: "visit", values: cells.map((c) => order.indexOf(c)) };
    const clock = cells.findIndex((cell) => cell.includes(":") && parseClock(cell) >= 0);
    if (clock >= 0) throw badCell(column, clock, "is a time of day. Add a column of dates.");
    if (!cells.some(looksLikeNumber)) {
      const odd = Math.max(0, cells.findIndex((cell) => !inVisitOrder([cell])));
      const fault = "is not a date, a number, or a visit whose place among the others is plain. " +
        "Give dates, or number the visits.";
      throw badCell(column, odd, fault);
    }
  }
  const values = parseNumbers(column);
  requireNoCodes(column, values);
  noteNegativeTime(column, values, warn);
  noteOddCount(column, values, warn);
  if (cells.every((cell) => /^\d{6}(\.\d+)?$/.test(cell))) {
    warn(
      `Column ${quote(name)} of ${table.path} was read as plain numbers. If they are times of ` +
        "day or short dates, the result is wrong: give dates as YYYY-MM-DD.",
    );
  }
  return { ...common, unit: "", values };
}

/** Warns of a column whose name says that it counts down, or from one visit to the next. */
function noteOddCount({ name, table }: Column, values: readonly number[], warn: Warn): void {
  const says = (pattern: RegExp): boolean => pattern.test(wordsOf(name).join(" "));
  const down = says(/\b(before|ago|until|till|prior to|remaining|left)\b/) &&
    values.every((value) => value >= 0);
  const gaps = says(/\b(since|from|after) (the )?(last|prev|previous|prior)\b/) ||
    (says(/\b(interval|gap)\b/) && !rises(values));
  if (!down && !(gaps && values.length > 2)) return;
  const doubt = down
    ? "counts down, every change has the wrong sign"
    : "holds gaps, the times are wrong";
  warn(
    `Column ${quote(name)} of ${table.path} was read as times that rise from one origin. If it ` +
      `${doubt}: give dates, or the time since the first visit.`,
  );
}
