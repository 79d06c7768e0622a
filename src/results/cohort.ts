/** The subjects of a batch, counted and as a table. */
import type { Interval } from "./regions.ts";

const STATES = ["done", "running", "stopped", "waiting", "refused", "failed"] as const;

interface Finding {
  readonly name: string;
  readonly unit: string;
  readonly regions: number;
  readonly detectedVoxels: number;
  readonly growingVolume: Interval;
  readonly fadingVolume: Interval;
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
