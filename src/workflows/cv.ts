/** Chooses q and the time basis by how well they predict rows that were left out. */
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../errors.ts";
import { describeStudy } from "../study/describe.ts";
import { rowsInUse, studyOf } from "../study/study.ts";
import { readTable } from "../formats/table/table.ts";
import { csvText } from "../results/csv.ts";
import { readVersioned, RUN_FORMAT } from "../store/checkpoint_group.ts";
import { seal } from "../store/checksum.ts";
import { exists } from "../store/disk.ts";
import { writeDurably } from "../store/durable.ts";
import { lockRun } from "../store/lock.ts";
import { changesSince } from "./changes.ts";
import { scoreFold } from "./cv/fold.ts";
import {
  type Candidate,
  dealFolds,
  type Folds,
  requireIdentifiableFolds,
  withTimeBasis,
} from "./cv/plan.ts";
import { type CandidateScore, rank } from "./cv/ranking.ts";
import { digestOf } from "../prepare/import/contents.ts";
import { isImported } from "../prepare/import/stage.ts";
import { DEFAULTS } from "../run/defaults.ts";
import { Runner } from "../run/runner.ts";
import { type Prepared, prepareImages } from "./pipeline.ts";
import { checkOptions, type ModelOptions, type RuntimeOptions, warnerOf } from "../run/options.ts";
import { createRecord, preflight } from "./preflight.ts";
import { FILES, type RunRecord } from "../run/record.ts";
import { poseProblem } from "./problem.ts";
import { regressionOf } from "./regression.ts";

/** The options of `cv`: those of `fit`, with lists to choose from. */
export interface CvOptions extends Omit<ModelOptions, "q" | "timeBasis">, RuntimeOptions {
  /** The default is 1, 3 and 5. */
  readonly q?: readonly number[];
  /** Numbers of knots; 2 is a straight line, and the default. */
  readonly timeBasis?: readonly number[];
  /** The default leaves out one row or group at a time if there are up to 20, and is otherwise 5. */
  readonly folds?: number;
  /** A column, such as a person's, whose equal rows are left out together. */
  readonly by?: string;
  /** Draws kept in each fit, which has one chain unless `chains` says otherwise. */
  readonly draws?: number;
  /** Called as each fit starts. `fold` and `number` count from 1. */
  readonly onFit?: (fit: Candidate & { fold: number; number: number; total: number }) => void;
}

/** The outcome of `cv`. */
export interface CvResult {
  readonly folds: number;
  /** In the order asked for. */
  readonly scores: readonly CandidateScore[];
  /** The one with the least error. */
  readonly best: CandidateScore;
}

/** What all of a folder's fits share. Candidates can be added later. */
interface CvRecord extends Folds {
  readonly run: RunRecord;
}

export const CV_FILES = {
  record: "cv.json",
  fits: "fits",
  scores: "cv.csv",
  errors: "errors.csv",
} as const;

export const USUAL_QS = [1, 3, 5];

/**
 * Cross-validates a table's regression in the folder `out`, and writes `cv.csv` and `errors.csv`
 * there. Run again, it resumes, and fits only the candidates that are new. It throws as `fit` does.
 */
export async function cv(table: string, out: string, options: CvOptions = {}): Promise<CvResult> {
  const { wanted, candidates } = await plan(table, options);
  using _lock = await lockRun(out);
  const record = await settleRecord(out, wanted);
  describeStudy(record.run.study).forEach((line) => options.onNote?.(line));
  const settings = { ...record.run.settings, q: Math.max(...candidates.map(({ q }) => q)) };
  const prepared = await prepareImages(new Runner(out, { ...record.run, settings }, options));
  poseProblem(prepared, settings).warnings.forEach((message) => warnerOf(options)(message));
  const errors = await scoreCandidates(out, prepared, record, candidates, options);
  const scores = rank(candidates, errors, record.groups);
  const rows = record.run.study.rows.map((
    { label },
    row,
  ) => [label, record.folds[row] + 1, ...errors.map((own) => own[row])]);
  await writeDurably(
    join(out, CV_FILES.errors),
    csvText(["scan", "fold", ...candidates.map(nameOf)], rows),
  );
  await writeDurably(
    join(out, CV_FILES.scores),
    csvText(
      ["q", "time_basis", "mse", "se", "excess", "excess_se"],
      scores.map((
        { q, timeBasis, mse, se, excess, excessSe },
      ) => [q, timeBasis ?? "", mse, se, excess, excessSe]),
    ),
  );
  const best = scores.reduce((a, b) => b.mse < a.mse ? b : a);
  return { folds: new Set(record.folds).size, scores, best };
}

function nameOf({ q, timeBasis }: Candidate): string {
  return `q${q}${timeBasis === null ? "" : `_basis${timeBasis}`}`;
}

/** Everything that can be checked before anything is written. */
async function plan(
  path: string,
  options: CvOptions,
): Promise<{ wanted: CvRecord; candidates: Candidate[] }> {
  const { q: qs = USUAL_QS, timeBasis: bases, chains = 1, ...rest } = options;
  const shared = { ...rest, chains };
  if (qs.length === 0 || bases?.length === 0) {
    throw new InputError("--q and --time-basis need a number or more.");
  }
  for (const q of qs) checkOptions({ ...shared, q });
  const warn = warnerOf(options);
  const table = rowsInUse(await readTable(path, { expect: "path", warn }), shared, warn);
  const study = await studyOf(table, shared, warn);
  const folds = dealFolds(table, { ...shared, seed: shared.seed ?? DEFAULTS.seed });
  for (const timeBasis of bases ?? [null]) requireIdentifiableFolds(table, study, timeBasis, folds);
  // The candidates share one model, which has to suit the one with the most terms.
  const fullest = withTimeBasis(study, bases ? Math.max(...bases) : null);
  const run = { ...createRecord(path, fullest, [], shared), study };
  const candidates: Candidate[] = [];
  for (const timeBasis of new Set(bases ?? [null])) {
    const settings = { ...run.settings, q: Math.max(...qs) };
    await preflight({ ...run, study: withTimeBasis(study, timeBasis), settings }, shared);
    for (const q of new Set(qs)) candidates.push({ q, timeBasis });
  }
  return {
    wanted: { run: { ...run, digest: await digestOf(study, run.import) }, ...folds },
    candidates,
  };
}

/** The folder's own record if it has work in it, and otherwise the one wanted, which is written. */
async function settleRecord(folder: string, wanted: CvRecord): Promise<CvRecord> {
  const path = join(folder, CV_FILES.record);
  const started = await exists(path);
  for (
    const name of started
      ? []
      : [FILES.record, FILES.scans, FILES.corrected, ...Object.values(CV_FILES)]
  ) {
    if (!(await exists(join(folder, name)))) continue;
    throw new InputError(
      `Cannot cross-validate in ${folder}: it holds ${name} already. Choose another folder.`,
    );
  }
  if (
    !started ||
    !(await isImported(join(folder, FILES.scans)) || await exists(join(folder, CV_FILES.fits)))
  ) {
    await writeDurably(path, seal({ ...wanted, format: RUN_FORMAT }));
    return wanted;
  }
  const record = readVersioned<CvRecord>(path);
  const dealt = ({ folds, groups }: Folds): number[][] => [folds, groups];
  const changes = [
    ...await changesSince(folder, record.run, wanted.run),
    ...(record.run.settings.sampler === "local" && wanted.run.settings.sampler !== "local"
      ? ["Its fits are of the model for lesions, which has one term and so no --time-basis."]
      : []),
    ...(isDeepStrictEqual(dealt(record), dealt(wanted)) ? [] : ["The folds differ."]),
    ...(record.run.draws === wanted.run.draws
      ? []
      : [`--draws was ${record.run.draws}, and is now ${wanted.run.draws}.`]),
  ];
  if (changes.length === 0) return record;
  throw new InputError(
    `Cannot resume ${folder}: it was started with other inputs or settings.\n${
      changes.join("\n")
    }\nChoose another folder.`,
  );
}

/** Each candidate's squared error in each row. */
async function scoreCandidates(
  folder: string,
  { store, corrected }: Prepared,
  { run, folds }: CvRecord,
  candidates: readonly Candidate[],
  options: CvOptions,
): Promise<number[][]> {
  const count = new Set(folds).size;
  const errors = candidates.map(() => folds.map(() => NaN));
  for (const [index, candidate] of candidates.entries()) {
    const study = withTimeBasis(store.study, candidate.timeBasis);
    const record = { draws: run.draws, settings: { ...run.settings, q: candidate.q } };
    for (let fold = 1; fold <= count; fold++) {
      const rows = [false, true].map((out) =>
        [...folds.keys()].filter((row) => (folds[row] + 1 === fold) === out)
      );
      const [kept, left] = rows.map((own) => regressionOf(store, corrected, study, own));
      const place = { fold, number: index * count + fold, total: candidates.length * count };
      const onStart = (): void => options.onFit?.({ ...candidate, ...place });
      const own = join(folder, CV_FILES.fits, `${nameOf(candidate)}_fold${fold}`);
      (await scoreFold({ kept, left }, { folder: own, record }, { ...options, onStart }))
        .forEach((error, i) => errors[index][rows[1][i]] = error);
    }
  }
  return errors;
}
