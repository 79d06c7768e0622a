import { resume } from "../workflows/fit.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { NEW_DECISION_FLAGS, number, RUNTIME_FLAGS } from "./flags.ts";

export const RESUME: Command = command({
  summary: "Carry a run on from its last checkpoint, or lengthen a finished one.",
  operands: ["RUN"],
  flags: {
    draws: number("N", "the draws that each chain is to end with (as before)"),
    ...NEW_DECISION_FLAGS,
    ...RUNTIME_FLAGS,
  },
  example: "pingmap resume run --draws 800",
  run: ([run], options) => attendRun(run, (hooks) => resume(run, { ...options, ...hooks })),
});
