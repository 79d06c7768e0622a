import { countStates, describeCohort, type Member } from "../results/cohort.ts";
import { readCohort } from "../workflows/batch/cohort.ts";
import { isBatch } from "../workflows/batch/ledger.ts";
import { type Status, status } from "../workflows/status.ts";
import { type Command, command } from "./command.ts";
import { toggle } from "./flags.ts";

function describe(run: Status): string {
  const { state, iteration, iterations, warmup, rhat, ess, converged, summarisedDraws } = run;
  const lines = [
    `State: ${state}`,
    `Committed: iteration ${iteration} of ${iterations}, of which ${warmup} are warm-up`,
  ];
  if (rhat !== null && ess !== null) {
    lines.push(
      `After ${summarisedDraws} draws a chain: R-hat ${rhat.toFixed(3)}, ESS ${Math.floor(ess)}, ` +
        `${converged ? "converged" : "not converged"}`,
    );
  }
  return lines.join("\n");
}

export function describeMember({ id, state, converged, reason }: Member): string {
  return `${id}: ${state}${converged === false ? ", not converged" : ""}${
    reason ? `. ${reason}` : ""
  }`;
}

/** A line for each subject that is under way or needs attention. */
export function describeTroubles(members: readonly Member[]): string[] {
  return members.filter(({ state, converged }) => state !== "waiting" && !converged).map(
    describeMember,
  );
}

const NAMED_SUBJECTS = 3;

/** Lines that say which subjects follow which rule for findings, if there is more than one. */
export function describeRules(members: readonly Member[]): string[] {
  const done = members.filter(({ terms }) => terms.length > 0);
  const rules = Map.groupBy(done, ({ terms }) => terms[0].rule);
  if (rules.size < 2) return [];
  const lines = [...rules].map(([rule, own]) => {
    const more = own.length - NAMED_SUBJECTS;
    const ids = own.slice(0, NAMED_SUBJECTS).map(({ id }) => id).join(", ");
    return `  ${rule}: ${ids}${more > 0 ? ` and ${more} more` : ""}`;
  });
  return [
    "Warning: these subjects' findings follow different rules, and do not compare.",
    ...lines,
  ];
}

async function describeBatch(out: string, json?: boolean): Promise<string> {
  const subjects = await readCohort(out);
  const counts = countStates(subjects);
  const state = counts.running > 0
    ? "running"
    : counts.stopped + counts.waiting > 0
    ? "stopped"
    : "done";
  if (json) return JSON.stringify({ state, counts, subjects }, null, 2);
  return [
    `State: ${state}`,
    describeCohort(subjects),
    ...describeRules(subjects),
    ...describeTroubles(subjects),
  ].join("\n");
}

export const STATUS: Command = command({
  summary: "Say where a run or a batch stands. It works while they are running.",
  operands: ["RUN"],
  flags: { json: toggle("print JSON") },
  example: "pingmap status run --json",
  async run([run], { json }): Promise<void> {
    if (await isBatch(run)) return console.log(await describeBatch(run, json));
    const found = await status(run);
    console.log(json ? JSON.stringify(found, null, 2) : describe(found));
  },
});
