/** The commands on one head's visits, under the model for lesions. */
import assert from "node:assert/strict";
import { cv, fit, predict, report, StoppedError } from "../../mod.ts";
import { writeRawVisits } from "../../src/simulate/studies.ts";
import { createRawPhantom } from "../../src/simulate/phantom_raw.ts";
import { readVersioned } from "../../src/store/checkpoint_group.ts";
import { refuses, scratch } from "../formats/helpers.ts";
import { readMap, stopAfter, writeRows } from "./model_studies.ts";
import { headAt, LESION, NOISE, PLACES, SHORT, writeHead } from "./small_head.ts";

const rootMeanSquare = (values) => Math.hypot(...values) / Math.sqrt(values.length);

Deno.test("a lesion has its true volume at any rate, and a later visit is predicted", async () => {
  using dir = scratch();
  const { table, options } = await writeHead(dir.path("in"), [0, 25, 50]);
  const run = dir.path("run");
  const found = ({ terms: [term] }) => [term.regions, term.growingVolume.estimate];
  const summary = await fit(table, run, options);
  assert.equal(summary.settings.sampler, "local");
  assert.deepEqual(found(summary), [1, 216]);
  const strict = await report(run, { fdr: 0.001, regionFdr: 0.01, onWarning: assert.fail });
  assert.deepEqual([...found(strict), strict.terms[0].regionFdr], [1, 216, 0.01]);

  await predict(run, writeRows(dir.path("new.csv"), [{ time: 3 }]), dir.path("out"), SHORT);
  const [mean, sd] = await Promise.all(
    ["mean", "sd"].map((name) => readMap(dir.path(`out/row1_${name}.nii.gz`))),
  );
  const errors = headAt(75, 99).map((value, v) => (value - mean[v]) / sd[v]);
  for (const inside of [true, false]) {
    const spread = rootMeanSquare(errors.filter((_, v) => sd[v] > 0 && LESION[v] === inside));
    assert.ok(spread > 0.7 && spread < 1.4, `${spread}`);
  }
});

Deno.test("a head that does not change has no region, whatever its time is called", async () => {
  using dir = scratch();
  const ages = { column: "age", cells: [61.2, 62.4] };
  const { table, options } = await writeHead(dir.path("in"), [0, 0], ages);
  const { terms: [term], settings } = await fit(table, dir.path("run"), options);
  assert.deepEqual([term.regions, settings.sampler], [0, "local"]);
  assert.ok(term.typicalLimit > 0);
});

Deno.test("where the dimmed edges of two views cross, only that place is lost", async () => {
  using dir = scratch();
  const pastEdge = ([x, , z], visit) => visit ? z - 11 : x - 13;
  const adjust = (scan, visit) =>
    scan.map((value, v) => value * (1 - Math.sign(pastEdge(PLACES[v], visit))) / 2);
  const { table, options } = await writeHead(dir.path("in"), [0, 50], { adjust });
  const { terms: [term] } = await fit(table, dir.path("run"), options);
  assert.deepEqual([term.regions, term.growingVolume.estimate], [1, 216]);
  for (const name of ["mean", "sd", "quick", "limit"]) {
    assert.ok(
      (await readMap(dir.path(`run/maps/time_${name}.nii.gz`))).every(Number.isFinite),
      name,
    );
  }
});

Deno.test("cv gives a time basis a model with room for its terms", async () => {
  using dir = scratch();
  const { table, options } = await writeHead(dir.path("in"), [0, 0, 0, 60, 120]);
  const short = { ...options, q: [3], warmup: 2, draws: 2, steps: 2 };
  const samplerOf = (name) => readVersioned(dir.path(`${name}/cv.json`)).run.settings.sampler;
  const { best } = await cv(table, dir.path("straight"), short);
  assert.ok(best.mse > NOISE ** 2 && best.mse < 2 * NOISE ** 2, `${best.mse}`);
  const bent = { ...short, timeBasis: [3] };
  await refuses(cv(table, dir.path("straight"), bent), /model for lesions.*--time-basis/);
  await assert.rejects(cv(table, dir.path("bent"), { ...bent, ...stopAfter(1) }), StoppedError);
  assert.deepEqual(["straight", "bent"].map(samplerOf), ["local", "hmc"]);
});

Deno.test("raw scans are registered for cv, and predicted where the maps lie", async () => {
  using dir = scratch();
  await writeRawVisits(dir.path("in"), createRawPhantom({ shape: [24, 28, 24], visits: 3 }));
  const [table, run] = [dir.path("in/scans.csv"), dir.path("run")];
  const short = { ...SHORT, warmup: 4, draws: 4 };
  await fit(table, run, short);
  await predict(run, table, dir.path("out"), SHORT);
  const [mask, mean, seen] = await Promise.all(
    ["run/maps/mask", "out/row2_mean", "run/aligned/scan-1"].map((name) =>
      readMap(dir.path(`${name}.nii.gz`))
    ),
  );
  const inMask = (values) => values.filter((value, v) => mask[v] && value === value);
  const miss = rootMeanSquare(inMask(mean.map((value, v) => value - seen[v])));
  const { best } = await cv(table, dir.path("cv"), { ...short, q: [3] });
  // The visits are turned by 8° and lie 40 mm apart, and voxels are 7 mm wide.
  const allowed = 0.15 * rootMeanSquare(inMask(seen));
  assert.ok(miss < allowed && Math.sqrt(best.mse) < allowed, `${miss} ${best.mse}`);
});
