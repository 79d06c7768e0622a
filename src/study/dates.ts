/** Dates in tables, parsed strictly: `new Date(text)` would guess, and roll 31 February over. */
import { badCell, type Column, isMissing } from "../formats/table/column.ts";

export const DAYS_A_YEAR = 365.25;

const MONTHS = ("january february march april may june july august september october november " +
  "december").split(" ");

const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?`;
const COMPACT_CLOCK = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d(?:\.\d+)?)?`;
const ZONE = String.raw`(?: ?(?:z|utc|gmt|(?<sign>[+-])(?<zoneH>\d\d)(?::?(?<zoneM>\d\d))?))?`;
const TIME = `(?:(?:t|:|,? )${CLOCK}(?: ?(?<half>[ap]m))?${ZONE})?`;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th)?`;
const YEAR = String.raw`(?<year>\d{4})`;
const ANY_YEAR = String.raw`(?<year>\d{4}|\d\d)`;
const MONTH = String.raw`(?<month>[a-z]{3,9})\.?`;
const WEEKDAY = /^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\.?,? /;

/** Where a form has `either`, its day and month may be the other way round. */
const FORMS = [
  String.raw`${YEAR}(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)${TIME}`,
  String.raw`${YEAR}(?<month>\d\d)(?<day>\d\d)(?:[t _]?${COMPACT_CLOCK}${ZONE}|\.0)?`,
  String.raw`${DAY}\.?[-/ ]?${MONTH},?[-/ ]?${ANY_YEAR}${TIME}`,
  String.raw`${MONTH}[-/ ]${DAY},?[-/ ]${ANY_YEAR}${TIME}`,
  String.raw`${YEAR}[-/ ]${MONTH}[-/ ]${DAY}${TIME}`,
  String.raw`(?<day>\d\d?)(?<either>[-/.])(?<month>\d\d?)\k<either>${ANY_YEAR}${TIME}`,
  String.raw`${YEAR}[年년] ?(?<month>\d\d?)[月월] ?(?<day>\d\d?)[日일]${TIME}`,
  String.raw`${YEAR}[-/](?<month>\d\d?)`,
  String.raw`(?<month>\d\d?)[-/]${YEAR}`,
  String.raw`${MONTH},?[-/ ]?${YEAR}`,
].map((form) => new RegExp(`^${form}$`));

const CLOCKS = [`${CLOCK}(?: ?(?<half>[ap]m))?`, COMPACT_CLOCK].map((form) =>
  new RegExp(`^${form}$`)
);

/** Two-digit years from this one on are of the 1900s, as in POSIX. */
const PIVOT = 69;

type Parts = Partial<Record<string, string>>;

const USE_ISO = "Write dates as YYYY-MM-DD.";

/** Whether a cell has the form of a date, though perhaps of one that does not exist. */
export function looksLikeDate(cell: string): boolean {
  return splitDate(cell) !== null;
}

/** Whether a cell is a date in full, as opposed to a month, a short year or a bare number. */
export function isFullDate(cell: string): boolean {
  const parts = splitDate(cell);
  return parts?.year?.length === 4 && parts.day !== undefined && !/^\d+(\.\d+)?$/.test(cell);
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
    throw badCell(column, row, `is not ${doubtOf(cell)}. ${USE_ISO}`);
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
  const unclear = dayFirst.findIndex((day, row) => !Object.is(day, monthFirst[row]));
  if (notDayFirst < 0 && notMonthFirst < 0 && unclear >= 0) {
    throw badCell(column, unclear, `is ambiguous: the day or the month could be first. ${USE_ISO}`);
  }
  const days = notDayFirst >= 0 ? monthFirst : dayFirst;
  if (mayStartWithYear(dates, days)) {
    const row = dates.findIndex((parts) => parts !== null);
    throw badCell(column, row, `is ambiguous: the day or the year could be first. ${USE_ISO}`);
  }
  return days;
}

function doubtOf(cell: string): string {
  if (splitDate(cell)) return "a date that exists";
  if (/^\d{6}$/.test(cell)) return "a date beyond doubt: it could be YYMMDD, DDMMYY or YYYYMM";
  if (/^[a-z]{3}-\d\d$/i.test(cell)) {
    return "a date beyond doubt: its number could be a day or a year";
  }
  return "a date in a known form";
}

/**
 * Whether dates such as 19/03/21 could be read year first as well. Nobody writes that with dots, and
 * a reading loses if it alone jumbles the rows.
 */
function mayStartWithYear(dates: readonly (Parts | null)[], days: readonly number[]): boolean {
  const rival = dates.filter((parts) => parts !== null).map((parts) =>
    parts.either && parts.either !== "." && parts.year?.length === 2 && parts.day?.length === 2
      ? toDays({ ...parts, year: parts.day, day: parts.year }, false)
      : NaN
  );
  const known = days.filter((day) => !Number.isNaN(day));
  if (rival.some(Number.isNaN) || rival.every((day, i) => day === known[i])) return false;
  return rises(rival) || !rises(known);
}

export function rises(values: readonly number[]): boolean {
  return values.every((value, i) => i === 0 || value > values[i - 1]);
}

/** Days since 1970 as a date, with the time of day if there is one. */
export function isoDate(days: number): string {
  return new Date(1000 * Math.round(days * 86400)).toISOString().replace(/(T00:00:00)?\.000Z$/, "");
}

/** A time of day as a share of a day, from 14:30, 2:30 pm or DICOM's 143000; otherwise NaN. */
export function parseClock(cell: string): number {
  // A spreadsheet drops the first zero of 083000.
  const text = cell.toLowerCase().replace(/^(?=(\d{3}|\d{5})(\.|$))/, "0");
  const parts = CLOCKS.map((form) => form.exec(text)?.groups).find(Boolean);
  return parts ? secondsOfDay(parts) / 86400 : NaN;
}

function splitDate(cell: string): Parts | null {
  const text = cell.toLowerCase().replace(/\s+/g, " ").replace(WEEKDAY, "");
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
  const short = parts.year?.length === 2;
  const year = Number(parts.year) + (!short ? 0 : Number(parts.year) < PIVOT ? 2000 : 1900);
  // A month stands for its middle.
  const stated = [Number(parts.day ?? 15), monthNumber(parts.month)];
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
