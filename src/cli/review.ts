import { join } from "node:path";
import { kindsPhrase } from "../report/words.ts";
import { FILES } from "../run/record.ts";
import type { TermResult } from "../run/summary.ts";
import { review } from "../workflows/review.ts";
import { attend, termName } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { MEMORY_FLAG } from "./flags.ts";

function tallyLine(term: TermResult): string {
  const { regions, confirmed, rejected, unsure, unreviewed } = term;
  const kinds = kindsPhrase(term.confirmedKinds ?? {});
  return `${termName(term)}: ${regions} detected, ${confirmed} confirmed${
    kinds && ` (${kinds})`
  }, ` +
    `${rejected} rejected, ${unsure} unsure, ${unreviewed} still to review.`;
}

export const REVIEW: Command = command({
  summary: "Store a reader's verdicts on a run's regions, and count the confirmed ones.",
  operands: ["RUN", "DECISIONS.csv"],
  details:
    "The report exports the table. Its columns are term, region, verdict and, if you like, note.\n" +
    "A verdict is accepted, rejected or unsure; none withdraws one. Regions that the table leaves\n" +
    "out keep their verdicts.",
  flags: MEMORY_FLAG,
  example: "pingmap review run decisions.csv",
  async run([run, decisions], options): Promise<void> {
    const { terms } = await attend(
      (hooks) => review(run, decisions, { ...options, ...hooks }),
      "Run the command again.",
    );
    console.log([...terms.map(tallyLine), `Report: ${join(run, FILES.report)}`].join("\n"));
  },
});
