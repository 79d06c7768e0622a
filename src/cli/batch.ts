import { join } from "node:path";
import { requireColumn } from "../input/column.ts";
import { uniqueKeys } from "../input/keys.ts";
import { studyOf } from "../input/study.ts";
import { readTable } from "../input/table.ts";
import { fitRecord } from "../run/fit.ts";
import { checkOptions, warnerOf } from "../run/options.ts";
import { createRecord } from "../run/preflight.ts";
import { attendRun } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { DECISION_FLAGS, DRAWS_FLAG, MODEL_FLAGS, RUNTIME_FLAGS } from "./flags.ts";

export const BATCH: Command = command({
  summary: "Fit every subject of an archive.",
  operands: ["ARCHIVE", "OUT"],
  flags: { ...MODEL_FLAGS, ...DRAWS_FLAG, ...DECISION_FLAGS, ...RUNTIME_FLAGS },
  example: "pingmap batch archive/scans.csv results",
  async run([archive, out], options): Promise<void> {
    checkOptions(options);
    const table = await readTable(archive, { expect: "subject" });
    const { cells } = requireColumn(table, "subject");
    const names = [...new Set(cells)];
    for (const [index, key] of uniqueKeys(names, []).entries()) {
      const rows = table.rows.filter((_, row) => cells[row] === names[index]);
      const study = await studyOf({ ...table, rows }, options, warnerOf({}));
      const record = createRecord(names[index], study, [], options);
      const folder = join(out, key);
      await attendRun(folder, (hooks) => fitRecord(record, folder, { ...options, ...hooks }));
    }
  },
});

/** Rewrites the lists that only `batch` takes into flags that the parser knows. */
export function gatherLists(args: string[]): string[] {
  return args.map((word) => word.replace(/^--participant_label/, "--participant-label"));
}
