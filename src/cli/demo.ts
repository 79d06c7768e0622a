import { join } from "node:path";
import { fit } from "../workflows/fit.ts";
import { writeStudy } from "../simulate/studies.ts";
import { exists } from "../store/disk.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { RUNTIME_FLAGS, text } from "./flags.ts";

const PHANTOM = { shape: [22, 26, 22], visits: 6 };

/** So small a head mixes with shorter paths than a real one. */
const LENGTH = { warmup: 40, draws: 120, steps: 12 };

export const DEMO: Command = command({
  summary: "Simulate a small study, fit it, and write its maps and report.",
  operands: [],
  flags: { out: text("RUN", "the folder for the run (pingmap-demo)"), ...RUNTIME_FLAGS },
  example: "pingmap demo --out pingmap-demo",
  async run(_, { out = "pingmap-demo", ...options }): Promise<void> {
    const study = join(out, "study");
    const table = join(study, "scans.csv");
    if (!(await exists(table))) await writeStudy("phantom", study, PHANTOM);
    const mask = join(study, "mask.nii.gz");
    await attendRun(out, (hooks) => fit(table, out, { mask, ...LENGTH, ...options, ...hooks }));
  },
});
