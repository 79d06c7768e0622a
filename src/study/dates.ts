/** Dates in tables, parsed strictly: `new Date(text)` would guess, and roll 31 February over. */
import { badCell, type Column, isMissing } from "../formats/table/column.ts";

export const DAYS_A_YEAR = 365.25;

const MONTHS = ("january february march april may june july august september october november " +
  "december").split(" ");

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?`;
const COMPACT_CLOCK = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d(?:\.\d+)?)?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt|(?<sign>[+-])(?<zoneH>\d\d)(?::?(?<zoneM>\d\d))?))?`;
const TIME = `(?:(?:t|,? )${CLOCK}(?: ?(?<half>[ap]m))?${ZONE})?`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const YEAR = String.raw`(?<year>\d{4})`;

/** In the last form, `day` and `month` may be the other way round. */
const FORMS = [
  String.raw`${YEAR}(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)${TIME}`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)(?:t${COMPACT_CLOCK}${ZONE})?`,
  String.raw`${DAY}\.?[- ]?(?<month>[a-z]{3,9})\.?,?[- ]?${YEAR}${TIME}`,
  String.raw`(?<month>[a-z]{3,9})\.? ${DAY},? ${YEAR}${TIME}`,
  String.raw`(?<day>\d\d?)(?<either>[-/.])(?<month>\d\d?)\k<either>${YEAR}${TIME}`,
].map((form) => new RegExp(`^${form}$`));

type Parts = Partial<Record<string, string>>;

const USE_ISO = "Write dates as YYYY-MM-DD.";

/** Whether a cell has the form of a date, though perhaps of one that does not exist. */
export function looksLikeDate(cell: string): boolean {
  return splitDate(cell) !== null || /^\d\d?([-/.])\d\d?\1\d\d$/.test(cell);
}

/** Whether a cell is a date that exists, with its day and month in either order. */
export function isDate(cell: string): boolean {
  const parts = splitDate(cell);
  return parts !== null && [false, true].some((swap) => !Number.isNaN(toDays(parts, swap)));
}

/**
 * The dates of a column in days since 1970, with NaN for missing cells. A time without a zone is
 * taken as UTC. Dates such as 03/04/2020 are read only if the column settles their order.
 */
export function parseDates(column: Column): number[] {
  const { cells } = column;
  const dates = cells.map((cell, row) => {
    if (isMissing(cell) || isDate(cell)) return splitDate(cell);
    const fault = splitDate(cell) ? "a date that exists" : "a date with a four-digit year";
    throw badCell(column, row, `is not ${fault}. ${USE_ISO}`);
  });
  const [dayFirst, monthFirst] = [false, true].map((swap) =>
    dates.map((parts) => parts ? toDays(parts, swap) : NaN)
  );
  const [notDayFirst, notMonthFirst] = [dayFirst, monthFirst].map((days) =>
    days.findIndex((day, row) => Number.isNaN(day) && dates[row] !== null)
  );
  if (notDayFirst >= 0 && notMonthFirst >= 0) {
    const fault = `has its day and month in another order than the rest of its column. ${USE_ISO}`;
    throw badCell(column, Math.max(notDayFirst, notMonthFirst), fault);
  }
  if (notDayFirst >= 0) return monthFirst;
  const unclear = dayFirst.findIndex((day, row) => !Object.is(day, monthFirst[row]));
  if (notMonthFirst >= 0 || unclear < 0) return dayFirst;
  throw badCell(column, unclear, `is ambiguous: the day or the month could be first. ${USE_ISO}`);
}

function splitDate(cell: string): Parts | null {
  const text = cell.toLowerCase().replace(/\s+/g, " ");
  for (const form of FORMS) {
    const parts = form.exec(text)?.groups;
    if (parts) return monthNumber(parts.month) > 0 || /\d/.test(parts.month) ? parts : null;
  }
  return null;
}

function monthNumber(text = ""): number {
  return /\d/.test(text) ? Number(text) : MONTHS.findIndex((name) => name.startsWith(text)) + 1;
}

/** Days since 1970, or NaN if there is no such moment. */
function toDays(parts: Parts, monthFirst: boolean): number {
  const year = Number(parts.year);
  const stated = [Number(parts.day), monthNumber(parts.month)];
  const [day, month] = monthFirst && parts.either ? stated.reverse() : stated;
  const midnight = Date.UTC(year, month - 1, day);
  const exists = year >= 1000 && month >= 1 && month <= 12 && day >= 1 &&
    midnight < Date.UTC(year, month, 1);
  return exists ? (midnight / 1000 + secondsOfDay(parts)) / 86400 : NaN;
}

/** Seconds since midnight in UTC, or NaN if no clock shows this time. */
function secondsOfDay(parts: Parts): number {
  const [hour, minute, second, zoneH, zoneM] = ["hour", "minute", "second", "zoneH", "zoneM"]
    .map((name) => Number(parts[name]?.replace(",", ".") ?? 0));
  if (hour > (parts.half ? 12 : 23) || minute > 59 || second >= 61 || zoneH > 14 || zoneM > 59) {
    return NaN;
  }
  const hours = parts.half ? hour % 12 + (parts.half === "pm" ? 12 : 0) : hour;
  const zone = (parts.sign === "-" ? -1 : 1) * (60 * zoneH + zoneM);
  return 60 * (60 * hours + minute - zone) + second;
}
