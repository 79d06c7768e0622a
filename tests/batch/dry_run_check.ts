import assert from "node:assert/strict";
import { join } from "node:path";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { createPhantom } from "../../src/simulate/phantom.ts";
import { pingmap, scratch } from "./helpers.ts";

Deno.test("a dry run covers 2,000 subjects of full size", async () => {
  await using folder = await scratch();
  const { grid, mask, visit } = createPhantom({ visits: 3 });
  const original = (name: string | number) => join(folder.path, `${name}.nii.gz`);
  await Deno.writeFile(original("mask"), await encodeNifti(grid, mask));
  await Deno.writeFile(original("scan"), await encodeNifti(grid, visit(0)));
  const archive = join(folder.path, "archive");
  for (let number = 1; number <= 2000; number++) {
    const id = `sub-${number}`;
    const link = (name: string, data: string, to: string) => {
      Deno.mkdirSync(join(archive, id, data), { recursive: true });
      Deno.linkSync(original(name), join(archive, id, data, `${id}_${to}.nii.gz`));
    };
    link("mask", "anat", "desc-brain_mask");
    for (const session of [1, 2, 3]) link("scan", `ses-${session}/anat`, `ses-${session}_FLAIR`);
    const dates = [1, 2, 3].map((session) => `ses-${session}\t202${session}-01-01\n`).join("");
    Deno.writeTextFileSync(
      join(archive, id, `${id}_sessions.tsv`),
      `session_id\tacq_time\n${dates}`,
    );
  }
  const began = performance.now();
  const { code, out, err } = await pingmap("batch", archive, join(folder.path, "out"), "--dry-run");
  console.log(`The dry run took ${Math.round((performance.now() - began) / 1000)} s.`);
  console.log(out.split("\n").slice(-5).join("\n"));
  assert.equal(code, 0, err);
  assert.match(out, /2000 subjects: 2000 to fit/);
});
