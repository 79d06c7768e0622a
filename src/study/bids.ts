/** Reads a subject of a BIDS folder, raw or derived, as the table that a user would have written. */
import { join } from "node:path";
import { InputError, type Warn } from "../errors.ts";
import { findContrast } from "./bids_contrasts.ts";
import { BidsTables, sessionRow } from "./bids_dates.ts";
import {
  type BidsChoice,
  type BidsImage,
  checkVisitsAlike,
  chooseRun,
  entityOf,
  isChosen,
  parseImageName,
} from "./bids_names.ts";
import { findColumn, requireColumn } from "../formats/table/column.ts";
import { parseDates } from "./dates.ts";
import { explainFailure } from "../formats/files.ts";
import type { Table } from "../formats/table/table.ts";
import { onOneDay } from "./placeholders.ts";
import { kindOfName, parseDurations } from "./visit_labels.ts";

export interface BidsSubject {
  /** A row a visit, earliest first: `path`, `date` if known, and the columns of `sessions.tsv`. */
  readonly table: Table;
  /** The path of a brain mask in the images' space, if the dataset has one. */
  readonly mask?: string;
  /** The images' `space` entity. */
  readonly space?: string;
}

export interface BidsOptions extends BidsChoice {
  /** The raw dataset, whose tables date the visits of a derivative. */
  readonly raw?: string;
  /** Whether time is a predictor, so that a visit without a date has to be refused. */
  readonly needsTime: boolean;
  /** The suffixes of further images, each of which gets a column of that name. */
  readonly contrasts?: readonly string[];
  /** Given for many subjects, it saves reading their common tables again. */
  readonly tables?: BidsTables;
}

interface Visit {
  readonly session: string;
  readonly image: BidsImage;
  /** All that the session has. */
  readonly images: readonly BidsImage[];
  readonly date: string | undefined;
  readonly sessionRows: Table[];
}

/** Sorted names. Where there is no folder there are none. */
async function namesIn(folder: string, pattern = /./): Promise<string[]> {
  try {
    const names = await Array.fromAsync(Deno.readDir(folder), ({ name }) => name);
    return names.filter((name) => pattern.test(name)).sort();
  } catch (error) {
    const { NotFound, NotADirectory } = Deno.errors;
    if (error instanceof NotFound || error instanceof NotADirectory) return [];
    throw explainFailure(folder, error);
  }
}

/** The subjects' folder names, such as `sub-01`. */
export function listBidsSubjects(root: string): Promise<string[]> {
  return namesIn(root, /^sub-[^.]+$/);
}

/** The images in the data folders of a subject or a session, such as `anat`. */
async function imagesIn(root: string, folder: string): Promise<BidsImage[]> {
  const images: (BidsImage | null)[] = [];
  for (const kind of await namesIn(join(root, folder), /^[a-z]+$/)) {
    const names = await namesIn(join(root, folder, kind));
    images.push(...names.map((name) => parseImageName(`${folder}/${kind}`, name)));
  }
  return images.filter((image) => image !== null);
}

export async function readBidsSubject(
  root: string,
  subject: string,
  options: BidsOptions,
  warn: Warn,
): Promise<BidsSubject> {
  const place = join(root, subject);
  const shared = await imagesIn(root, subject);
  const sessions = new Map<string, BidsImage[]>();
  for (const session of await namesIn(place, /^ses-[^.]+$/)) {
    sessions.set(session, await imagesIn(root, `${subject}/${session}`));
  }
  const all = [...shared, ...[...sessions.values()].flat()];
  const images = chooseImages(place, sessions, all, options, warn);

  const { tables: source = new BidsTables(root, options.raw), contrasts = [] } = options;
  const tables = await source.sessions(subject, warn);
  const visits: Visit[] = [];
  for (const [session, image] of images) {
    const sessionRows = tables.map((table) => sessionRow(table, session));
    const date = await source.dateOf(sessionRows, image, warn);
    visits.push({ session, image, images: sessions.get(session)!, sessionRows, date });
  }
  const further = new Map(
    contrasts.map((name) => [name, findContrast(place, visits, name, options, warn)]),
  );
  const table = tabulate(place, visits, further, options.needsTime);
  const [first] = table.rows[0].cells;
  const { image } = visits.find(({ image }) => image.path === first)!;
  const mask = findMask([...shared, ...sessions.get(first.split("/")[1])!], image, warn);
  return { table, mask: mask && join(root, mask.path), space: image.entities.get("space") };
}

/** One image for each session that has any of the chosen kind. */
function chooseImages(
  place: string,
  sessions: ReadonlyMap<string, BidsImage[]>,
  all: BidsImage[],
  choice: BidsChoice,
  warn: Warn,
): Map<string, BidsImage> {
  const wanted = [...[...choice.entities].map((pair) => pair.join("-")), choice.suffix].join(" ");
  if (!all.some((image) => isChosen(image, choice))) {
    const kinds = new Set(
      all.map(({ path }) => path.replace(/^.*\/|(sub|ses)-[^_]+_|\.nii.*/gi, "")),
    );
    const found = kinds.size > 0 ? `It has ${[...kinds].slice(0, 8).join(", ")}. ` : "";
    throw new InputError(
      `Cannot use ${place}: it has no ${wanted} image. ${found}See --suffix, --space and --select.`,
    );
  }
  const chosen = new Map<string, BidsImage>();
  for (const [session, images] of sessions) {
    const fitting = images.filter((image) => isChosen(image, choice));
    if (fitting.length > 0) chosen.set(session, chooseRun(join(place, session), fitting, warn));
    else warn(`${join(place, session)} has no ${wanted} image, and is left out.`);
  }
  if (chosen.size < 2) {
    throw new InputError(
      `Cannot use ${place}: it has only one visit with a ${wanted} image. ` +
        "Change can only be estimated from at least two.",
    );
  }
  checkVisitsAlike(place, [...chosen.values()], warn);
  return chosen;
}

/** Paths are relative to the folder above `place`, as they are for a table of that name. */
function tabulate(
  place: string,
  visits: Visit[],
  contrasts: ReadonlyMap<string, (BidsImage | null)[]>,
  needsTime: boolean,
): Table {
  const undated = visits.filter(({ date }) => date === undefined);
  const dated = undated.length === 0;
  const own = ["path", ...dated ? ["date"] : [], ...contrasts.keys(), "session_id"];
  const taken = new Set([...own, "date"].map((name) => name.toLowerCase()));
  const others = [...new Set(visits[0].sessionRows.flatMap(({ columns }) => columns))]
    .filter((name) => !taken.has(name.toLowerCase()));
  const rows = visits.map(({ session, image, date = "", sessionRows }, index) => {
    const cellOf = (name: string): string =>
      sessionRows.flatMap((table) => findColumn(table, name)?.cells ?? [])[0] ?? "";
    const line = sessionRows.find(({ rows }) => rows.length > 0)?.rows[0].line ?? index + 2;
    const further = [...contrasts.values()].map((images) => images[index]?.path ?? "");
    const cells = [image.path, ...dated ? [date] : [], ...further, cellOf("session_id") || session];
    return { line, cells: [...cells, ...others.map(cellOf)] };
  });
  const table = { path: place, delimiter: "\t", columns: [...own, ...others], rows };
  if (dated) return inOrderOfDate(table);
  if (!needsTime || findColumn(table, "time")) return table;
  if (undated.length === visits.length && tellsTime(table)) return table;
  throw new InputError(
    `Cannot use ${place}: there is no date for ${
      undated.map(({ image }) => image.path).join(", ")
    }. ` +
      "Give acq_time in sessions.tsv or scans.tsv, point --raw at a dataset that has it, or name " +
      "a column of sessions.tsv with --predictors. If the sessions' labels are in the order of " +
      "time, that can be session_id.",
  );
}

/** Labels such as ses-M12 do. Those such as ses-02 are often not in the order of time. */
function tellsTime(table: Table): boolean {
  return parseDurations(requireColumn(table, "session_id").cells) !== null ||
    table.columns.some((name) =>
      name !== "acq_time" && ![null, "visit"].includes(kindOfName(name))
    );
}

/** Visits of one day stay in the order of their labels, which shows up times that contradict it. */
function inOrderOfDate(table: Table): Table {
  const days = parseDates(requireColumn(table, "date"));
  if (onOneDay(days)) return table;
  const order = [...days.keys()].sort((a, b) => days[a] - days[b]);
  return { ...table, rows: order.map((row) => table.rows[row]) };
}

/** The first brain mask that is in the image's space and resolution. */
function findMask(candidates: BidsImage[], image: BidsImage, warn: Warn): BidsImage | undefined {
  const kindOf = ({ path }: BidsImage): string | undefined => path.split("/").at(-2);
  const masks = candidates.filter((mask) =>
    mask.suffix === "mask" && kindOf(mask) === kindOf(image) &&
    ["desc", "label"].some((key) => entityOf(mask, key) === "brain") &&
    ["space", "res"].every((key) => entityOf(mask, key) === entityOf(image, key))
  );
  const [mask] = masks;
  if (
    masks.some(({ entities }) => entities !== mask.entities && entities.size === mask.entities.size)
  ) {
    warn(`There are several brain masks for ${image.path}. ${mask.path} is used.`);
  }
  return mask;
}
