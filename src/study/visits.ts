/** Decides whether scans are the visits of one head, though no predictor is called a time. */
import type { Warn } from "../errors.ts";
import type { ImageSource } from "../formats/image_file.ts";
import type { Column } from "../formats/table/column.ts";
import { looksLikeNumber, parseNumbers } from "../formats/table/numbers.ts";
import { rises } from "./dates.ts";
import { likenessOf } from "./likeness.ts";
import { signOfPeople, spansLives } from "./people.ts";
import type { Choice } from "./predictors.ts";
import { holdsQuantities, readTimes, type Times } from "./times.ts";
import { inVisitOrder, kindOfName, unitInName } from "./visit_labels.ts";

/** Nobody regresses on so few people, so the images need not be looked at. */
const FEW = 4;
/** More scans than this are a series such as fMRI, or a cohort, unless the table says otherwise. */
const MANY = 20;

export interface Visits {
  /** Whether the scans were found to show one head. That is not asked if a column is the time. */
  readonly oneHead: boolean;
  /** Set if one of the predictors orders them in time. */
  readonly times?: Times;
}

/** `scans` is null unless they are whole images, and are what is modelled. */
export async function readVisits(
  choices: readonly Choice[],
  scans: readonly ImageSource[] | null,
  trustGrid: boolean,
  warn: Warn,
): Promise<Visits> {
  const time = choices.find(({ role }) => role === "time")?.column;
  const scalar = choices.every(({ role }) => role !== "image" && role !== "profile");
  if (!time) {
    const columns = choices.map(({ column }) => column);
    return scans && scalar ? await findVisits(columns, scans, trustGrid, warn) : { oneHead: false };
  }
  const times = readTimes(time, warn);
  const sign = scans && scalar && signOfPeople(time.table);
  if (sign) {
    warn(
      `${time.table.path} seems to list several people: ${sign}. Their scans are fitted as one ` +
        "person's. To find each one's change, use `pingmap batch` with a column \"subject\".",
    );
  }
  return { oneHead: false, times };
}

async function findVisits(
  columns: readonly Column[],
  scans: readonly ImageSource[],
  trustGrid: boolean,
  warn: Warn,
): Promise<Visits> {
  const named = columns.find(isTimeLike);
  const { table } = columns[0];
  const sign = signOfPeople(table);
  if (sign && named && kindOfName(named.name) !== "age") {
    warn(
      `${table.path} seems to list several people: ${sign}. They share one map of each term. ` +
        'To find each one\'s change, use `pingmap batch` with a column "subject".',
    );
  }
  if (sign || (named && spansLives(named))) return { oneHead: false };
  const stacked = new Set(scans.map(({ path }) => path)).size < scans.length;
  const calendar = named && /day|week|month|year/.test(unitInName(named.name));
  const many = scans.length > MANY;
  // A study of many people often has an age, and seldom a month or a visit without a subject.
  const sure = !!named && kindOfName(named.name) !== "age";
  const unlikely = !named
    ? stacked || many
    : many && (stacked ? !calendar : !sure && !counts(named));
  if (unlikely) return { oneHead: false };

  const likeness = named && scans.length <= FEW ? "one" : await likenessOf(scans, trustGrid);
  const oneHead = likeness === "one" || (likeness === "apart" && (!many || sure)) ||
    (likeness === "shapeless" && sure);
  const column = named ?? (columns.length === 1 ? columns.find(counts) : undefined);
  return oneHead && column ? { oneHead, times: readTimes(column, warn) } : { oneHead };
}

function isTimeLike(column: Column): boolean {
  const { name, cells } = column;
  if (cells.every(looksLikeNumber)) return kindOfName(name) !== null;
  return holdsQuantities(column) || inVisitOrder([...new Set(cells)]) !== null;
}

/** Whatever its name, a number that rises down the table orders one head's scans as time does. */
function counts(column: Column): boolean {
  return column.cells.every(looksLikeNumber) && rises(parseNumbers(column));
}
