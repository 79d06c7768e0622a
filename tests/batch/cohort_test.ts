import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { report, resume } from "../../mod.ts";
import { scratch } from "../formats/helpers.ts";
import { SHORT, writeHead } from "../run/small_head.ts";
import { pingmap } from "./helpers.ts";

Deno.test("a cohort follows its subjects, names its reference, and tells of mixed rules", async () => {
  using dir = scratch();
  const [table, out] = [dir.path("all.csv"), dir.path("out")];
  const rows = ["subject,path,mask,visit"];
  for (const seed of [1, 2]) {
    await writeHead(dir.path(`${seed}`), [0, 50], { seed });
    rows.push(
      ...["post", "pre"].map((visit, i) =>
        `${seed},${seed}/visit${1 - i}.nii.gz,${seed}/mask.nii.gz,${visit}`
      ),
    );
  }
  Deno.writeTextFileSync(table, rows.join("\n"));
  const short = ["--predictors=visit", "--chains=1", "--warmup=10", "--draws=20", "--threads=1"];
  const batch = (...flags) => pingmap("batch", table, out, ...short, ...flags);
  const read = (name) => Deno.readTextFileSync(dir.path(`out/${name}`));
  const cohort = () => parse(read("cohort.tsv"), { columns: true, delimiter: "\t" });
  const sidecar = () => JSON.parse(read("sub-1/anat/sub-1_desc-visit_mask.json"));

  await batch("--participant-label=1", "--region-fdr=0.1");
  const [first] = cohort();
  assert.deepEqual([first.growing_mm3, first.new, first.contrast], ["216", "1", "post minus pre"]);
  assert.match(first.rule, /false share 0.1,/);
  assert.match(sidecar().Description, /post minus pre/);
  for (const name of ["cohort_regions.tsv", "sub-1/regions.csv", "sub-1/report.html"]) {
    assert.match(read(name), /post\W* minus \W*pre/, name);
  }
  assert.deepEqual(JSON.parse(read("sub-1/summary.json")).references, { visit: "pre" });

  const { ess } = await resume(dir.path("out/sub-1"), { ...SHORT, draws: 30 });
  assert.equal(Number(cohort()[0].ess), Number(ess.toPrecision(6)));
  await report(dir.path("out/sub-1"), { ...SHORT, minEffect: 1000 });
  assert.equal(cohort()[0].regions, "0");
  assert.deepEqual(sidecar().Detection, { regionFdr: 0.1, fdr: 0.05, minEffect: 1000 });

  const mixed = await batch(
    "--participant-label=2",
    "--sampler=hmc",
    "--steps=1",
    "--region-fdr=0.1",
  );
  assert.match(mixed.out, /different rules[^]*effect 1000: sub-1\n {2}by voxel.*: sub-2/);
  assert.match(mixed.err, /--region-fdr has no effect on 1 subject/);

  for (const name of ["chains.zarr/checkpoints", "checkpoint.json", "report.html"]) {
    rmSync(dir.path(`out/sub-1/${name}`), { recursive: true });
  }
  const dry = await batch("--participant-label=1", "--dry-run");
  assert.match(dry.out, /sub-1: refused.*checkpoints are gone/);
});
