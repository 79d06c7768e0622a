/**
 * Scores ridge regression and the plain mean on the folds of a finished scalar-on-image `cv` that has
 * no covariates, beside its candidates. The penalty is chosen inside each fold, by the other folds.
 *
 *     deno run -A bench/ridge.ts CV_DIR
 */
import { join } from "node:path";
import { requireColumn } from "../src/formats/table/column.ts";
import { readTable } from "../src/formats/table/table.ts";
import { apply } from "../src/math/dense.ts";
import { addGram, Factor } from "../src/math/symmetric.ts";
import { meanImage } from "../src/model/scalar_response.ts";
import { createPause } from "../src/pause.ts";
import { CV_FILES } from "../src/workflows/cv.ts";
import type { Folds } from "../src/workflows/cv/plan.ts";
import { clusteredMean } from "../src/workflows/cv/ranking.ts";
import { openScans } from "../src/prepare/import/stage.ts";
import { FILES } from "../src/run/record.ts";
import { regressionOf } from "../src/workflows/regression.ts";
import { readVersioned } from "../src/store/checkpoint_group.ts";
import { centred } from "./comparators/estimate.ts";

/** As multiples of the mean of the diagonal of XᵀX. */
const PENALTIES = Array.from({ length: 13 }, (_, i) => 10 ** (i / 2 - 3));

const [folder] = Deno.args;
const { folds, groups } = readVersioned<Folds>(join(folder, CV_FILES.record));
const data = regressionOf(await openScans(join(folder, FILES.scans)), null);
const [{ mean }, response] = [await meanImage(data, createPause()), [...data.response!]];
const images: Float64Array[] = [];
for (const row of folds.keys()) {
  const image = new Float32Array(mean.length);
  await data.read(row, image);
  images.push(mean.map((own, v) => Number.isNaN(image[v]) ? own : image[v]));
}

/** Fits the rows outside some folds, and gives the squared error of any row. */
function ridge(without: number[], penalty: number): (row: number) => number {
  const rows = [...folds.keys()].filter((row) => !without.includes(folds[row]));
  const training = centred({ images, response }, rows);
  const gram = addGram(new Float64Array(mean.length ** 2), 1, training.pixels);
  const weight = penalty * mean.reduce((sum, _, v) => sum + gram[v * (mean.length + 1)], 0) /
    mean.length;
  for (let at = 0; at < gram.length; at += mean.length + 1) gram[at] += weight;
  const beta = new Factor(gram).solve(apply(training.pixels, training.response));
  return (row) => (response[row] - training.predict(images[row], beta)) ** 2;
}

function errorsOf(fit: (fold: number) => (row: number) => number): number[] {
  const fits = new Map([...new Set(folds)].map((fold) => [fold, fit(fold)]));
  return folds.map((fold, row) => fits.get(fold)!(row));
}

const tuned = errorsOf((outer) => {
  const totals = PENALTIES.map((penalty) =>
    errorsOf((inner) => inner === outer ? () => 0 : ridge([outer, inner], penalty)).reduce((a, b) =>
      a + b
    )
  );
  return ridge([outer], PENALTIES[totals.indexOf(Math.min(...totals))]);
});
const table = await readTable(join(folder, CV_FILES.errors));
const methods: [string, number[]][] = [
  ["mean", errorsOf((fold) => ridge([fold], 1e12))],
  ["ridge", tuned],
  ...table.columns.slice(2).map((
    name,
  ): [string, number[]] => [name, requireColumn(table, name).cells.map(Number)]),
];
const show = (values: number[]): string =>
  clusteredMean(values, groups).map((x) => x.toFixed(1)).join(" ± ");
console.log("| Method | MSE | Less ridge's |\n| --- | --- | --- |");
for (const [name, errors] of methods) {
  console.log(
    `| ${name} | ${show(errors)} | ${show(errors.map((error, row) => error - tuned[row]))} |`,
  );
}
