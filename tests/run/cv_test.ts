import assert from "node:assert/strict";
import { cv, fit, predict, StoppedError } from "../../mod.ts";
import { Random } from "../../src/math/random.ts";
import { clusteredMean } from "../../src/workflows/cv/ranking.ts";
import { refuses, scratch } from "../formats/helpers.ts";
import {
  bump,
  largestError,
  QUIET,
  readRows,
  scoredProfiles,
  stopAfter,
  writeRows,
  writeSeries,
} from "./model_studies.ts";

Deno.test("a fold's errors are those of a fit without it, and a stopped run carries on", async () => {
  using dir = scratch();
  const rows = scoredProfiles(20, bump(8, 3, 2));
  const table = writeRows(dir.path("t.csv"), rows);
  const model = {
    ...QUIET,
    response: "score",
    profile: "fa_",
    predictors: ["age"],
    warmup: 10,
    draws: 10,
  };
  const started = [];
  const options = {
    ...model,
    by: "id",
    folds: 2,
    q: [2],
    onFit: ({ q, fold }) => started.push([q, fold]),
  };
  await assert.rejects(cv(table, dir.path("cv"), { ...options, ...stopAfter(150) }), StoppedError);
  const { scores } = await cv(table, dir.path("cv"), { ...options, q: [2, 1] });
  assert.deepEqual(started, [[2, 1], [2, 2], [2, 2], [1, 1], [1, 2]]);

  const errors = readRows(dir.path("cv/errors.csv"));
  assert.ok(errors.every(({ fold }, row) => fold === errors[row ^ 1].fold));
  assert.ok(Math.abs(errors.reduce((sum, { q2 }) => sum + q2 / 20, 0) / scores[0].mse - 1) < 1e-5);
  const [kept, left] = [1, 2].map((own) => rows.filter((_, row) => errors[row].fold === own));
  await fit(writeRows(dir.path("kept.csv"), kept), dir.path("run"), { ...model, q: 2 });
  const predicted = await predict(
    dir.path("run"),
    writeRows(dir.path("left.csv"), left),
    dir.path("out"),
    QUIET,
  );
  const expected = predicted.map(({ mean }, row) => (mean - left[row].score) ** 2);
  assert.ok(
    largestError(errors.filter(({ fold }) => fold === 2).map(({ q2 }) => q2), expected) < 1e-3,
  );

  await refuses(cv(table, dir.path("cv"), { ...options, folds: 3 }), /folds differ/);
  await refuses(cv(table, dir.path("run"), options), /holds run.json/);
  await refuses(cv(table, dir.path("new"), { ...options, folds: 11 }), /11 folds of 10 groups/);
});

Deno.test("cv prefers q > 1 only for a sparse signal", async () => {
  using dir = scratch();
  const signals = {
    sparse: bump(40, 12, 3),
    smooth: Array.from({ length: 40 }, (_, v) => 1 + Math.sin(v / 6) / 2),
  };
  const excess = {};
  for (const [name, beta] of Object.entries(signals)) {
    const table = writeRows(dir.path(`${name}.csv`), scoredProfiles(36, beta));
    const model = { response: "score", profile: "fa_", predictors: ["age", "group"] };
    const { scores } = await cv(table, dir.path(name), {
      ...QUIET,
      ...model,
      q: [1, 3],
      folds: 4,
      warmup: 50,
      draws: 40,
    });
    excess[name] = scores.map((score) => score.excess / score.excessSe || 0);
  }
  assert.ok(excess.sparse[0] > 2 && excess.smooth[0] < 2, JSON.stringify(excess));
});

Deno.test("leaving out each visit finds that a change is not linear", async () => {
  using dir = scratch();
  const random = Random.seeded(1);
  const rows = [0, 1, 2, 3, 4, 5].map((time) => ({
    time,
    y: bump(8, 3, 2.5 - Math.abs(time - 2.5)).map((y) => y + 0.05 * random.normal()),
  }));
  const table = writeRows(dir.path("t.csv"), rows);
  const options = { ...QUIET, profile: "y", q: [2], warmup: 20, draws: 10 };
  const { folds, best, scores } = await cv(table, dir.path("cv"), {
    ...options,
    timeBasis: [2, 3],
  });
  assert.deepEqual([folds, best.timeBasis], [6, 3]);
  assert.ok(best.mse < 0.01 && scores[0].mse > 0.1);
  await refuses(
    cv(table, dir.path("new"), { ...options, timeBasis: [6] }),
    /--time-basis 6 with the fold of line 2/,
  );
});

Deno.test("standard errors count groups, not rows", () => {
  assert.deepEqual(clusteredMean([1, 3], [0, 1]), [2, 1]);
  assert.deepEqual(clusteredMean([1, 1, 1, 3, 3, 3], [0, 0, 0, 1, 1, 1]), [2, 1]);
});

Deno.test("cv warns of what fit warns of", async () => {
  using dir = scratch();
  const random = Random.seeded(2);
  await writeSeries(
    dir.path("y.nii.gz"),
    [8, 8, 1],
    [0, 1, 2, 3].map((t) => random.for(t).normals(64)),
  );
  const table = writeRows(
    dir.path("t.csv"),
    [0, 1, 2, 3].map((time) => ({ path: "y.nii.gz", time })),
  );
  const [ofFit, ofCv] = [[], []];
  const short = { ...QUIET, warmup: 2, draws: 4, steps: 2, sampler: "spectral" };
  await fit(table, dir.path("run"), { ...short, onWarning: (text) => ofFit.push(text) });
  await cv(table, dir.path("cv"), {
    ...short,
    q: [3],
    folds: 2,
    onWarning: (text) => ofCv.push(text),
  });
  assert.ok(ofFit.length > 0);
  assert.deepEqual(ofCv, ofFit);
});
