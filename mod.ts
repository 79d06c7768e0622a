/**
 * Bayesian image regression with the PING prior: where images change, and how sure that is.
 *
 * ```ts
 * import { fit } from "./mod.ts";
 *
 * const summary = await fit("scans.csv", "run", { mask: "brainmask.nii.gz" });
 * console.log(summary.verdict, summary.terms[0].regions);
 * ```
 *
 * Each function does what the command of the same name does. docs/library.md has more.
 *
 * @module
 */
export { DamagedRunError, InputError, StoppedError } from "./src/errors.ts";
export { pingCovariance, pingDensity, pingKurtosis, pingMoment } from "./src/math/ping_law.ts";
export { cv, type CvOptions, type CvResult } from "./src/workflows/cv.ts";
export type { Candidate } from "./src/workflows/cv/plan.ts";
export type { CandidateScore } from "./src/workflows/cv/ranking.ts";
export { fit, resume } from "./src/workflows/fit.ts";
export type {
  DecisionOptions,
  FitOptions,
  ModelOptions,
  Progress,
  ResumeOptions,
  RuntimeOptions,
} from "./src/run/options.ts";
export { prepare } from "./src/workflows/prepare.ts";
export { predict, type Prediction } from "./src/workflows/predict.ts";
export { report } from "./src/workflows/report.ts";
export { review } from "./src/workflows/review.ts";
export { type Status, status } from "./src/workflows/status.ts";
export type { Tally } from "./src/results/reading.ts";
export type { Summary, TermResult } from "./src/run/summary.ts";
export { drawPing, type PingOptions } from "./src/simulate/ping.ts";
