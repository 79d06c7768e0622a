import { report } from "../workflows/report.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { MEMORY_FLAG, NEW_DECISION_FLAGS } from "./flags.ts";

export const REPORT: Command = command({
  summary: "Write the report and maps of a run, finished or not.",
  operands: ["RUN"],
  details:
    "It uses the draws of the last checkpoint. While a fit is running, only report.html is\n" +
    "written.",
  flags: { ...NEW_DECISION_FLAGS, ...MEMORY_FLAG },
  example: "pingmap report run --fdr 0.01",
  run: ([run], options) => attendRun(run, (hooks) => report(run, { ...options, ...hooks })),
});
