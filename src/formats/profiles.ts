/**
 * Profiles: 1-D images that are stored in a table's own rows, in columns such as `fa_1`, `fa_2`, ….
 * They are addressed as volumes of `TABLE#profiles=PREFIX,…`, so the import reads them as any image.
 */
import { resolve } from "node:path";
import { regularGrid } from "../math/grid.ts";
import { badTable, describeColumns, quote } from "./table/column.ts";
import type { ImageSource } from "./image_file.ts";
import type { ImageFile } from "./image_file.ts";
import { parseNumbers } from "./table/numbers.ts";
import { readTable, type Table } from "./table/table.ts";

const ADDRESS = /^(.*)#profiles=([^#/]*)$/s;

export function isProfileAddress(path: string): boolean {
  return ADDRESS.test(path);
}

/** The indices of the columns that are the prefix and a number, in the order of those numbers. */
export function profileColumns(table: Table, prefix: string): number[] {
  const numberOf = (index: number): number => Number(table.columns[index].slice(prefix.length));
  const found = [...table.columns.keys()].filter((index) => {
    const name = table.columns[index];
    return name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length));
  }).sort((a, b) => numberOf(a) - numberOf(b));
  if (found.length < 2) {
    const example = `${quote(`${prefix}1`)}, ${quote(`${prefix}2`)}`;
    throw badTable(
      table,
      `a profile needs columns ${example} and so on. ${describeColumns(table)}`,
    );
  }
  const odd = found.find((index, place) => numberOf(index) !== numberOf(found[0]) + place);
  if (odd === undefined) return found;
  throw badTable(
    table,
    `the profile's columns skip or repeat a number at ${quote(table.columns[odd])}. ` +
      "Number them one by one, and leave the cells of an unmeasured position empty.",
  );
}

/** Each row's profile of `prefix`, which is one of all the `prefixes` that the study uses. */
export function profileSources(
  table: Table,
  prefixes: readonly string[],
  prefix: string,
): ImageSource[] {
  const [expected, length] = [prefixes[0], prefix].map((own) => profileColumns(table, own).length);
  if (length !== expected) {
    const lengths = `${quote(prefix)} has ${length} columns, but ${
      quote(prefixes[0])
    } has ${expected}`;
    throw badTable(table, `the profile ${lengths}. Profiles must share their positions.`);
  }
  const path = `${resolve(table.path)}#profiles=${prefixes.map(encodeURIComponent)}`;
  const own = prefixes.indexOf(prefix);
  return table.rows.map(({ line }) => ({ path, volume: line * prefixes.length + own }));
}

/** The profiles at an address. Lines that are not rows give volumes of NaN. */
export async function openProfiles(path: string): Promise<ImageFile> {
  const [, file, list] = ADDRESS.exec(path)!;
  const table = await readTable(file, { expect: "path" });
  const profiles = list.split(",").map((text) => profileColumns(table, decodeURIComponent(text)));
  const length = profiles[0].length;
  const volumes = ((table.rows.at(-1)?.line ?? 0) + 1) * profiles.length;
  let columns: number[][][] | undefined;
  const parse = (index: number): number[] =>
    parseNumbers({
      table,
      name: table.columns[index],
      cells: table.rows.map((r) => r.cells[index]),
    });
  return {
    path,
    files: [file],
    shape: [length, 1, 1, volumes],
    dtype: "float64",
    grid: regularGrid([length, 1, 1]),
    volumes,
    async *blocks(): AsyncIterable<Float64Array> {
      columns ??= profiles.map((indices) => indices.map(parse));
      const rowAt = new Map(table.rows.map(({ line }, row) => [line, row]));
      const block = new Float64Array(length);
      for (let volume = 0; volume < volumes; volume++) {
        const row = rowAt.get(Math.floor(volume / profiles.length));
        const own = columns[volume % profiles.length];
        for (let i = 0; i < length; i++) block[i] = row === undefined ? NaN : own[i][row];
        yield block;
      }
    },
  };
}
