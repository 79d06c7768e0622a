/** Compares a table as it is read now with the study that a run keeps. */
import { quote } from "../formats/table/column.ts";
import { isoDate, looksLikeDate } from "./dates.ts";
import type { Study, Term } from "./study.ts";
import { readDays } from "./times.ts";

/**
 * `now` with the stored terms in place of its own, where those code the same cells in another way.
 * A run keeps its coding, so it is no change that a newer version would choose another reference
 * level, or read numbers as dates.
 */
export function withStoredCoding(now: Study, stored: Study): Study {
  if (now.rows.length !== stored.rows.length) return now;
  const [before, after] = [stored, now].map(({ terms }) => Map.groupBy(terms, (t) => t.column));
  const terms = [...after].flatMap(([column, own]) => {
    const old = before.get(column);
    const labels = own[0].contrast ? levelsOf(own) : timeLabels(now, column);
    return old && labels && codes(old, own, labels) ? old : own;
  });
  return { ...now, terms };
}

function timeLabels({ times }: Study, column: string): string[] | undefined {
  return times?.column === column ? times.labels : undefined;
}

function levelsOf(terms: readonly Term[]): string[] {
  const scalars = terms.filter((term) => term.kind === "scalar");
  return scalars[0].values.map((_, row) =>
    scalars.find(({ values }) => values[row] === 1)?.contrast?.level ?? terms[0].contrast!.reference
  );
}

/** Whether the old terms are these cells as categories, or these dates as bare numbers. */
function codes(old: readonly Term[], own: readonly Term[], labels: readonly string[]): boolean {
  const [first] = old;
  if (first.kind !== "scalar" || own[0].knot !== undefined) return false;
  if (first.contrast) return levelsOf(old).every((level, row) => level === labels[row]);
  if (first.unit !== "" || own[0].unit !== "year" || !labels.every(looksLikeDate)) return false;
  const cells = first.values.map(String);
  const table = { path: "", delimiter: "", columns: [], rows: [] };
  try {
    return readDays({ table, name: "", cells }).every((day, row) => isoDate(day) === labels[row]);
  } catch {
    return false;
  }
}

/** Dates that have all moved alike leave the terms as they were, but not what is predicted. */
export function changedOrigin({ times: now }: Study, { times: stored }: Study): string[] {
  if (!now?.origin || !stored?.origin) return [];
  const same = stored.originDay === undefined
    ? [now.origin, now.origin.replaceAll("-", "")].includes(stored.origin)
    : stored.originDay === now.originDay;
  return same
    ? []
    : [`The first date was ${quote(stored.origin)}, and is now ${quote(now.origin)}.`];
}
