import assert from "node:assert/strict";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { writeStudy } from "../../src/simulate/studies.ts";
import { fit } from "../../src/workflows/fit.ts";
import { prepare } from "../../src/workflows/prepare.ts";
import { QUICK, writeSmallStudy } from "../run/small_study.ts";
import { scratch } from "../store/faults.ts";

const part = (run, pattern) =>
  Deno.readTextFileSync(join(run, "report.html")).match(pattern)[1].replace(/\s+/g, " ");
const methodsOf = (run) => part(run, /<p id="methods">(.*?)<\/p>/s);

Deno.test("the methods of a head tell of the stages that have run, and of no other", async () => {
  using folder = scratch();
  const [study, run] = ["study", "run"].map((name) => join(folder.path, name));
  await writeStudy("phantom", study, { shape: [20, 24, 20], visits: 3 });
  const table = join(study, "scans.csv");
  const options = { ...QUICK, mask: join(study, "mask.nii.gz"), register: "never" };
  await prepare(table, run, options);
  const prepared = methodsOf(run);
  assert.match(prepared, /not moved.*mask\.nii\.gz.*was corrected.*Candidate regions/);
  assert.doesNotMatch(prepared, /registered|regressed|sampled by|were listed/);

  await fit(table, run, { ...options, regionFdr: 0.07 });
  assert.ok(methodsOf(run).startsWith(prepared));
  assert.match(methodsOf(run), /B-splines on knots.*not sampled.*false regions was at most 0\.07/);
  const convergence = part(run, /id="convergence"(.*?)<\/section>/s);
  assert.deepEqual(convergence.match(/(?<=<h3>).*?(?=<)/g), ["Log posterior"]);
});

Deno.test("a category's reference level is in the methods, the tables and the maps", async () => {
  using folder = scratch();
  const [table, run] = [
    await writeSmallStudy(join(folder.path, "study")),
    join(folder.path, "run"),
  ];
  const [header, ...rows] = Deno.readTextFileSync(table).trim().split("\n");
  const arms = rows.map((row, n) => `${row},${n < 2 ? "control" : "treated"}`);
  Deno.writeTextFileSync(table, [`${header},arm`, ...arms].join("\n"));
  const { terms: [{ key }] } = await fit(table, run, { ...QUICK, predictors: ["arm"], draws: 20 });
  const map = gunzipSync(Deno.readFileSync(join(run, `maps/${key}_mean.nii.gz`)));
  const texts = [
    methodsOf(run),
    part(run, /id="finding"(.*?)<\/section>/s),
    part(run, /id="convergence"(.*?)<\/section>/s),
    Deno.readTextFileSync(join(run, "regions.csv")),
    map.toString("utf8", 148, 228),
  ];
  for (const text of texts) assert.match(text, /treated minus control/);
  assert.doesNotMatch(methodsOf(run), /corrected|Candidate|lesion/);
});
