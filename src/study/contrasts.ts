/** Further kinds of image of the same visits, each in a column of the table. */
import type { ImageSource } from "../formats/image_file.ts";
import {
  badCell,
  badTable,
  type Column,
  isMissing,
  quote,
  requireColumn,
} from "../formats/table/column.ts";
import type { Table } from "../formats/table/table.ts";
import { identities, readImageColumn } from "./image_column.ts";
import { uniqueKeys } from "./keys.ts";

/** Another kind of image of the same visits. `key` stands for it in file names and Zarr keys. */
export interface Contrast {
  readonly name: string;
  readonly key: string;
  /** A row a visit; null where the visit lacks it. */
  readonly images: (ImageSource | null)[];
}

/** Reads the named columns. No image may be one of the `scans`, or be listed twice. */
export async function readContrasts(
  table: Table,
  names: readonly string[],
  scans: readonly ImageSource[],
  volumes: Column | null,
): Promise<Contrast[]> {
  const columns = names.map((name) => requireColumn(table, name));
  const keys = uniqueKeys(columns.map(({ name }) => name));
  const seen = new Set(await identities(scans));
  const contrasts: Contrast[] = [];
  for (const [index, column] of columns.entries()) {
    const { name, cells } = column;
    const refuse = (fault: string): Error =>
      badTable(table, `${quote(name)} cannot be a contrast, since ${fault}.`);
    if (name.toLowerCase() === "path") throw refuse("it holds the scans themselves");
    if (contrasts.some((other) => other.name === name)) throw refuse("it is named twice");
    const rows = [...cells.keys()].filter((row) => !isMissing(cells[row]));
    if (rows.length < 2) {
      throw refuse(`change shows only between two visits, and ${rows.length} have it`);
    }
    const sources = await readImageColumn(only(column, rows), volumes && only(volumes, rows));
    const images: Contrast["images"] = cells.map(() => null);
    for (const [i, identity] of (await identities(sources)).entries()) {
      if (seen.has(identity)) {
        throw badCell(column, rows[i], "is listed twice. Leave it empty if the visit has none.");
      }
      seen.add(identity);
      images[rows[i]] = sources[i];
    }
    contrasts.push({ name, key: keys[index], images });
  }
  return contrasts;
}

function only({ table, name, cells }: Column, rows: readonly number[]): Column {
  return {
    table: { ...table, rows: rows.map((row) => table.rows[row]) },
    name,
    cells: rows.map((row) => cells[row]),
  };
}
