import { join } from "node:path";
import { cv, CV_FILES, type CvOptions, type CvResult, USUAL_QS } from "../workflows/cv.ts";
import type { Candidate } from "../workflows/cv/plan.ts";
import { attend } from "./attend.ts";
import { columns, type Command, command } from "./command.ts";
import { MODEL_FLAGS, number, numbers, required, RUNTIME_FLAGS, text } from "./flags.ts";

function flagsOf({ q, timeBasis }: Candidate): string {
  return `--q ${q}${timeBasis === null ? "" : ` --time-basis ${timeBasis}`}`;
}

function describe({ folds, scores, best }: CvResult): string {
  const figure = (value: number, se: number): string =>
    `${value.toPrecision(4)} ± ${se.toPrecision(2)}`;
  const rows = scores.map((score): [string, string] => [
    flagsOf(score),
    `${figure(score.mse, score.se)}, ${
      score === best ? "the least" : `more by ${figure(score.excess, score.excessSe)}`
    }`,
  ]);
  return `Mean squared error over ${folds} folds, with standard errors:\n${columns(rows)}\nBest: ${
    flagsOf(best)
  }`;
}

export const CV: Command = command({
  summary: "Choose q and the time basis by cross-validation. Run it again and it resumes.",
  operands: ["TABLE"],
  details: "Every pair of --q and --time-basis is fitted once without each fold.",
  flags: {
    out: text("DIR", "the folder for the fits and the table of errors (required)"),
    folds: number("K", "folds (one row or group each if there are up to 20, or else 5)"),
    by: text("COLUMN", "leave out together the rows that are equal here, such as a person's"),
    ...MODEL_FLAGS,
    q: numbers("N,N", `the numbers of components to try (${USUAL_QS})`),
    timeBasis: numbers("K,K", "the numbers of knots in time to try; 2 is a straight line"),
    chains: number("N", "chains in each fit (1)"),
    draws: number("N", "draws kept in each fit (those after which `fit` first judges convergence)"),
    ...RUNTIME_FLAGS,
  },
  example: "pingmap cv scans.csv --mask brainmask.nii.gz --q 1,3,5 --out cv",
  async run([table], { out, ...options }): Promise<void> {
    const folder = required(out, "--out DIR");
    const onFit: CvOptions["onFit"] = (fit) =>
      console.error(
        `Fit ${fit.number} of ${fit.total}: ${flagsOf(fit)}, without fold ${fit.fold}.`,
      );
    const result = await attend(
      (hooks) => cv(table, folder, { ...options, ...hooks, onFit }),
      "Run the same command to carry on.",
    );
    console.log(`${describe(result)}\nTable: ${join(folder, CV_FILES.scores)}`);
  },
});
