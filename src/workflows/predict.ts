/** Predicts new rows from a run's draws. */
import { join } from "node:path";
import { InputError, type Warn } from "../errors.ts";
import { type NewRows, readNewRows } from "../study/new_rows.ts";
import { normalQuantile } from "../math/normal.ts";
import type { Predictor } from "../model/data.ts";
import { csvText } from "../results/csv.ts";
import { writeImages } from "../results/maps.ts";
import { UPPER } from "../results/scalar.ts";
import { peekCheckpoint } from "../store/checkpoints.ts";
import { exists } from "../store/disk.ts";
import { DrawReader } from "../store/draw_reader.ts";
import { writeDurably } from "../store/durable.ts";
import { type Fitted, forecastNumbers, ImageForecast, type Unseen } from "./forecast.ts";
import type { ScanStore } from "../prepare/import/stage.ts";
import { openNewImages } from "../prepare/import/new_images.ts";
import { checkForLostDraws } from "./lost_checkpoints.ts";
import { Runner } from "../run/runner.ts";
import { prepareImages } from "./pipeline.ts";
import { type RuntimeOptions, warnerOf } from "../run/options.ts";
import { type CheckpointRecord, readRecord } from "../run/record.ts";
import { regressionOf } from "./regression.ts";
import { readSummary } from "../run/summary.ts";
import { rowName } from "./terms.ts";

/** The prediction for the row on one `line` of the table. */
export type Prediction =
  /** Of a number. `sd` includes the noise, and the 95% interval takes it to be normal. */
  | {
    readonly line: number;
    readonly mean: number;
    readonly sd: number;
    readonly lower: number;
    readonly upper: number;
  }
  /** Of a scan: the names of two images in the output folder. */
  | { readonly line: number; readonly mean: string; readonly sd: string };

export const PREDICTIONS = "predictions.csv";

/**
 * Predicts each row of a table, which needs the predictors' columns only, and writes
 * `predictions.csv` and any images into the folder `out`. The run is not changed.
 *
 * @throws {InputError} for bad input, a run with no draws, or a folder that has predictions already.
 */
export async function predict(
  run: string,
  table: string,
  out: string,
  options: Pick<RuntimeOptions, "signal" | "onWarning"> = {},
): Promise<Prediction[]> {
  const warn = warnerOf(options);
  const record = await readRecord(run);
  const checkpoint = await peekCheckpoint<CheckpointRecord>(run, { warn });
  if (!checkpoint) await checkForLostDraws(run, warn);
  const draws = checkpoint && new DrawReader(run, checkpoint.ledger);
  if (!draws?.draws) {
    throw new InputError(`Cannot predict from ${run}: it has no draws yet. Resume it first.`);
  }
  const target = join(out, PREDICTIONS);
  if (await exists(target)) {
    throw new InputError(`Cannot write ${target}: it exists. Choose another folder.`);
  }
  if (!(await readSummary(run))?.converged) {
    warn(`${run} has not converged, so neither have its predictions.`);
  }

  const { aligned, store, corrected } = await prepareImages(new Runner(run, record));
  const rows = await readNewRows(table, record.study, warn);
  if (aligned?.resampled && (rows.scans || rows.terms.some(({ kind }) => kind === "image"))) {
    throw new InputError(
      `Cannot predict from the images in ${table}: the scans of ${run} were registered and ` +
        "resampled, and new ones would not lie as they do. Bring all the images, old and new, " +
        "onto one grid, and fit with --register never.",
    );
  }
  await using files = new AsyncDisposableStack();
  const unseen = await openUnseen(store, rows, files, warn);
  const fitted = { data: regressionOf(store, corrected), draws, signal: options.signal };
  const predictions = await (record.study.response ? numbers : images)(
    fitted,
    unseen,
    rows.lines,
    out,
  );
  await writeDurably(target, csvText(Object.keys(predictions[0]), predictions.map(Object.values)));
  return predictions;
}

async function openUnseen(
  store: ScanStore,
  { lines, scans, terms }: NewRows,
  files: AsyncDisposableStack,
  warn: Warn,
): Promise<Unseen> {
  const predictors: Predictor[] = [];
  for (const [j, term] of terms.entries()) {
    if (term.kind === "scalar") predictors.push(term);
    else {
      const column = await openNewImages(
        store,
        term.images,
        { read: store.readPredictor.bind(store, j), scaling: store.predictors[j]!.scaling },
        warn,
      );
      predictors.push({ kind: "image", read: files.use(column).read });
    }
  }
  const imported = { read: store.readScan, scaling: store.scaling };
  const column = scans && files.use(await openNewImages(store, scans, imported, warn));
  return { count: lines.length, predictors, read: column?.read };
}

async function numbers(fitted: Fitted, unseen: Unseen, lines: number[]): Promise<Prediction[]> {
  const reach = normalQuantile(UPPER);
  return (await forecastNumbers(fitted, unseen)).map(({ mean, sd }, row) => (
    { line: lines[row], mean, sd, lower: mean - reach * sd, upper: mean + reach * sd }
  ));
}

async function images(
  fitted: Fitted,
  unseen: Unseen,
  lines: number[],
  out: string,
): Promise<Prediction[]> {
  const forecast = await ImageForecast.open(fitted);
  const predictions: Prediction[] = [];
  for (const [row, line] of lines.entries()) {
    const name = rowName("row", row, lines.length);
    const maps = { mean: await forecast.mean(unseen, row), sd: await forecast.sd(unseen, row) };
    await writeImages(join(out, name), fitted.data.space, maps);
    predictions.push({ line, mean: `${name}_mean.nii.gz`, sd: `${name}_sd.nii.gz` });
  }
  return predictions;
}
