import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { FILES, hasRecord } from "../run/record.ts";
import { writeStudy } from "../simulate/studies.ts";
import { exists } from "../store/disk.ts";
import { fit, resume } from "../workflows/fit.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { RUNTIME_FLAGS, text } from "./flags.ts";

/** Whole heads in voxels of 4 mm, each on its own grid. The skull needs 6 mm or finer. */
export const DEMO_STUDY = { raw: true, shape: [46, 55, 46], visits: 4 };

export const DEMO: Command = command({
  summary: "Simulate one head's unregistered scans, fit them, and write the maps and report.",
  operands: [],
  flags: { out: text("RUN", "the folder for the run (pingmap-demo)"), ...RUNTIME_FLAGS },
  example: "pingmap demo --out pingmap-demo",
  async run(_, { out = "pingmap-demo", ...options }): Promise<void> {
    const table = join(out, "study", "scans.csv");
    const simulated = await exists(table);
    if (!simulated) await writeStudy("phantom", join(out, "study"), DEMO_STUDY);
    // A demo that was begun goes on with its own settings, whichever version chose them.
    const begun = simulated && await hasRecord(out);
    await attendRun(
      out,
      (hooks) =>
        begun ? resume(out, { ...options, ...hooks }) : fit(table, out, { ...options, ...hooks }),
    );
    console.log(`The changes that were planted are in ${join(out, "study", "truth.nii.gz")}.`);
    console.log(
      `See each region, visit by visit, in the report's gallery: ${
        pathToFileURL(resolve(out, FILES.report))
      }#gallery`,
    );
  },
});
