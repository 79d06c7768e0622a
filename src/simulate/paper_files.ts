/** Writes the studies of the paper's Tables 2 to 4 as the files that a user would have. */
import { join } from "node:path";
import { encodeNifti } from "../formats/nifti/writer.ts";
import { writeDurably } from "../store/durable.ts";
import type { Table2Study } from "./table2.ts";
import type { PeaksStudy } from "./table3.ts";

function writeTable(path: string, header: string[], rows: (number | string)[][]): Promise<void> {
  return writeDurably(path, [header, ...rows].map((row) => `${row.join(",")}\n`).join(""));
}

/** Every image is a profile in `scans.csv`: `y_` is the response, and `x1_` to `x10_` predict it. */
export async function writeTable2(folder: string, study: Table2Study): Promise<void> {
  const { points, coefficients, predictors, scans } = study;
  const names = predictors.map((_, j) => `x${j + 1}`);
  await writeTable(join(folder, "points.csv"), ["x", "y"], points.map(([x, y]) => [x, y]));
  await writeTable(
    join(folder, "truth.csv"),
    names,
    points.map((_, v) => coefficients.map((own) => own[v])),
  );
  await writeTable(
    join(folder, "scans.csv"),
    ["y", ...names].flatMap((name) => points.map((_, v) => `${name}_${v + 1}`)),
    scans.map((scan, row) =>
      [scan, ...predictors.map((images) => images[row])].flatMap((image) =>
        [...image].map((x) => x.toPrecision(7))
      )
    ),
  );
}

/** The images are the volumes of one file, and the response is the column `y` of `scans.csv`. */
export async function writePeaks(
  folder: string,
  { grid, coefficient, images, response }: PeaksStudy,
): Promise<void> {
  const series = Float32Array.from(images.flatMap((image) => [...image]));
  await writeDurably(
    join(folder, "images.nii.gz"),
    await encodeNifti(grid, series, { volumes: images.length }),
  );
  await writeDurably(
    join(folder, "truth.nii.gz"),
    await encodeNifti(grid, Float32Array.from(coefficient)),
  );
  await writeTable(
    join(folder, "scans.csv"),
    ["path", "y"],
    response.map((y) => ["images.nii.gz", y]),
  );
}
