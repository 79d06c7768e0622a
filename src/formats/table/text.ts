/** Reads a text file in whichever encoding a spreadsheet or editor saved it. */
import type { Warn } from "../../errors.ts";
import { explainFailure, explainPointer, latin1, statInput, unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";

/**
 * The text of a table, without a byte-order mark and with `\n` ending its lines. Of a workbook it is
 * the sheet with the column `expect`.
 */
export async function readText(path: string, warn: Warn, expect?: string): Promise<string> {
  const { isFile, size } = await statInput(path);
  if (!isFile) throw unreadable(path, "it is not an ordinary file. Give the path of a table.");
  if (size > LIMITS.tableBytes) {
    throw unreadable(path, `it is past the limit of ${LIMITS.tableBytes >> 20} MiB for a table.`);
  }
  const bytes = await Deno.readFile(path).catch((error) => {
    throw explainFailure(path, error);
  });
  const pointer = explainPointer(bytes);
  if (pointer) throw unreadable(path, pointer);
  const magic = latin1(bytes.subarray(0, 4));
  if (magic === "PK\x03\x04") {
    const { workbookText } = await import("./workbook.ts");
    return await workbookText(path, bytes, expect, warn);
  }
  if (magic === "\xd0\xcf\x11\xe0") {
    throw unreadable(path, "it is an .xls workbook, or has a password. Save it as .xlsx or CSV.");
  }
  const text = decode(path, bytes, warn).replace(/^\ufeff+/, "").replace(/\r\n?/g, "\n");
  // DOS programs end a file with Ctrl-Z.
  return text.endsWith("\x1a") ? text.slice(0, -1) : text;
}

function decode(path: string, bytes: Uint8Array, warn: Warn): string {
  let text: string;
  let guessed = false;
  try {
    text = new TextDecoder(unicodeEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
    guessed = true;
  }
  if (text.includes("\0")) {
    throw unreadable(path, "it is not UTF-8 or UTF-16 text. Give a table saved as CSV or TSV.");
  }
  if (guessed) {
    warn(`${path} is not UTF-8, and was read as Windows-1252. Check names that have accents.`);
  }
  return text;
}

/** UTF-16 shows by its byte-order mark, or by the zero byte of an ASCII first character. */
function unicodeEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
