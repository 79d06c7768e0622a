/** What a cross-validation will fit: its candidates and its folds. */
import { InputError } from "../../errors.ts";
import { requireColumn, requireFilled } from "../../formats/table/column.ts";
import { timeCovariates } from "../../study/covariates.ts";
import { requireEnoughRows, requireIdentifiable } from "../../study/identifiability.ts";
import { uniqueKeys } from "../../study/keys.ts";
import { requireTimeBasis, type Study, type Term } from "../../study/study.ts";
import type { Table } from "../../formats/table/table.ts";
import { Random } from "../../math/random.ts";

/** One model to try. */
export interface Candidate {
  readonly q: number;
  /** Its knots in time, or null for a straight line. */
  readonly timeBasis: number | null;
}

/** For each row, its fold and its group, both counted from 0. A group is never split. */
export interface Folds {
  readonly folds: number[];
  readonly groups: number[];
}

/** With up to this many groups, each is left out alone. With more there are `USUAL_FOLDS`. */
const MOST_LEFT_OUT_ALONE = 20;
const USUAL_FOLDS = 5;

/** Deals the groups into folds in a random order. Without a column, each row is a group. */
export function dealFolds(
  table: Table,
  { by, folds: asked, seed }: { by?: string; folds?: number; seed: number },
): Folds {
  const column = by === undefined ? null : requireColumn(table, by);
  if (column) requireFilled(column);
  const labels = column?.cells ?? table.rows.map((_, row) => `${row}`);
  const places = new Map([...new Set(labels)].map((label, place) => [label, place]));
  const count = asked ?? (places.size <= MOST_LEFT_OUT_ALONE ? places.size : USUAL_FOLDS);
  if (!Number.isInteger(count) || count < 2 || count > places.size) {
    throw new InputError(
      `Cannot make ${count} folds of ${places.size} ${
        column ? "groups" : "rows"
      } in ${table.path}. ` +
        "There must be two or more, and one row or group at least in each.",
    );
  }
  const order = Random.seeded(seed).for("folds").normals(places.size);
  const shuffled = [...order.keys()].sort((a, b) =>
    count === places.size ? 0 : order[a] - order[b]
  );
  const foldOf = new Map(shuffled.map((group, turn) => [group, turn % count]));
  const groups = labels.map((label) => places.get(label)!);
  return { folds: groups.map((group) => foldOf.get(group)!), groups };
}

/** The study with a time basis in place of its straight line. */
export function withTimeBasis(study: Study, knots: number | null): Study {
  const { times } = study;
  if (knots === null || !times) return study;
  const splines = timeCovariates(times, knots).map((spline): Term => (
    { kind: "scalar", key: spline.name, ...spline }
  ));
  // Visits that are labels have a term each.
  const first = study.terms.find(({ column }) => column === times.column);
  const terms = study.terms.flatMap((term) =>
    term === first ? splines : term.column === times.column ? [] : [term]
  );
  const keys = uniqueKeys(terms.map(({ key }) => key));
  return { ...study, terms: terms.map((term, j) => ({ ...term, key: keys[j] })) };
}

/** Refuses, before anything is fitted, a fold whose other rows cannot identify the model. */
export function requireIdentifiableFolds(
  table: Table,
  study: Study,
  knots: number | null,
  { folds }: Folds,
): void {
  requireTimeBasis(table, knots ?? undefined, study.times);
  const { terms } = withTimeBasis(study, knots);
  for (const fold of new Set(folds)) {
    const kept = (_: unknown, row: number): boolean => folds[row] !== fold;
    const rest = { ...table, rows: table.rows.filter(kept) };
    const covariates = terms.flatMap((term) =>
      term.kind === "scalar" ? [{ ...term, values: term.values.filter(kept) }] : []
    );
    try {
      requireEnoughRows(rest, terms.length, study.response !== null);
      requireIdentifiable(rest, covariates, () => {});
    } catch (cause) {
      if (!(cause instanceof InputError)) throw cause;
      const { line } = table.rows[folds.indexOf(fold)];
      const model = knots === null ? "" : ` --time-basis ${knots}`;
      throw new InputError(
        `Cannot cross-validate${model} with the fold of line ${line} left out.\n${cause.message}`,
        { cause },
      );
    }
  }
}
