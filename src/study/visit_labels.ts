/** What words say of time: in cells, such as `12 months` or `post`, and in columns' names. */
import { DAYS_A_YEAR } from "./dates.ts";

const UNITS = [
  ["second", 1 / 86400, /^(s|secs?|seconds?)$/],
  ["minute", 1 / 1440, /^(mins?|minutes?)$/],
  ["hour", 1 / 24, /^(h|hrs?|hours?)$/],
  ["day", 1, /^(d|days?|tag(e|en)?|jours?|d[ií]as?|giorni|dagen)$/],
  ["week", 7, /^(w|wks?|weeks?|wochen?|semaines?|semanas?|settimane|weken)$/],
  ["month", DAYS_A_YEAR / 12, /^(m|mos?|mths?|mons?|months?|monate?|mois|mes(es|i)?|maanden)$/],
  ["year", DAYS_A_YEAR, /^(y|yrs?|years?|jahre?|ans?|années|años?|anni|jaren|jaar)$/],
] as const;

/** Visits' names by their place in a study. A number after one orders those that share it. */
const PHASES = [
  /^(screen(ing)?|scr|sc)$/,
  /^(pre|prior|before)(treatment|treat|tx|op|operative|therapy|surgery|dose|test|scan)?$/,
  /^(baseline|base|bl|bsl|initial|start|first|early|old|previous|test)$/,
  /^((mid|during|on)(treatment|treat|tx|therapy)|mid|during|middle|interim|second)$/,
  /^third$/,
  /^(post|after)(treatment|treat|tx|op|operative|therapy|surgery|dose|test|scan)?$/,
  /^(followup|follow|fu|fup|retest|rescan|repeat|late|later|new|current)$/,
  /^(final|last|end|exit|eos|eot)$/,
];
const [BASELINE, FOLLOW_UP] = [2, 6];
const NUMBERED = /^(visit|visite|v|session|ses|timepoint|time|tp|t|scan|study|exam|mri?|wave|)$/;
const GRADES = /^(?:(none)|(low|mild)|(medium|moderate|mid)|(high|severe))$/i;

const NUMBER = String.raw`([+-]?\d+(?:[.,]\d+)?)`;

/** An amount of a unit that is so many days long. */
interface Duration {
  readonly amount: number;
  readonly unit: string;
  readonly days: number;
}

function duration(number: string, word: string): Duration | null {
  const found = UNITS.find(([, , spelling]) => spelling.test(word));
  return found
    ? { amount: Number(number.replace(",", ".")), unit: found[0], days: found[1] }
    : null;
}

function bare(cell: string): string {
  return cell.toLowerCase().replace(/^ses-/, "").replaceAll("−", "-");
}

/** `12 months`, `6mo` or DICOM's `041Y`. */
export function quantityIn(cell: string): Duration | null {
  const match = new RegExp(String.raw`^${NUMBER}[ _-]?(\p{L}+)\.?(?: old|[ _-]follow-?up)?$`, "u")
    .exec(bare(cell));
  return match && duration(match[1], match[2]);
}

/** `month 12` or `M06`. One `S` or `H` before a number is more often a subject than a time. */
function milestoneIn(cell: string): Duration | null {
  const match = new RegExp(String.raw`^(?![sh]\d)(\p{L}+)[ _-]?${NUMBER}$`, "u").exec(bare(cell));
  return match && duration(match[2], match[1]);
}

/** The cells in the `wanted` unit or their commonest, if each is a duration, 0 or the baseline. */
export function parseDurations(
  cells: readonly string[],
  wanted?: string,
): { unit: string; values: number[] } | null {
  const found = cells.map((cell) => quantityIn(cell) ?? milestoneIn(cell));
  const isStart = (cell: string): boolean => cell === "0" || rankOf(cell)?.[0] === BASELINE;
  if (!found.every((own, row) => own || isStart(cells[row]))) return null;
  const [usual] = [...Map.groupBy(found.filter((own) => own !== null), ({ unit }) => unit).values()]
    .sort((a, b) => b.length - a.length || a[0].days - b[0].days);
  const common = wanted === undefined ? usual?.[0] : duration("1", wanted);
  if (!common) return null;
  const { unit, days } = common;
  return { unit, values: found.map((own) => own ? own.amount * (own.days / days) : 0) };
}

function rankOf(cell: string): [phase: number, number: number] | null {
  const [, word, digits] = /^([a-z]*)(\d*)$/.exec(bare(cell).replace(/[\s_.#-]+/g, "")) ?? [];
  if (word === undefined) return null;
  if (digits && NUMBERED.test(word)) return [FOLLOW_UP, Number(digits)];
  const phase = PHASES.findIndex((names) => names.test(word));
  return phase < 0 ? null : [phase, Number(digits)];
}

/** Different labels in the order of time, or null unless all are visits and none ties. */
export function inVisitOrder(labels: readonly string[]): string[] | null {
  return sortedBy(labels, (label) => {
    const since = quantityIn(label) ?? milestoneIn(label);
    return since ? [FOLLOW_UP - 0.5, since.amount * since.days] : rankOf(label);
  });
}

/** Different labels from low to high, or null unless all are grades. */
export function inGradeOrder(labels: readonly string[]): string[] | null {
  return sortedBy(labels, (label) => {
    const match = GRADES.exec(label);
    return match && [match.findLastIndex(Boolean), 0];
  });
}

function sortedBy(
  labels: readonly string[],
  rank: (label: string) => [number, number] | null,
): string[] | null {
  const ranks = labels.map(rank).filter((own) => own !== null);
  if (new Set(ranks.map(String)).size < labels.length) return null;
  return [...labels.keys()].sort((a, b) => ranks[a][0] - ranks[b][0] || ranks[a][1] - ranks[b][1])
    .map((index) => labels[index]);
}

/** The words of a column's name, as of `StudyDate`, `age_years` or `Time (months)`. */
export function wordsOf(name: string): string[] {
  return name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").toLowerCase().match(/\p{L}+/gu) ?? [];
}

/** The unit of time that a column's name spells out; otherwise empty. */
export function unitInName(name: string): string {
  return wordsOf(name).map((word) => word.length > 1 && duration("1", word)).findLast((own) =>
    !!own
  )
    ?.unit ?? "";
}

/** What a column's name says that it holds, if that is a kind of time. */
export function kindOfName(name: string): "date" | "elapsed" | "age" | "visit" | null {
  const has = (pattern: RegExp): boolean => wordsOf(name).some((word) => pattern.test(word));
  if (has(/birth|^(dob|born|geburt.*|onset|diagnosis|education|echo|repetition|inversion)$/)) {
    return null;
  }
  if (has(/^(scan|study|acq|exam|visit|mri|series)?(date|datetime|datum|fecha)$/)) return "date";
  if (has(/^(age|âge|alter|edad|età|idade|leeftijd)$/)) return "age";
  if (has(/^(visit|visite|session|ses|timepoint|tp|wave|point)$/) && !unitInName(name)) {
    return "visit";
  }
  const elapsed = /^(time|t|zeit|temps|tiempo|tempo|interval|elapsed|followup|follow|fu)$/;
  return unitInName(name) || (has(elapsed) && !/^t\d/i.test(name)) ? "elapsed" : null;
}
