/** Finds the values that exports put where one is unknown, which would be fitted as real. */
import type { Warn } from "../errors.ts";
import { badCell, type Column, quote } from "../formats/table/column.ts";
import { DAYS_A_YEAR, isoDate, rises } from "./dates.ts";

const CODE = /^-?(9{2,}(\.9+)?|8{3,}|7{3,})$/;
/** A code lies this many times further from the other values than they span. */
const FAR = 20;
/** No series of scans has a gap of so many years beside a date that is suspect in itself. */
const LONGEST_GAP = 25;
const ROUND_DAY = /-(01-01|12-3[01])(T|$)/;
/** People have been scanned since 1977. BIDS shifts dates to before 1926, but then all of them. */
const SCANNING = { from: 7 * DAYS_A_YEAR, to: 110 * DAYS_A_YEAR };

/** In days. Scans that are this close were taken together, in whatever order they are listed. */
const ONE_SITTING = 1 / 24;

const REMEDY = "Put in the real value, or remove the row.";

/** How far a value is from the nearest other, and the span of those others. */
function isolation(value: number, values: readonly number[]): { gap: number; span: number } {
  let [gap, low, high] = [Infinity, Infinity, -Infinity];
  for (const other of values) {
    if (other === value) continue;
    gap = Math.min(gap, Math.abs(other - value));
    [low, high] = [Math.min(low, other), Math.max(high, other)];
  }
  return gap === Infinity ? { gap: 0, span: 0 } : { gap, span: high - low };
}

/** Refuses a code for a missing number, such as -999, that stands apart from the real ones. */
export function requireNoCodes(column: Column, values: readonly number[]): void {
  for (const code of new Set(values.filter((value) => CODE.test(String(value))))) {
    const { gap, span } = isolation(code, values);
    const negative = code <= -777 && gap >= -code;
    const huge = Math.abs(code) >= 9999 && gap > 2 * span && gap > Math.abs(code) / 2;
    if (negative || huge || (span > 0 && gap > FAR * span)) {
      throw badCell(column, values.indexOf(code), `looks like a code for no value. ${REMEDY}`);
    }
  }
}

/** Warns of a negative time that breaks the rows' order, as the codes -1 and -9 do. */
export function noteNegativeTime(column: Column, values: readonly number[], warn: Warn): void {
  const row = values.findIndex((value, row) => row > 0 && [-1, -9, -99].includes(value));
  if (row < 0 || !rises(values.filter((value) => value >= 0)) || values[0] < 0) return;
  if (values.some((value) => value < 0 && value !== values[row])) return;
  const doubt = `is taken as the earliest time. If it is a code for no value, remove the row.`;
  warn(badCell(column, row, doubt).message.replace(/^Cannot use/, "In"));
}

/** Refuses a stand-in such as 1900-01-01 among real dates, and dates that were all made one. */
export function requireRealDates(column: Column, days: readonly number[], warn: Warn): void {
  const isPossible = (day: number): boolean => day >= SCANNING.from && day < SCANNING.to;
  const isRound = (day: number): boolean => ROUND_DAY.test(isoDate(day));
  const suspects = days.some(isPossible) ? days.filter((day) => !isPossible(day)) : [];
  for (const day of new Set([...suspects, ...days.filter(isRound)])) {
    const years = isolation(day, days).gap / DAYS_A_YEAR;
    if (years <= LONGEST_GAP) continue;
    const fault = `is ${Math.round(years)} years from any other scan, so it looks like a ` +
      `placeholder or a slip. ${REMEDY}`;
    throw badCell(column, days.indexOf(day), fault);
  }
  if (!onOneDay(days) || days.every((day) => day === days[0])) return;
  const jumbled = !rises(days) && days.some((day) => Math.abs(day - days[0]) > ONE_SITTING);
  if (!isPossible(days[0]) || isRound(days[0]) || jumbled) {
    throw badCell(
      column,
      0,
      "has the same date as every other scan, which looks anonymised: only the times of day " +
        "differ. Give the real dates, or a column of times such as the days since the first visit.",
    );
  }
  warn(
    `All scans have the same date in column ${
      quote(column.name)
    } of ${column.table.path}, so the ` +
      "time of day orders them. If the dates were anonymised, the result is wrong.",
  );
}

export function onOneDay(days: readonly number[]): boolean {
  return days.every((day) => Math.floor(day) === Math.floor(days[0]));
}
