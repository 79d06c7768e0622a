/** Columns of image paths, in which a 4-D file is listed with a row for each volume. */
import {
  badCell,
  badTable,
  type Column,
  findColumn,
  pathIn,
  requireFilled,
} from "../formats/table/column.ts";
import type { ImageSource } from "../formats/image_file.ts";
import { namesImage, openImage } from "../formats/image.ts";

/** Whether a column names images. A number or a word may be a folder's name too, so all must. */
export function holdsImages(column: Column): boolean {
  const { cells } = column;
  if (cells.some((cell) => /\.\D/.test(cell) && namesImage(cell))) return true;
  const isScanFolder = (cell: string, row: number): boolean =>
    /\p{L}/u.test(cell) && namesImage(pathIn(column, row));
  const paths = findColumn(column.table, "path")?.cells ?? [];
  // A label such as `pre` may also be the name of the row's own scan.
  return cells.every(isScanFolder) && cells.some((cell, row) => !paths[row]?.startsWith(cell));
}

/**
 * The volume that each row names. The rows of a 4-D file take its volumes in order, unless
 * `numbers` says which. For other files that column is ignored, as it may be a covariate.
 */
export async function readImageColumn(
  column: Column,
  numbers: Column | null,
): Promise<ImageSource[]> {
  requireFilled(column);
  const paths = column.cells.map((_, row) => pathIn(column, row));
  const sources: ImageSource[] = paths.map((path) => ({ path, volume: null }));
  for (const [path, rows] of Map.groupBy(paths.keys(), (row) => paths[row])) {
    const { volumes } = await openImage(path);
    if (volumes === 1) continue;
    if (!numbers && rows.length !== volumes) {
      throw badTable(
        column.table,
        `${path} has ${volumes} volumes, but is listed in ${rows.length} of the rows. ` +
          'Give each volume a row, or add a column "volume" that counts from 0.',
      );
    }
    const chosen = numbers ? readVolumeNumbers(numbers, rows, volumes) : [...rows.keys()];
    rows.forEach((row, i) => sources[row] = { path, volume: chosen[i] });
  }
  return sources;
}

/** For each source, text that is equal when two name the same volume, also through links. */
export async function identities(sources: readonly ImageSource[]): Promise<string[]> {
  const files = new Map<string, string>();
  for (const path of new Set(sources.map((source) => source.path))) {
    files.set(path, (await Deno.realPath(path)).replace(/\.(hdr|img)(\.gz)?$/i, ""));
  }
  return sources.map(({ path, volume }) => `${volume} ${files.get(path)}`);
}

function readVolumeNumbers(numbers: Column, rows: number[], volumes: number): number[] {
  const stated = rows.map((row) =>
    /^\d+([.,]0*)?$/.test(numbers.cells[row]) ? parseInt(numbers.cells[row]) : NaN
  );
  // Every volume, numbered from 1, cannot be mistaken for numbers from 0.
  const fromOne = new Set(stated).size === volumes && stated.every((n) => n >= 1 && n <= volumes);
  if (fromOne) return stated.map((number) => number - 1);
  const wrong = stated.findIndex((number) => !(number < volumes));
  if (wrong < 0) return stated;
  throw badCell(numbers, rows[wrong], `is not one of the file's volumes, 0 to ${volumes - 1}.`);
}
