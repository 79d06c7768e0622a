/** The subjects of an archive, which is a BIDS folder or a table with a `subject` column. */
import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { InputError, type Warn } from "../../errors.ts";
import { type BidsSubject, listBidsSubjects, readBidsSubject } from "../../study/bids.ts";
import { BidsTables } from "../../study/bids_dates.ts";
import { findSubjectColumn } from "../../study/people.ts";
import { bidsChoice } from "../../study/bids_names.ts";
import {
  badTable,
  findColumn,
  isMissing,
  pathIn,
  quote,
  requireColumn,
  requireFilled,
} from "../../formats/table/column.ts";
import { statInput } from "../../formats/files.ts";
import { readTable, type Table } from "../../formats/table/table.ts";
import { listFolder } from "../../store/disk.ts";
import { flagOf } from "../../run/options.ts";

/** Which part of an archive to take. All but the labels and contrasts are for BIDS folders. */
export interface Selection {
  readonly participantLabel?: readonly string[];
  readonly suffix?: string;
  readonly space?: string;
  readonly select?: readonly string[];
  readonly raw?: string;
  readonly contrasts?: readonly string[];
}

export interface Subject {
  /** `sub-` and letters, digits or `+`. It names the subject's files. */
  readonly id: string;
  /** The user's text. */
  readonly name: string;
  /** Throws an InputError for a fault that is this subject's alone. */
  read(warn: Warn): Promise<BidsSubject>;
}

const LONGEST_LABEL = 64;

/**
 * A label that BIDS would not take keeps its letters and gains a hash, so that no two meet. One with
 * a `+` has the hash only in a batch that already knows it so.
 */
function idOf(name: string, known: readonly string[]): string {
  const label = name.replace(/^sub-(?=.)/, "");
  const letters = label.replace(/[^a-z0-9]/gi, "").slice(0, LONGEST_LABEL);
  if (letters === label) return `sub-${label}`;
  const hashed = `sub-${letters}x${createHash("sha256").update(label).digest("hex").slice(0, 8)}`;
  const legal = /^[a-z0-9+]+$/i.test(label) && label.length <= LONGEST_LABEL;
  return legal && !known.includes(hashed) ? `sub-${label}` : hashed;
}

/** `earlier` has the IDs that the output folder holds. */
export async function listSubjects(
  archive: string,
  selection: Selection,
  predictors: readonly string[] | undefined,
  warn: Warn,
  earlier: readonly string[] = [],
): Promise<Subject[]> {
  const needsTime = !predictors?.length || predictors.some((name) => /^(time|date)$/i.test(name));
  const found = (await statInput(archive)).isDirectory
    ? await bidsSubjects(resolve(archive), selection, needsTime)
    : await tableSubjects(resolve(archive), selection, warn);
  const subjects = found.map((subject) => ({ ...subject, id: idOf(subject.name, earlier) }));
  // Some file systems do not tell cases apart.
  for (const [first, second] of Map.groupBy(subjects, ({ id }) => id.toLowerCase()).values()) {
    if (!second) continue;
    throw new InputError(
      `Cannot use ${archive}: the subjects ${quote(first.name)} and ${
        quote(second.name)
      } are too ` +
        "alike to tell apart. Spell them the same if they are one person, or rename one.",
    );
  }
  const { participantLabel: labels } = selection;
  if (labels === undefined) return subjects;
  const known = new Set(subjects.map(({ id }) => id));
  const unknown = labels.filter((label) => !known.has(idOf(label, earlier)));
  if (unknown.length > 0 || labels.length === 0) {
    throw new InputError(
      `${archive} has no subject ${unknown.map(quote).join(", ") || '""'}. ` +
        `Its first is ${quote(subjects[0].name)}; check --participant-label.`,
    );
  }
  const wanted = new Set(labels.map((label) => idOf(label, earlier)));
  return subjects.filter(({ id }) => wanted.has(id));
}

async function bidsSubjects(
  root: string,
  selection: Selection,
  needsTime: boolean,
): Promise<Omit<Subject, "id">[]> {
  const raw = selection.raw && resolve(selection.raw);
  if (raw) await statInput(raw);
  const options = {
    ...bidsChoice(selection),
    needsTime,
    contrasts: selection.contrasts,
    tables: new BidsTables(root, raw),
  };
  const names = await listBidsSubjects(root);
  if (names.length === 0) {
    const [derived] = await listFolder(join(root, "derivatives"));
    throw new InputError(
      `Cannot use ${root}: it has no sub-* folders. Give the top of a BIDS dataset` +
        `${derived ? `, such as ${join(root, "derivatives", derived)}` : ""}, or a table.`,
    );
  }
  return names.map((name) => ({
    name,
    read: (warn) => readBidsSubject(root, name, options, warn),
  }));
}

async function tableSubjects(
  path: string,
  selection: Selection,
  warn: Warn,
): Promise<Omit<Subject, "id">[]> {
  const foreign = (["suffix", "space", "select", "raw"] as const).find((key) => selection[key]);
  if (foreign) {
    throw new InputError(`${flagOf(foreign)} is for BIDS folders, and ${path} is a table.`);
  }
  const table = await readTable(path, { expect: "path", warn });
  const column = findSubjectColumn(table) ?? findColumn(table, "id") ??
    requireColumn(table, "subject");
  requireFilled(column);
  if (table.rows.length === 0) throw badTable(table, "it lists no scans.");
  return [...Map.groupBy(table.rows, (_, row) => column.cells[row])].map(([name, rows]) => ({
    name,
    read: () =>
      Promise.try(() => ({ table: { ...table, rows }, mask: maskOf({ ...table, rows }) })),
  }));
}

/** The one mask that a subject's rows name, if they name any. */
function maskOf(table: Table): string | undefined {
  const column = findColumn(table, "mask");
  if (!column) return undefined;
  const [mask, other] = new Set(
    column.cells.flatMap((cell, row) => isMissing(cell) ? [] : [pathIn(column, row)]),
  );
  if (other === undefined) return mask;
  throw badTable(table, `one subject has two masks, ${mask} and ${other}. Give it one.`);
}
