/** Finds the files of one DICOM series. Their names are often UIDs, so no message gives them. */
import { basename, dirname, join, resolve } from "node:path";
import { createPause } from "../../pause.ts";
import { explainPointer, unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { type Instance, isDicom, readInstance, SIGNATURE_BYTES } from "./instance.ts";

export interface Listed {
  readonly path: string;
  /** Null for a broken link. */
  readonly info: Deno.FileInfo | null;
}

export interface Series {
  readonly files: string[];
  /** The values in all of them. */
  readonly values: number;
  readonly acquired?: string;
}

type Member = Instance & { readonly file: string; readonly place: number };

const DICOM_NAME = /\.(dcm|dicom|ima)$/i;
const FILES_TRIED = 200;
const DEEPEST = 8;
const SERIES_LISTED = 30;

/** The files in and below a folder, or beside a file, in the order of their names. */
export function listFiles(path: string, isFolder: boolean): Listed[] {
  const [files, seen] = [[] as Listed[], new Set<string>()];
  function visit(folder: string, depth: number): void {
    const real = Deno.realPathSync(folder);
    if (seen.has(real)) return;
    seen.add(real);
    const names = Array.from(Deno.readDirSync(folder), ({ name }) => name);
    for (const name of names.filter((name) => !name.startsWith(".")).sort()) {
      const file = { path: join(folder, name), info: statOrNull(join(folder, name)) };
      if (file.info?.isDirectory && depth > 0) visit(file.path, depth - 1);
      if (!file.info || file.info.isFile) files.push(file);
      if (files.length + seen.size > LIMITS.dicomFiles) {
        throw pastLimit(path, `${LIMITS.dicomFiles.toLocaleString("en")} files`);
      }
    }
  }
  try {
    visit(isFolder ? path : dirname(path), isFolder ? DEEPEST : 0);
  } catch (error) {
    throw withoutNames(path, error);
  }
  return files;
}

/** Whether a path is a DICOM file, or a folder with one among the first files in and below it. */
export function holdsDicom(path: string): boolean {
  const waiting = [path];
  for (let next = 0; next < Math.min(waiting.length, FILES_TRIED); next++) {
    try {
      const own = waiting[next];
      const { isFile, isDirectory } = Deno.statSync(own);
      if (isFile && isDicom(readFile(own, own, SIGNATURE_BYTES))) return true;
      for (const { name } of isDirectory ? Deno.readDirSync(own) : []) {
        if (waiting.push(join(own, name)) > FILES_TRIED) break;
      }
    } catch {
      // What cannot be read is not known to be DICOM.
    }
  }
  return false;
}

/** The one series among a folder's files, or the series that the file at `path` is part of. */
export async function findSeries(path: string, listed: readonly Listed[]): Promise<Series> {
  const [members, pause] = [[] as Member[], createPause()];
  let [bytes, colour] = [0, false];
  const starts = listed.map((file) => file.info && readFile(path, file.path, 200));
  const patterns = new Set(listed.filter((_, i) => starts[i] && isDicom(starts[i])).map(patternOf));
  for (const [index, file] of listed.entries()) {
    await pause();
    const which = `file ${index + 1} of its DICOM folder, by the order of their names,`;
    const refuse = (cause: string): Error => unreadable(path, `${which} ${cause}`);
    const start = starts[index];
    if (!file.info || !start || !isDicom(start)) {
      // A stray file is passed over, but not one that is named as a slice is.
      const annexed = !start && patterns.size === 0;
      if (!DICOM_NAME.test(file.path) && !patterns.has(patternOf(file)) && !annexed) continue;
      if (!start) throw refuse("is a broken link. Restore it, or fetch it with `datalad get`.");
      throw refuse(`cannot be read: ${explainPointer(start) ?? "it is damaged. Copy it again."}`);
    }
    bytes += file.info.size;
    if (bytes > LIMITS.dicomBytes) throw pastLimit(path, `${LIMITS.dicomBytes / 2 ** 30} GiB`);
    const instance = readInstance(readFile(path, file.path, file.info.size));
    if (instance === "damaged") throw refuse("is cut short or corrupt. Copy the series again.");
    if (instance === "colour") colour = true;
    else if (instance !== "other") members.push({ ...instance, file: file.path, place: index + 1 });
  }
  const all = [...Map.groupBy(members, ({ series }) => series).values()];
  const named = listed.some((file) => resolve(file.path) === resolve(path));
  const chosen = named
    ? all.filter((series) => series.some(({ file }) => resolve(file) === resolve(path)))
    : all;
  if (chosen.length > 1) throw severalSeries(path, chosen);
  if (chosen.length === 0) throw noSeries(path, named, colour);
  return {
    files: chosen[0].map(({ file }) => file),
    values: chosen[0].reduce((total, { values }) => total + values, 0),
    acquired: chosen[0].map(({ acquired }) => acquired).sort()[0],
  };
}

/** A file's path, whatever the numbers in its name. */
function patternOf({ path }: Listed): string {
  return join(dirname(path), basename(path).replace(/\d+/g, "0"));
}

function severalSeries(path: string, all: readonly Member[][]): Error {
  const lines = all.slice(0, SERIES_LISTED).map((series) => {
    const [{ description, place }] = series;
    const count = series.length === 1 ? "1 file" : `${series.length} files`;
    return `  ${description}: ${count}, from file ${place} by name`;
  });
  if (all.length > lines.length) lines.push(`  and ${all.length - lines.length} more`);
  return unreadable(
    path,
    `it holds ${all.length} DICOM series:\n${lines.join("\n")}\n` +
      "Give a folder with one of them, or the path of any one file of the series that you mean.",
  );
}

function noSeries(path: string, named: boolean, colour: boolean): Error {
  if (colour) return unreadable(path, "its DICOM pictures are RGB colours, not a scan's values.");
  return unreadable(
    path,
    named
      ? "it is a DICOM file without a picture, such as an index. Give the folder of one series."
      : "it is a folder, but holds no DICOM images and is not a Zarr store. " +
        "Give the path of an image, or of a folder with one DICOM series.",
  );
}

function pastLimit(path: string, limit: string): Error {
  return unreadable(
    path,
    `the folder is past the limit of ${limit}. Give one DICOM series a folder.`,
  );
}

function statOrNull(path: string): Deno.FileInfo | null {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.PermissionDenied) throw error;
    return null;
  }
}

function readFile(path: string, name: string, most: number): Uint8Array {
  try {
    using file = Deno.openSync(name);
    const bytes = new Uint8Array(most);
    let filled = 0;
    for (let count; filled < most && (count = file.readSync(bytes.subarray(filled)));) {
      filled += count;
    }
    return bytes.subarray(0, filled);
  } catch (error) {
    throw withoutNames(path, error);
  }
}

/** The system's messages name the file. */
function withoutNames(path: string, error: unknown): unknown {
  if (!(error instanceof Error) || error.name === "InputError") return error;
  return unreadable(
    path,
    error instanceof Deno.errors.PermissionDenied
      ? "permission is denied to something in the folder. Ask its owner for read access."
      : `something in the folder cannot be read (${error.name}).`,
  );
}
