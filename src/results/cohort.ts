/** The subjects of a batch, counted and as a table. */
import type { Tally } from "./reading.ts";
import type { Interval, Lesion } from "./regions.ts";
import { REGION_COLUMNS } from "./regions_csv.ts";

const STATES = ["done", "running", "stopped", "waiting", "refused", "failed"] as const;

/** A term of one subject. Its tally is absent until a region has a verdict, unless there is none. */
export interface Finding extends Partial<Tally> {
  readonly name: string;
  readonly unit: string;
  readonly regions: number;
  readonly detectedVoxels: number;
  readonly growingVolume: Interval;
  readonly fadingVolume: Interval;
  readonly unreviewed: number;
  /** How its regions were decided on, in words. */
  readonly rule: string;
  readonly overVisits?: boolean;
  readonly kinds?: Readonly<Record<Lesion["kind"], number>>;
  readonly typicalLimit?: number;
  /** For a level of a category, such as "post minus pre". */
  readonly contrast?: string;
}

/** One subject. Only one that is done has figures. */
export interface Member {
  readonly id: string;
  /** As the archive has it. */
  readonly name: string;
  readonly state: typeof STATES[number];
  /** Why it was refused, or failed. */
  readonly reason: string | null;
  readonly converged: boolean | null;
  readonly rhat: number | null;
  readonly ess: number | null;
  readonly warnings: readonly string[];
  /** Those of the warnings that doubt the registration or the mask. */
  readonly doubts?: readonly string[];
  readonly terms: readonly Finding[];
  /** Paths from the batch's folder. */
  readonly report: string | null;
  readonly log: string | null;
}

export function countStates(members: readonly Member[]): Record<string, number> {
  return {
    ...Object.fromEntries(
      STATES.map((name) => [name, members.filter(({ state }) => state === name).length]),
    ),
    unconverged: members.filter(({ converged }) => converged === false).length,
  };
}

/** Such as "20 subjects: 18 done (1 not converged), 2 refused." */
export function describeCohort(members: readonly Member[]): string {
  const counts = countStates(members);
  const parts = STATES.filter((state) => counts[state] > 0).map((state) =>
    `${counts[state]} ${state}` +
    (state === "done" && counts.unconverged > 0 ? ` (${counts.unconverged} not converged)` : "")
  );
  return `${members.length} ${members.length === 1 ? "subject" : "subjects"}: ${parts.join(", ")}.`;
}

type Cell = string | number | boolean | null | undefined;

const COLUMNS: Record<string, (member: Member, term?: Finding) => Cell> = {
  participant_id: ({ id }) => id,
  subject: ({ name }) => name,
  state: ({ state }) => state,
  converged: ({ converged }) => converged,
  rhat: ({ rhat }) => rhat,
  ess: ({ ess }) => ess,
  term: (_, term) => term?.name,
  regions: (_, term) => term?.regions,
  detected_voxels: (_, term) => term?.detectedVoxels,
  growing_mm3: (_, term) => term?.growingVolume.estimate,
  growing_lower_mm3: (_, term) => term?.growingVolume.lower,
  growing_upper_mm3: (_, term) => term?.growingVolume.upper,
  fading_mm3: (_, term) => term?.fadingVolume.estimate,
  fading_lower_mm3: (_, term) => term?.fadingVolume.lower,
  fading_upper_mm3: (_, term) => term?.fadingVolume.upper,
  warnings: ({ state, warnings }) => state === "done" ? warnings.length : null,
  report: ({ report }) => report,
  reason: ({ reason }) => reason,
  new: (_, term) => term?.kinds?.new,
  enlarging: (_, term) => term?.kinds?.enlarging,
  shrinking: (_, term) => term?.kinds?.shrinking,
  resolved: (_, term) => term?.kinds?.resolved,
  confirmed: (_, term) => term?.confirmed,
  confirmed_new: (_, term) => term?.confirmedKinds?.new,
  confirmed_enlarging: (_, term) => term?.confirmedKinds?.enlarging,
  confirmed_shrinking: (_, term) => term?.confirmedKinds?.shrinking,
  confirmed_resolved: (_, term) => term?.confirmedKinds?.resolved,
  confirmed_mm3: (_, term) => term?.confirmedVolume,
  rejected: (_, term) => term?.rejected,
  unsure: (_, term) => term?.unsure,
  unreviewed: (_, term) => term?.unreviewed,
  flagged: (_, term) => term?.flagged,
  limit_percent: (_, term) => term?.typicalLimit,
  doubts: ({ state, doubts = [] }) => state === "done" ? doubts.length : null,
  rule: (_, term) => term?.rule,
  contrast: (_, term) => term?.contrast,
};

/** Text stays on one line, and gets a leading apostrophe if a spreadsheet would run it. */
function tsvCell(value: Cell): string {
  if (value === null || value === undefined) return "n/a";
  if (typeof value === "boolean" || Number.isInteger(value)) return String(value);
  if (typeof value === "number") return String(Number(value.toPrecision(6)));
  const text = value.replace(/\s+/g, " ").replace(/^(?= ?[=+\-@])/, "'");
  return text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The text of `cohort.tsv`: a row for each term of each subject, or one if it has no result. */
export function cohortTable(members: readonly Member[]): string {
  const rows = members.flatMap((member) =>
    (member.terms.length > 0 ? member.terms : [undefined]).map((term) =>
      Object.values(COLUMNS).map((cell) => tsvCell(cell(member, term)))
    )
  );
  return [Object.keys(COLUMNS), ...rows].map((row) => row.join("\t") + "\n").join("");
}

/** A row of a subject's `regions.csv` or `candidates.csv`, with the subject and which of the two. */
export type CohortRegion = Readonly<Record<string, string | undefined>>;

/** The text of `cohort_regions.tsv`. The cells were made safe for spreadsheets in their own tables. */
export function cohortRegionsTable(regions: readonly CohortRegion[]): string {
  const names = ["participant_id", ...REGION_COLUMNS, "listed"];
  const cell = (text?: string): string =>
    !text ? "n/a" : Number.isNaN(Number(text)) ? tsvCell(text) : text;
  const rows = regions.map((region) => names.map((name) => cell(region[name])));
  return [names, ...rows].map((row) => row.join("\t") + "\n").join("");
}
