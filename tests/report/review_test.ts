import assert from "node:assert/strict";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { InputError } from "../../src/errors.ts";
import { readVolume } from "../../src/formats/image.ts";
import { fit, resume } from "../../src/workflows/fit.ts";
import { report } from "../../src/workflows/report.ts";
import { review } from "../../src/workflows/review.ts";
import { finished, QUICK, spawn, writeSmallStudy } from "../run/small_study.ts";
import { scratch, snapshot } from "../store/faults.ts";

const NOTE = '=1+1, "so" <b>é</b>';

Deno.test("verdicts reach every output, outlast a longer run, and a wrong row stores nothing", async () => {
  using folder = scratch();
  const [run, decisions] = ["run", "decisions.csv"].map((name) => join(folder.path, name));
  const table = await writeSmallStudy(join(folder.path, "study"));
  const fitted = await fit(table, run, { ...QUICK, draws: 20, minEffect: 0.5 });
  const read = (name) => Deno.readTextFileSync(join(run, name));
  const first = () => parse(read("regions.csv"), { columns: true })[0];
  const { regions } = fitted.terms[0];
  assert.deepEqual([fitted.terms[0].confirmed, fitted.terms[0].unreviewed], [0, regions]);
  const numbers = (await readVolume(join(run, "maps/time_regions.nii.gz"))).values;
  assert.equal(numbers.filter((id) => id === 1).length, Number(first().voxels));

  const outputs = () => [...snapshot(run)].filter(([name]) => !name.startsWith("lock"));
  const before = outputs();
  Deno.writeTextFileSync(decisions, "term,region,verdict\ntime,1,accepted\ntime,999,rejected\n");
  const refused = await finished(spawn("review", run, decisions));
  assert.equal(refused.code, 2);
  assert.match(refused.stderr, /decisions.csv: on line 3.*"999".*no region of "time"/);
  assert.deepEqual(outputs(), before);

  const quoted = `"${NOTE.replaceAll('"', '""')}"`;
  Deno.writeTextFileSync(decisions, `term,region,verdict,note\ntime,1,accepted,${quoted}\n`);
  const { terms: [term] } = await review(run, decisions);
  assert.deepEqual([term.confirmed, term.unreviewed], [1, regions - 1]);
  assert.deepEqual([first().verdict, first().note], ["accepted", `'${NOTE}`]);
  assert.ok(Math.abs(term.confirmedVolume - first().volume_mm3) < 0.01);

  // Summarising the draws again gives the very files that were patched.
  const patched = outputs();
  await report(run, QUICK);
  assert.deepEqual(outputs(), patched);
  Deno.removeSync(join(run, "summary.json"));
  await review(run, decisions);
  assert.deepEqual(outputs(), patched);

  assert.equal((await resume(run, { ...QUICK, draws: 24 })).terms[0].confirmed, 1);
  const warnings = [];
  const strict = await report(run, { minEffect: 50, onWarning: (text) => warnings.push(text) });
  assert.deepEqual([strict.terms[0].confirmed, strict.terms[0].flagged], [0, 1]);
  assert.match(warnings.join(), /accepted.*no longer found/);
  assert.equal((await report(run, { minEffect: 0.5 })).terms[0].confirmed, 1);
  await assert.rejects(review(folder.path, decisions), InputError);
});
