import assert from "node:assert/strict";
import { assertClose, refuses } from "../formats/helpers.ts";
import { setUp, summary } from "./helpers.ts";

Deno.test("two scans and a time make a study of plain JSON", async () => {
  using dir = setUp();
  const study = await dir.read({ path: ["scans\\0.nii", dir.path("scans/1.nii")], Time: [0, 203] });
  assert.deepEqual(study.rows[0], {
    label: "scans/0.nii",
    path: dir.path("scans/0.nii"),
    volume: null,
  });
  assert.deepEqual(summary(study), [["time", [0, 203]]]);
  assert.ok(study.longitudinal);
  assert.deepEqual(JSON.parse(JSON.stringify(study)), study);
  assert.deepEqual(dir.warnings, []);
});

Deno.test("dates become years since the earliest", async () => {
  using dir = setUp();
  for (const columns of [{ date: ["2024-01-01", "2020-01-01"] }, { time: [20240101, 20200101] }]) {
    const study = await dir.read(columns);
    assert.deepEqual([summary(study), study.terms[0].unit], [[["time", [4, 0]]], "year"]);
  }
  const clock = await dir.read({ date: ["2020-01-01", "2024-01-01"], time: ["9:00", "10:00"] });
  assert.deepEqual(summary(clock), [["time", [0, 4]]]);
});

Deno.test("categories are coded against the first level", async () => {
  using dir = setUp();
  const study = await dir.read(
    {
      arm: ["b", "a", "b", "a", "a", "b"],
      site: ["z", "x", "x", "y/1", "z", "x"],
      run: [10, 2, 2, 2, 2, 2],
    },
    { predictors: ["arm", "site", "run:category"] },
  );
  assert.deepEqual(summary(study), [
    ["arm", [1, 0, 1, 0, 0, 1]],
    ["site_y_1", [0, 0, 0, 1, 0, 0]],
    ["site_z", [1, 0, 0, 0, 1, 0]],
    ["run", [1, 0, 0, 0, 0, 0]],
  ]);
  assert.equal(study.terms[1].name, "site_y/1");
  assert.deepEqual(study.terms[0].contrast, { level: "b", reference: "a" });
  assert.equal(study.longitudinal, false);
});

Deno.test("a time basis is the hat functions after the first", async () => {
  using dir = setUp();
  const { terms } = await dir.read({ time: [10, 11, 14, 17, 18] }, { timeBasis: 3 });
  assert.deepEqual(terms.map(({ name, knot }) => [name, knot]), [["time_1", 14], ["time_2", 18]]);
  assertClose(
    terms.map(({ values }) => values),
    [[0, 0.25, 1, 0.25, 0], [0, 0, 0, 0.75, 1]],
    1e-15,
  );
});

Deno.test("images can be predictors, or predict a response", async () => {
  using dir = setUp();
  const columns = {
    t1: ["scans/3.nii", "scans/3.nii", "scans/4.nii"],
    score: [5, 7, 6],
    image: [1, 2, 4],
  };
  const [term] = (await dir.read(columns, { predictors: ["t1"] })).terms;
  assert.deepEqual([term.kind, term.images[2].path], ["image", dir.path("scans/4.nii")]);
  const study = await dir.read({ ...columns, time: [0, 1, 2] }, { response: "score" });
  assert.deepEqual([study.response, study.terms], [{ name: "score", values: [5, 7, 6] }, []]);
  const longer = { score: [5, 7, "NA", 6, 1], image: [1, 2, 3, 4, 6] };
  const adjusted = await dir.read(longer, { response: "score", predictors: ["image"] });
  assert.deepEqual(summary(adjusted), [["image_2", [1, 2, 4, 6]]]);
  await refuses(dir.read(columns, { response: "score", predictors: ["image"] }), /at least 4 rows/);
  await refuses(
    dir.read(columns, { predictors: ["t1", "image", "score"] }),
    /3 rows cannot identify/,
  );
});

Deno.test("a 4-D file has a row a volume", async () => {
  using dir = setUp();
  const series = { path: new Array(3).fill("series.nii"), time: [0, 1, 2] };
  const volumes = async (columns) => (await dir.read(columns)).rows.map(({ volume }) => volume);
  assert.deepEqual(await volumes(series), [0, 1, 2]);
  assert.deepEqual(await volumes({ ...series, volume: [2, 0, 1] }), [2, 0, 1]);
  assert.deepEqual(await volumes({ ...series, volume: [3, 1, 2] }), [2, 0, 1]);
  assert.deepEqual(await volumes({ time: [0, 1], volume: [12.5, 13.1] }), [null, null]);
  await refuses(volumes({ ...series, volume: [0, 1, 3] }), /line 4/, /0 to 2/);
  await refuses(volumes({ ...series, volume: [0, 1, 1] }), /listed twice/);
  await refuses(volumes({ path: series.path.slice(1), time: [0, 1] }), /3 volumes/);
});

Deno.test("designs that cannot be fitted are refused, naming the cause", async () => {
  using dir = setUp();
  Deno.symlinkSync("0.nii", dir.path("scans/link.nii"));
  const time = [0, 1, 2, 4];
  const both = { predictors: ["time", "x"] };
  const cases = [
    [{ time: [0] }, {}, /only one scan/],
    [{ time: [3, 3] }, {}, /equal times/],
    [{ edss: [1, 2] }, {}, /no column called "time" or "date"/],
    [{ time }, both, /no column called "x"/],
    [{ time, x: [0.1, 0.1, 0.1, 0.1] }, both, /"x" is constant/],
    [{ time, x: [0, 0, 0, 0] }, both, /"x" is constant/],
    [{ time, x: ["a", "a", "a", "a"] }, both, /"x" is constant/],
    [{ time, x: time.map((t) => 40 + t / 365) }, both, /"x" is collinear with "time"/],
    [{ time: [0, 1], x: [5, 2] }, both, /collinear on only 2 scans/],
    [{ time, x: [1, 2, "3O", 9] }, both, /line 4.*"3O".*x:category/],
    [{ time, x: [1, "", 3, 9] }, both, /line 3.*"x" is missing/],
    [{ date: ["2020-01-01", "n/a"] }, {}, /line 3.*"n\/a".*is missing/],
    [{ time: ["spring", "autumn"] }, {}, /"spring", is not a date, a number, or a visit/],
    [{ time: [0, 0.1, 0.2, 0.3, 9] }, { timeBasis: 4 }, /no scan lies near the knot of "time_2"/],
    [{ time }, { timeBasis: 1 }, /2 to 200 knots/],
    [{ time }, { predictors: ["time", "Time"] }, /named twice/],
    [{ time }, { predictors: ["time"], response: "time" }, /in the model already/],
    [{ path: ["scans/0.nii", "./scans/link.nii"], time: [0, 1] }, {}, /listed twice: line 2/],
    [{ path: ["scans/0.nii", "gone.nii"], time: [0, 1] }, {}, /gone\.nii.*no such file/],
  ];
  for (const [columns, options, cause] of cases) await refuses(dir.read(columns, options), cause);
});

Deno.test("a contrast may be absent from some visits, but needs two", async () => {
  using dir = setUp();
  const read = (T2, contrasts = ["t2"]) => dir.read({ time: [0, 1, 2], T2 }, { contrasts });
  const image = (name) => ({ path: dir.path(name), volume: null });
  const T2 = ["scans/3.nii", "NA", "scans/4.nii"];
  assert.deepEqual((await read(T2)).contrasts, [
    { name: "T2", key: "T2", images: [image("scans/3.nii"), null, image("scans/4.nii")] },
  ]);
  assert.ok(!("contrasts" in await read(T2, [])));
  await refuses(read(["scans/3.nii", "", "n/a"]), /two visits, and 1 have it/);
  await refuses(read(["scans/3.nii", "", "scans/0.nii"]), /line 4.*listed twice/);
  await refuses(read(T2, ["T2", "t2"]), /named twice/);
  await refuses(read(T2, ["T1"]), /no column called "T1"/);
});
