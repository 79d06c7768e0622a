import { join } from "node:path";
import { predict, PREDICTIONS } from "../workflows/predict.ts";
import { attend } from "./attend.ts";
import { type Command, command } from "./command.ts";
import { required, text } from "./flags.ts";

export const PREDICT: Command = command({
  summary: "Predict new visits, images or responses from a run.",
  operands: ["RUN", "TABLE"],
  details: "TABLE has a row for each prediction, with the columns that the run used as predictors.",
  flags: { out: text("DIR", "the folder for the predictions (required)") },
  example: "pingmap predict run next_visit.csv --out forecast",
  async run([run, table], { out }): Promise<void> {
    const folder = required(out, "--out DIR");
    await attend((hooks) => predict(run, table, folder, hooks), "Run the same command again.");
    console.log(join(folder, PREDICTIONS));
  },
});
