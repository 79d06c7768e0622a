import { fit } from "../workflows/fit.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { DECISION_FLAGS, DRAWS_FLAG, MODEL_FLAGS, required, RUNTIME_FLAGS, text } from "./flags.ts";

export const FIT: Command = command({
  summary: "Prepare, sample and summarise a study. Run it again and it resumes.",
  operands: ["TABLE"],
  details: "TABLE has a row a scan: `path`, relative to the table, and `time`, `date` or other\n" +
    "covariates. A path is an image or a folder of DICOM, as the scanner made it.",
  flags: {
    out: text("RUN", "the folder for the run and its results (required)"),
    ...MODEL_FLAGS,
    ...DRAWS_FLAG,
    ...DECISION_FLAGS,
    ...RUNTIME_FLAGS,
  },
  example: "pingmap fit scans.csv --out run",
  async run([table], { out, ...options }): Promise<void> {
    const folder = required(out, "--out RUN");
    await attendRun(folder, (hooks) => fit(table, folder, { ...options, ...hooks }));
  },
});
