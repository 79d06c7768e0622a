import assert from "node:assert/strict";
import { fit, predict, resume, StoppedError } from "../../mod.ts";
import { Random } from "../../src/math/random.ts";
import { refuses, scratch } from "../formats/helpers.ts";
import {
  bump,
  largestError,
  QUIET,
  readMap,
  readRows,
  scoredProfiles,
  stopAfter,
  writeRows,
  writeSeries,
} from "./model_studies.ts";

const BETA = bump(12, 4, 2);
const SCORED = {
  ...QUIET,
  response: "score",
  predictors: ["age", "group"],
  warmup: 60,
  draws: 100,
};

Deno.test("a score is regressed on profiles and covariates, and predicted for new people", async () => {
  using dir = scratch();
  const rows = scoredProfiles(60, BETA);
  [rows[3].score, rows[5].fa_[11]] = ["NA", NaN];
  const warnings = [];
  const options = { ...SCORED, profile: "fa_", onWarning: (message) => warnings.push(message) };
  const { parameters, settings, terms } = await fit(
    writeRows(dir.path("t.csv"), rows),
    dir.path("run"),
    options,
  );
  assert.match(warnings[0], /1 of the 60 rows .* have no "score"/);
  assert.deepEqual([settings.sampler, settings.normalise, terms[0].regions], ["gibbs", "none", 1]);
  assert.ok(
    largestError(readRows(dir.path("run/maps/image.csv")).map(({ mean }) => mean), BETA) < 0.15,
  );
  const means = ["covariate.age", "covariate.group", "noise.sd"].map((name) =>
    parameters[name].mean
  );
  assert.ok(largestError(means, [2, 3, 0.3]) < 0.2, `${means}`);

  const fresh = scoredProfiles(200, BETA, 2);
  const table = writeRows(dir.path("new.csv"), fresh.map(({ score: _, ...rest }) => rest));
  const predicted = await predict(dir.path("run"), table, dir.path("out"), QUIET);
  const covered = predicted.filter(({ lower, upper }, row) =>
    lower < fresh[row].score && fresh[row].score < upper
  );
  assert.ok(
    covered.length > 175 && predicted.every(({ sd }) => sd < 0.5),
    `${covered.length} covered`,
  );
  assert.equal(readRows(dir.path("out/predictions.csv")).length, 200);
  await refuses(predict(dir.path("run"), table, dir.path("out"), QUIET), /exists/);
  writeRows(table, [{ ...fresh[0], group: "c" }]);
  await refuses(
    predict(dir.path("run"), table, dir.path("other"), QUIET),
    /line 2.*none of the categories/,
  );
});

Deno.test("HMC fits a score to 2-D images in the user's units, and predicts from files", async () => {
  using dir = scratch();
  const rows = scoredProfiles(50, BETA);
  await writeSeries(
    dir.path("x.nii.gz"),
    [4, 3, 1],
    rows.map(({ fa_ }) => fa_.map((x) => 1000 * x)),
  );
  const listed = rows.map(({ fa_: _, ...rest }, volume) => ({ path: "x.nii.gz", volume, ...rest }));
  await fit(writeRows(dir.path("t.csv"), listed), dir.path("run"), {
    ...SCORED,
    draws: 40,
    sampler: "hmc",
    steps: 10,
  });
  assert.ok(
    largestError(
      (await readMap(dir.path("run/maps/image_mean.nii.gz"))).map((x) => 1000 * x),
      BETA,
    ) < 0.2,
  );
  const some = [7, 2, 30].map((row) => listed[row]);
  const predicted = await predict(
    dir.path("run"),
    writeRows(dir.path("new.csv"), some),
    dir.path("out"),
    QUIET,
  );
  assert.ok(largestError(predicted.map(({ mean }) => mean), some.map(({ score }) => score)) < 1);
});

Deno.test("a time basis maps the change at each visit, and predicts between visits", async () => {
  using dir = scratch();
  const random = Random.seeded(1);
  const scanAt = (day) => BETA.map((beta, v) => 10 + v + beta * (1 - Math.abs(day - 13) / 12));
  const days = [5, 1, 9, 13, 17, 21, 25];
  const date = (day) => `2020-03-${String(day).padStart(2, "0")}`;
  const rows = days.map((day) => ({
    date: date(day),
    y: scanAt(day).map((y) => y + 0.03 * random.normal()),
  }));
  const options = { ...QUIET, profile: "y", timeBasis: 3, warmup: 60, draws: 80 };
  await fit(writeRows(dir.path("t.csv"), rows), dir.path("run"), options);
  for (const row of [0, 3, 4, 6]) {
    const change = scanAt(days[row]).map((y, v) => y - scanAt(1)[v]);
    assert.ok(
      largestError(await readMap(dir.path(`run/maps/change/visit${row + 1}_mean.nii.gz`)), change) <
        0.1,
    );
  }
  // At a knot, the change is that knot's own coefficient.
  const [atKnot, own] = await Promise.all(
    ["change/visit4", "time_1"].map((name) => readMap(dir.path(`run/maps/${name}_sd.nii.gz`))),
  );
  assert.ok(largestError(atKnot, own) < 1e-6);
  const next = (day, out) =>
    predict(
      dir.path("run"),
      writeRows(dir.path("new.csv"), [{ date: date(day) }]),
      dir.path(out),
      QUIET,
    );
  const [{ mean, sd }] = await next(19, "out");
  assert.ok(largestError(await readMap(dir.path(`out/${mean}`)), scanAt(19)) < 0.08);
  assert.ok((await readMap(dir.path(`out/${sd}`))).every((value) => value > 0.02 && value < 0.07));
  await refuses(next(26, "later"), /outside the times fitted/);
});

Deno.test("profiles at scattered points are regressed on others, wherever the points are listed", async () => {
  using dir = scratch();
  const random = Random.seeded(2);
  const points = BETA.map((_, v) => ({ x: 5 * v % 12, y: random.uniform() }));
  const beta = points.map(({ x }) => BETA[x]);
  const rows = Array.from({ length: 12 }, () => {
    const [x_, dose] = [random.normals(12), random.normal()];
    return { dose, x_, y_: x_.map((x, v) => v + x * beta[v] + 0.1 * random.normal()) };
  });
  const [table, located] = [
    writeRows(dir.path("t.csv"), rows),
    writeRows(dir.path("p.csv"), points),
  ];
  const options = {
    ...QUIET,
    profile: "y_",
    predictors: ["x_:profile", "dose"],
    points: located,
    sampleQ: true,
    warmup: 60,
    draws: 80,
  };
  const { terms, parameters, shape } = await fit(table, dir.path("run"), options);
  assert.deepEqual(shape, [12, 1, 1]);
  const map = readRows(dir.path("run/maps/x.csv"));
  assert.deepEqual(map.map(({ x }) => x), points.map(({ x }) => x));
  assert.ok(largestError(map.map(({ mean }) => mean), beta) < 0.15);
  assert.deepEqual(terms.map(({ regions }) => regions), [terms[0].detectedVoxels, 0]);
  assert.ok(parameters["x.q"].lower >= 1 && parameters["x.q"].upper <= 3);
  const x_ = random.normals(12);
  const [{ mean }] = await predict(
    dir.path("run"),
    writeRows(dir.path("n.csv"), [{ dose: 0, x_ }]),
    dir.path("out"),
    QUIET,
  );
  assert.ok(
    largestError(await readMap(dir.path(`out/${mean}`)), x_.map((x, v) => v + x * beta[v])) < 0.3,
  );
  writeRows(located, points.toReversed());
  await refuses(fit(table, dir.path("run"), options), /coordinates of --points differ/);
  writeRows(located, points.slice(1));
  await refuses(fit(table, dir.path("other"), options), /11 points, but each scan has 12/);
});

Deno.test("each new sampler, stopped within a sweep and resumed, gives an unbroken run's bits", async () => {
  using dir = scratch();
  const table = writeRows(dir.path("t.csv"), scoredProfiles(6, BETA));
  const cases = [
    { response: "score", sampler: "hmc", steps: 3 },
    { response: "score", lowRank: 5, sampleQ: true },
    { predictors: ["age", "score"] },
    { predictors: ["age"], sampler: "gibbs", basis: 2 },
    { predictors: ["age"], sampler: "spectral" },
  ];
  for (const [index, own] of cases.entries()) {
    const options = { ...QUIET, profile: "fa_", q: 2, warmup: 5, draws: 3, ...own };
    const whole = await fit(table, dir.path(`whole${index}`), options);
    const broken = dir.path(`broken${index}`);
    await assert.rejects(fit(table, broken, { ...options, ...stopAfter(17) }), StoppedError);
    assert.deepEqual(await resume(broken, QUIET), whole);
    assert.equal(
      whole.warnings.some((text) => /approximate/.test(text)),
      own.sampler === "spectral",
    );
  }
});

Deno.test("what cannot be identified, or is too large for dense algebra, is refused", async () => {
  using dir = scratch();
  const rows = scoredProfiles(6, BETA).map((row, i) => ({
    ...row,
    twice: 2 * row.score,
    a_: row.fa_.toReversed(),
    b_: row.fa_.toReversed().map((x, v) => v + (v + 1) * x),
    long: Random.seeded(i).normals(2001),
  }));
  const images = { predictors: ["a_:profile", "b_:profile"] };
  const cases = [
    [1, images, /only one scan, which cannot identify the model/],
    [2, images, /2 rows cannot identify the intercept and 2 coefficients/],
    [6, images, /"b_".*collinear with "a_"/],
    [6, { response: "score", predictors: ["twice"] }, /explain it exactly/],
    [6, { response: "score", profile: "long", sampleQ: true }, /2001 locations.*--sampler hmc/],
    [
      6,
      { response: "score", lowRank: 4, sampler: "hmc" },
      /--sampler hmc does not go with --low-rank/,
    ],
    [6, { response: "score", sampler: "spectral" }, /does not go with --response/],
    [6, { response: "score", profile: "c_" }, /needs columns "c_1"/],
    [6, { predictors: ["long:profile"] }, /must share their positions/],
  ];
  for (const [index, [count, own, cause]] of cases.entries()) {
    const table = writeRows(
      dir.path("t.csv"),
      rows.slice(0, count).map(({ long, ...rest }) =>
        /long/.test(JSON.stringify(own)) ? { long, ...rest } : rest
      ),
    );
    await refuses(fit(table, dir.path(`run${index}`), { ...QUIET, profile: "fa_", ...own }), cause);
  }
});

Deno.test("a new image's blocks of zeros are missing or data, as the run's own were", async () => {
  using dir = scratch();
  const [shape, random] = [[8, 8, 1], Random.seeded(4)];
  const noise = (label) => random.for(label).normals(64);
  const cut = (image, from = 0) => image.map((value, v) => v >= from && v < from + 32 ? 0 : value);
  const forecast = async (name, predictor) => {
    const rows = [0, 1, 2, 3, 4, 5];
    const images = rows.map((row) => predictor(noise(`x${row}`).map((x) => 9 + x), row));
    await writeSeries(dir.path(`${name}.nii.gz`), shape, images);
    await writeSeries(dir.path("y.nii.gz"), shape, rows.map((row) => noise(`y${row}`)));
    const table = writeRows(
      dir.path("t.csv"),
      rows.map(() => ({ path: "y.nii.gz", x: `${name}.nii.gz` })),
    );
    await fit(table, dir.path(name), {
      ...QUIET,
      predictors: ["x"],
      normalise: "none",
      warmup: 2,
      draws: 4,
      steps: 2,
    });
    await writeSeries(dir.path("new.nii.gz"), shape, [cut(noise("new").map((x) => 9 + x))]);
    const fresh = writeRows(dir.path("new.csv"), [{ x: "new.nii.gz" }]);
    await predict(dir.path(name), fresh, dir.path(`${name}-out`), QUIET);
    return (await readMap(dir.path(`${name}-out/row1_mean.nii.gz`))).filter(Number.isNaN).length;
  };
  assert.equal(await forecast("whole", (image) => image), 32);
  assert.equal(await forecast("binary", (image, row) => cut(image.fill(1), row % 2 * 32)), 0);
});
