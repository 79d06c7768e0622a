import assert from "node:assert/strict";
import { parse } from "csv-parse/sync";
import { readVolume } from "../../src/formats/image.ts";
import { writeMaps } from "../../src/results/maps.ts";
import { regionsCsv } from "../../src/results/regions_csv.ts";
import { summariseTerm } from "../../src/results/summarise.ts";
import { fakeDraws, spaceOf } from "./fake_draws.ts";
import { TURNED_GRID } from "../report/fake_report.ts";

const space = spaceOf(TURNED_GRID, (index) => [5, 6, 900].includes(index));
const term = { key: "age", name: "age", minEffect: 0 };
const source = fakeDraws([-2, 0, 1], { sd: 0.1 });
const summary = await summariseTerm(source, space, term, { fdr: 0.01, memoryBytes: 1e6 });

Deno.test("each map reads back on its grid, with zeros outside the mask", async () => {
  const folder = await Deno.makeTempDir();
  try {
    await writeMaps(folder, space, "age", summary);
    for (
      const name of ["mean", "sd", "z", "lower", "upper", "prob_positive", "detected"] as const
    ) {
      const { grid, values } = await readVolume(`${folder}/maps/age_${name}.nii.gz`);
      const expected = new Float32Array(values.length);
      space.voxels.forEach((index, i) => expected[index] = summary[name][i]);
      assert.deepEqual([grid, values], [TURNED_GRID, expected]);
    }
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("the table covers every term, and no name becomes a formula or a new cell", () => {
  const names = ["=SUM(A1)", " @x", "-1+1", 'a,"b"\nc'];
  const csv = regionsCsv(names.flatMap((term) => summary.regions.map((row) => ({ ...row, term }))));
  const rows = parse(csv, { columns: true });
  const fading = rows.filter((row) => row.direction === "fading");
  assert.equal(rows.length, 8);
  assert.deepEqual(fading.map((row) => row.term), ["'=SUM(A1)", "' @x", "'-1+1", names[3]]);
  assert.deepEqual([fading[0].x_mm, fading[0].y_mm, fading[0].z_mm], ["13.5", "7", "-8"]);
  assert.ok(Math.abs(Number(fading[0].mean_change) + 2) < 0.05);
  assert.match(regionsCsv([]), /^term,region,[\w,]+\n$/);
});
