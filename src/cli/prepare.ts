import { join } from "node:path";
import { FILES } from "../run/record.ts";
import { prepare } from "../workflows/prepare.ts";
import { attend } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { MODEL_FLAGS, required, RUNTIME_FLAGS, text } from "./flags.ts";

export const PREPARE: Command = command({
  summary: "Register, mask and correct a study, and take a first look. `fit` carries on from it.",
  operands: ["TABLE"],
  flags: {
    out: text("RUN", "the folder for the run and its results (required)"),
    ...MODEL_FLAGS,
    ...RUNTIME_FLAGS,
  },
  example: "pingmap prepare scans.csv --out run",
  async run([table], { out, ...options }): Promise<void> {
    const folder = required(out, "--out RUN");
    await attend(
      (hooks) => prepare(table, folder, { ...options, ...hooks }),
      "Run the same command to carry on.",
    );
    console.log(`Check the alignment and the mask in ${join(folder, FILES.report)}`);
  },
});
