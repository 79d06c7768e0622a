/** Reads an `.xlsx` workbook into the text of a table. */
import readWorkbook from "read-excel-file/universal";
import { InputError, type Warn } from "../../errors.ts";
import { unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { unzip, zip } from "./zip.ts";

const PARTS = /^xl\/.*\.(xml|rels)$/;
const ROW_OR_CELL = /<(?:\w{1,20}:)?(row|c)(?=[\s/>])([^<>]*)>/g;
const MS_A_DAY = 86_400_000;

/** The first sheet that has the expected column, parted by tabs, with a line for each row. */
export async function workbookText(
  path: string,
  bytes: Uint8Array,
  expect: string | undefined,
  warn: Warn,
): Promise<string> {
  const sheets = (await readSheets(path, bytes)).filter(({ data }) => data.length > 0);
  const isExpected = (cell: unknown): boolean =>
    String(cell).toLowerCase() === expect?.toLowerCase();
  const fitting = sheets.filter(({ data }) => data.some((row) => row.some(isExpected)));
  const [chosen, other] = fitting.length > 0 ? fitting : sheets;
  if (other) {
    warn(`${path} has tables on several sheets. ${JSON.stringify(chosen.sheet)} is used.`);
  }
  let room: number = LIMITS.tableBytes;
  const quoted = (cell: unknown): string => {
    const text = cellText(cell);
    // Many cells can share one long string.
    if ((room -= text.length) < 0) throw tooLarge(path);
    return text && `"${text.replace(/\s/g, " ").replaceAll('"', '""')}"`;
  };
  return chosen?.data.map((row) => row.map(quoted).join("\t")).join("\n") ?? "";
}

function tooLarge(path: string): InputError {
  const size = `${LIMITS.tableBytes >> 20} MiB`;
  return unreadable(path, `unpacked, it is past the limit of ${size} for a table.`);
}

/** The library is handed only parts that have been checked, since it sets no limits of its own. */
async function readSheets(
  path: string,
  bytes: Uint8Array,
): Promise<{ sheet: string; data: unknown[][] }[]> {
  try {
    const parts = unzip(bytes, PARTS, LIMITS.tableBytes);
    if (!parts) throw tooLarge(path);
    if (!parts.has("xl/workbook.xml")) {
      throw unreadable(path, "it is an archive, but no .xlsx workbook. Save it as .xlsx or CSV.");
    }
    let cells = 0;
    for (const [name, part] of parts) {
      const xml = new TextDecoder().decode(part);
      if (!xml.includes("sheetData")) continue;
      const sheet = addressCells(xml);
      if (!((cells += sheet.area) <= LIMITS.tableCells)) {
        const limit = LIMITS.tableCells.toLocaleString("en");
        throw unreadable(path, `its sheets reach past the limit of ${limit} cells.`);
      }
      parts.set(name, new TextEncoder().encode(sheet.xml));
    }
    return await readWorkbook(zip(parts).buffer);
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    const advice = "it is a damaged or cut workbook. Save it again, as .xlsx or CSV.";
    throw new InputError(unreadable(path, advice).message, { cause });
  }
}

/** Gives each cell its address, which the standard lets a writer omit, and measures the sheet. */
function addressCells(source: string): { xml: string; area: number } {
  let [row, column, rows, columns] = [0, 0, 0, 1];
  const xml = source.replace(ROW_OR_CELL, (tag, name: string, attributes: string) => {
    const stated = /\sr\s*=\s*["']([^"']*)/.exec(attributes)?.[1];
    const [, letters, digits] = /^([A-Z]{0,3})(\d{1,7})$/.exec(stated ?? "") ?? [];
    if (stated !== undefined && !digits) throw new Error(`${stated} is no address`);
    if (name === "row") [row, column] = [digits ? Number(digits) : row + 1, 0];
    else if (digits) [row, column] = [Number(digits), columnNumber(letters)];
    else column++;
    // A cell that only has a style takes no room.
    if (name === "row" || !attributes.endsWith("/")) columns = Math.max(columns, column);
    rows = Math.max(rows, row);
    if (name === "row" || digits) return tag;
    return tag.replace(/^<[\w:]+/, (start) => `${start} r="${columnLetters(column)}${row}"`);
  });
  return { xml, area: rows * columns };
}

function columnNumber(letters: string): number {
  return [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0);
}

function columnLetters(number: number): string {
  if (number === 0) return "";
  return columnLetters(Math.floor((number - 1) / 26)) + String.fromCharCode(65 + (number - 1) % 26);
}

function cellText(cell: unknown): string {
  // A fourth decimal shows that the point is no thousands separator.
  if (typeof cell === "number") return String(cell).replace(/^-?\d+\.\d{3}$/, "$&0");
  if (!(cell instanceof Date)) return String(cell ?? "");
  if (Number.isNaN(cell.getTime())) return "#VALUE!";
  const moment = 1000 * Math.round(cell.getTime() / 1000);
  const [day, clock] = new Date(moment).toISOString().split(/T|\./);
  if (moment % MS_A_DAY === 0) return day;
  // A time of day is stored as a moment of the workbook's day zero.
  return /^(1899-12-3[01]|1904-01-01)$/.test(day) ? clock : `${day}T${clock}`;
}
