/** What a BIDS dataset's tables say of a visit: its date, and its other columns. */
import { basename, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Warn } from "../errors.ts";
import { type BidsImage, entityOf, parseImageName } from "./bids_names.ts";
import { badTable, findColumn, isMissing, requireColumn } from "../formats/table/column.ts";
import { isDate, parseDates } from "./dates.ts";
import { readTable, type Row, type Table } from "../formats/table/table.ts";

/** Where raw data is kept, within a derivative or within the study that holds `derivatives`. */
const RAW_FOLDERS = [
  "sourcedata/raw",
  "rawdata",
  "sourcedata/rawdata",
  "sourcedata",
  "bids",
  "raw",
];

/** A link counts though it is broken, so that reading it says what is wrong. */
function isThere(path: string): Promise<boolean> {
  return Deno.lstat(path).then(() => true, () => false);
}

/** The object in a JSON file; an empty one if there is none to be read. */
async function readFields(path: string): Promise<Record<string, unknown>> {
  const text = await Deno.readTextFile(path).catch(() => "{}");
  return await Promise.try(() => Object(JSON.parse(text.trim()))).catch(() => ({}));
}

/** The folders on this machine that a dataset's description links to. */
async function linkedFolders(root: string): Promise<string[]> {
  const { DatasetLinks, SourceDatasets } = await readFields(join(root, "dataset_description.json"));
  const sources = Object.values(Object(SourceDatasets)).map((source) => Object(source).URL);
  return [...Object.values(Object(DatasetLinks)), ...sources].flatMap((link) => {
    if (typeof link !== "string" || /^(?!file:)[a-z]{2,}:/i.test(link)) return [];
    const url = /^file:\/\/(localhost)?\/(?!.*%2f)/i.test(link) ? URL.parse(link) : null;
    return [url ? fileURLToPath(url) : resolve(root, link.replace(/^file:(\/\/)?/i, ""))];
  });
}

/** The datasets whose tables may describe this one's visits: itself, and then its raw data. */
async function tableRoots(root: string, raw?: string): Promise<string[]> {
  if (raw !== undefined) return [root, raw];
  const studies = [root, dirname(root)].filter((folder) => basename(folder) === "derivatives")
    .map((folder) => dirname(folder));
  const usual = [root, ...studies].flatMap((top) => RAW_FOLDERS.map((name) => join(top, name)));
  const folders = [...new Set([root, ...await linkedFolders(root), ...studies, ...usual])];
  const present = await Promise.all(folders.map(isThere));
  return folders.filter((_, index) => present[index]);
}

/** The tables of a dataset and of its raw data. Those that serve all subjects are read once. */
export class BidsTables {
  #roots?: Promise<string[]>;
  readonly #shared = new Map<string, Promise<Table | null>>();

  constructor(private readonly root: string, private readonly raw?: string) {}

  #each(): Promise<string[]> {
    return this.#roots ??= tableRoots(this.root, this.raw);
  }

  /** A subject's rows of each `sessions.tsv`: its own, and that at the top of the dataset. */
  async sessions(subject: string, warn: Warn): Promise<Table[]> {
    const tables: (Table | null)[] = [];
    for (const root of await this.#each()) {
      const own = join(root, subject, `${subject}_sessions.tsv`);
      tables.push(await readIfThere(own, "session_id", warn));
      const path = join(root, "sessions.tsv");
      if (!this.#shared.has(path)) {
        this.#shared.set(path, readIfThere(path, "session_id", () => {}));
      }
      const all = await this.#shared.get(path)!;
      const people = all && findColumn(all, "participant_id")?.cells;
      if (!people) continue;
      const isOwn = (row: number): boolean => [people[row], `sub-${people[row]}`].includes(subject);
      tables.push({ ...all, rows: all.rows.filter((_, row) => isOwn(row)) });
    }
    return tables.filter((table) => table !== null);
  }

  /** When an image was taken: from its session's rows, `scans.tsv`, its sidecar or its label. */
  async dateOf(sessionRows: Table[], image: BidsImage, warn: Warn): Promise<string | undefined> {
    const stated = sessionRows.map(firstDate).find(Boolean);
    if (stated) return stated;
    const [subject, session] = image.path.split("/");
    for (const root of await this.#each()) {
      const names = [`${session}/${subject}_${session}_scans.tsv`, `${subject}_scans.tsv`];
      for (const name of names) {
        const table = await readIfThere(join(root, subject, name), "filename", warn);
        const date = table && firstDate(nearestFirst(table, image, name === names[0]));
        if (date) return date;
      }
    }
    const sidecar = await readFields(join(this.root, image.path.replace(/\.nii.*$/i, ".json")));
    return [sidecar.AcquisitionDateTime, sidecar.AcquisitionDate, session.slice("ses-".length)]
      .filter((text) => typeof text === "string")
      .find((text) => /^(19|20)\d\d-?\d\d-?\d\d/.test(text) && isDate(text));
  }
}

async function readIfThere(path: string, expect: string, warn: Warn): Promise<Table | null> {
  return await isThere(path) ? await readTable(path, { expect, warn }) : null;
}

/** The table cut down to the row of one session, or to none. */
export function sessionRow(table: Table, session: string): Table {
  const { cells } = requireColumn(table, "session_id");
  const rows = table.rows.filter((_, row) => [cells[row], `ses-${cells[row]}`].includes(session));
  if (rows.length > 1) throw badTable(table, `it lists ${session} twice. Keep one row.`);
  return { ...table, rows };
}

/** The first date in these rows. It is checked here, where an error can name its line. */
function firstDate(table: Table): string | undefined {
  for (const name of ["acq_time", "date"]) {
    const column = findColumn(table, name);
    const row = column?.cells.findIndex((cell) => !isMissing(cell)) ?? -1;
    if (!column || row < 0) continue;
    const cells = [column.cells[row]];
    parseDates({ name, cells, table: { ...table, rows: [table.rows[row]] } });
    return cells[0];
  }
}

/** The rows of `scans.tsv`: this image's or its raw source's first, then the visit's others. */
function nearestFirst(table: Table, image: BidsImage, ofOneVisit: boolean): Table {
  const { cells } = requireColumn(table, "filename");
  const session = image.path.split("/")[1];
  const isOwn = (row: number): boolean => {
    const listed = parseImageName("", basename(cells[row]));
    return listed?.suffix === image.suffix && entityOf(listed, "run") === entityOf(image, "run");
  };
  const inVisit = (row: number): boolean =>
    ofOneVisit || cells[row].split(/[\\/_]/).includes(session);
  const rows = (own: boolean): Row[] =>
    table.rows.filter((_, row) => inVisit(row) && isOwn(row) === own);
  return { ...table, rows: [...rows(true), ...rows(false)] };
}
