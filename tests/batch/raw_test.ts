import assert from "node:assert/strict";
import { join } from "node:path";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { readRecord } from "../../src/run/record.ts";
import { createRawPhantom } from "../../src/simulate/phantom_raw.ts";
import { exists } from "../../src/store/disk.ts";
import { writeDurably } from "../../src/store/durable.ts";
import { pingmap, scratch } from "./helpers.ts";

Deno.test("a batch registers a raw dataset, with a contrast named by its suffix", async () => {
  await using folder = await scratch();
  const [raw, out] = ["raw", "out"].map((name) => join(folder.path, name));
  const phantom = createRawPhantom({ shape: [32, 38, 32], visits: 2 });
  for (const [index, date] of phantom.dates.entries()) {
    const { grid, values } = phantom.visit(index);
    const stem = join(raw, `sub-01/ses-${index}/anat/sub-01_ses-${index}`);
    await writeDurably(`${stem}_FLAIR.nii.gz`, await encodeNifti(grid, values));
    await writeDurably(`${stem}_T2w.nii.gz`, await encodeNifti(grid, values.map(Math.sqrt)));
    await writeDurably(`${stem}_FLAIR.json`, JSON.stringify({ AcquisitionDateTime: date }));
  }
  const refused = await pingmap("batch", raw, out, "--register=never", "--dry-run");
  assert.match(refused.out, /sub-01: refused.*grid/);
  const short = ["--chains=1", "--warmup=2", "--draws=4", "--steps=2", "--threads=1"];
  const { code, err } = await pingmap("batch", raw, out, "--contrasts=T2", ...short);
  assert.equal(code, 0, err);
  const { study } = await readRecord(join(out, "sub-01"));
  assert.match(study.contrasts[0].images[1].path, /ses-1_T2w/);
  for (const name of ["aligned/scan-2.nii.gz", "transforms/scan-2.txt", "maps/time_limit.nii.gz"]) {
    assert.ok(await exists(join(out, "sub-01", name)), name);
  }
  assert.match(await Deno.readTextFile(join(out, "cohort.tsv")), /^sub-01\t.*\tdone\t.*by region/m);
  const again = await pingmap("batch", raw, out, "--contrasts=T2", ...short, "--dry-run");
  assert.match(again.out, /1 done before/);
});
