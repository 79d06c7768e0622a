import assert from "node:assert/strict";
import { describeStudy } from "../../src/study/describe.ts";
import { readNewRows } from "../../src/study/new_rows.ts";
import { changedOrigin, withStoredCoding } from "../../src/study/stored.ts";
import { assertClose, nifti, refuses } from "../formats/helpers.ts";
import { setUp, summary } from "./helpers.ts";

const ISO = ["2019-03-04", "2020-03-04", "2021-03-04"];
const FULL = [
  ["04MAR2019:00:00:00", "04MAR2020:00:00:00", "04MAR2021:00:00:00"],
  ["Mon Mar 04 2019", "Wed Mar 04 2020", "Thursday 4 March 2021"],
  ["2019年3月4日", "2020年3月4日", "2021年3月4日"],
];
const YEARS = [0, 366 / 365.25, 731 / 365.25];

Deno.test("dates give the same times in any spelling, and under any name", async () => {
  using dir = setUp();
  const spellings = [
    [20190304, 20200304, 20210304],
    ["04-Mar-19", "04-Mar-20", "04-Mar-21"],
    [43528, 43894, 44259],
    ...FULL,
    ISO,
  ];
  for (const cells of spellings) {
    for (const name of ["date", "StudyDate", "scan_date"]) {
      for (const predictors of [[], [name]]) {
        const { terms: [term], longitudinal } = await dir.read({ [name]: cells }, { predictors });
        assertClose(term.values, YEARS, 1e-12);
        const own = predictors.length > 0 && name !== "date" && cells !== ISO &&
          !FULL.includes(cells);
        assert.deepEqual([term.key, term.unit, longitudinal], [own ? name : "time", "year", true]);
      }
    }
  }
  assert.deepEqual(dir.warnings, []);
});

Deno.test("a time of day gives way to the date beside it", async () => {
  using dir = setUp();
  const date = [20190304, 20200304, 20210304];
  const clocks = [
    ["143000", "101500", "083000"],
    [83000, 101500, 143000],
    ["083000.25", "101500.5", "143000.0"],
    [830, 1015, 1430],
    ["2:30 PM", "10:15 AM", "8:30 AM"],
  ];
  for (const time of clocks) {
    for (const columns of [{ date, time }, { StudyDate: date, time }, { date, StudyTime: time }]) {
      for (const predictors of [[], ["time"]]) {
        assertClose((await dir.read(columns, { predictors })).times.values, YEARS, 1e-12);
      }
    }
  }
  for (const time of [[0, 12, 24], [500, 512, 524], [1100, 1466, 1831]]) {
    assert.deepEqual((await dir.read({ date, time })).times.values, time);
  }
  assertClose((await dir.read({ date, time: [7.5, 3, 5] })).times.values, YEARS, 1e-12);
  const rescan = await dir.read({ StudyDate: [20190304, 20190304], StudyTime: [90000, 150000] });
  assertClose(rescan.times.values, [0, 0.25 / 365.25], 1e-12);
  assert.match(dir.warnings.at(-1), /same date/);
  await refuses(dir.read({ time: ["14:30", "9:00"] }), /time of day/);
});

Deno.test("times may have units, or be the names of visits", async () => {
  using dir = setUp();
  const cases = [
    [["0 months", "12 months", "24 months"], [0, 12, 24], "month"],
    [["baseline", "6mo", "1 year"], [0, 6, 12], "month"],
    [["ses-M12", "ses-M00", "ses-M06"], [12, 0, 6], "month"],
    [["Week 4", "0", "week 52"], [4, 0, 52], "week"],
    [["post", "pre"], [1, 0], "visit"],
    [["FU 2", "Baseline", "follow-up 1"], [2, 0, 1], "visit"],
    [["On-treatment", "Post-treatment", "Pre-treatment"], [1, 2, 0], "visit"],
    [["V10", "V2", "V1"], [2, 1, 0], "visit"],
  ];
  for (const [cells, values, unit] of cases) {
    for (const name of ["time", "visit"]) {
      const study = await dir.read({ [name]: cells });
      assert.deepEqual([summary(study), study.terms[0].unit], [[["time", values]], unit]);
      assert.deepEqual(study.times.labels, cells);
    }
  }
  await refuses(dir.read({ months: [0, 6, 9], days: [5, 1, 9] }), /different orders/);
  await refuses(dir.read({ visit: ["pre", "relapse"] }), /line 3.*"relapse".*number the visits/);
  await refuses(dir.read({ age: [40, 0, 42] }), /"age" do not seem one person's/);
});

Deno.test("a column that counts down, or holds gaps, gets a warning", async () => {
  using dir = setUp();
  const cases = [
    [{ days_before_surgery: [300, 200, 0] }, /wrong sign/],
    [{ MonthsAgo: [12, 0] }, /wrong sign/],
    [{ days_since_last_scan: [0, 200, 300] }, /gaps/],
    [{ interval: [0, 12, 6] }, /gaps/],
    [{ days_before_surgery: [-300, -200, 0] }, /^$/],
    [{ interval: [0, 6, 12] }, /^$/],
    [{ days_since_baseline: [0, 300, 200] }, /^$/],
  ];
  for (const [columns, expected] of cases) {
    for (const predictors of [[], Object.keys(columns)]) {
      await dir.read(columns, { predictors });
      assert.match(dir.warnings.splice(0).join(), expected, JSON.stringify([columns, predictors]));
    }
  }
});

Deno.test("a named predictor keeps its name, and orders the visits", async () => {
  using dir = setUp();
  const cases = [
    [{ age: [41.5, 40.5, 42.5] }, [["age", [41.5, 40.5, 42.5]]], [41.5, 40.5, 42.5]],
    [{ fu: ["0 d", "30 d"] }, [["fu", [0, 30]]], [0, 30]],
    [{ visit: ["pre", "post"] }, [["visit", [0, 1]]], [0, 1]],
    [{ x: ["post", "pre", "mid"] }, [["x_mid", [0, 0, 1]], ["x_post", [1, 0, 0]]], [2, 0, 1]],
  ];
  for (const [columns, terms, times] of cases) {
    const study = await dir.read(columns, { predictors: Object.keys(columns) });
    assert.deepEqual([summary(study), study.longitudinal], [terms, true]);
    assert.deepEqual(study.times.values, times);
  }
  const dose = await dir.read({ dose: ["high", "low", "medium"] }, { predictors: ["dose"] });
  assert.deepEqual([dose.terms[0].contrast.reference, dose.longitudinal], ["low", false]);
});

Deno.test("placeholders among real values are refused, naming the cell", async () => {
  using dir = setUp();
  for (const cell of ["1900-01-01", "9999-12-31", "1970-01-01", "1899-12-30", "2109-03-04"]) {
    await refuses(dir.read({ date: ISO.with(1, cell) }), /line 3/, new RegExp(cell), /placeholder/);
    await refuses(dir.read({ date: ["2019-01-01", cell] }), /placeholder/);
  }
  for (const time of [[0, -999, 730], [0, 9999, 400], [0, 99, 2], [40, -99, 42], [0, -888, 1]]) {
    await refuses(dir.read({ time }), /line 3/, /code for no value/);
  }
  const both = { predictors: ["time", "edss"] };
  await refuses(dir.read({ time: [0, 1, 2, 3], edss: [2, 3, -999, 3] }, both), /"edss"/, /code/);
  const day = (date, clocks) => ({ date: clocks.map((clock) => `${date}T${clock}:00`) });
  await refuses(dir.read(day("1925-01-01", ["09", "11"])), /anonymised/);
  await refuses(dir.read(day("2011-06-17", ["14", "11"])), /anonymised/);
  const real = [
    { time: [0, 365, 999] },
    { time: [0, 99] },
    { time: [-99, 0, 120] },
    { date: ["1900-01-01", "1901-02-03"] },
    { date: ["1802-06-04", "1880-01-10"] },
    { date: ["1991-05-06", "2021-03-04"] },
  ];
  for (const columns of real) await dir.read(columns);
  assert.deepEqual(dir.warnings, []);
  await dir.read({ time: [0, -1, 2] });
  assert.match(dir.warnings[0], /line 3.*"-1".*code/);
});

Deno.test("a table of several people points to batch", async () => {
  using dir = setUp();
  for (const name of ["subject", "Patient ID", "participant_id", "id"]) {
    await dir.read({ [name]: ["A", "A", "B", "B"], time: [0, 1, 0, 1] });
    assert.match(dir.warnings.pop(), /several people.*pingmap batch/);
  }
  await dir.read({ subject: ["A", "A"], id: [1, 2], time: [0, 1] });
  assert.deepEqual(dir.warnings, []);
});

/** An ellipsoid with folds that follow from `person`, moved along x, in noise. */
function head(person, visit, shift = 0) {
  const values = Array.from({ length: 24 ** 3 }, (_, v) => {
    const [x, y, z] = [v % 24 - shift, Math.floor(v / 24) % 24, Math.floor(v / 576)];
    const hash = (seed) => Math.abs(Math.sin(seed) * 43758.5) % 1;
    const fold = hash(person + 12.9898 * (x >> 1) + 78.233 * (y >> 1) + 37.719 * (z >> 1));
    const inside = Math.hypot(x - 10, y - 12, z - 12) < 8.5;
    return (inside ? 80 + 40 * fold : 0) + 6 * hash(1.2345 * v + 7 * visit);
  });
  return nifti({ shape: [24, 24, 24], values });
}

Deno.test("the images tell one head's visits from a study of many people", async () => {
  using dir = setUp();
  const rows = [0, 1, 2, 3, 4, 5];
  const verdict = async (columns) => {
    const study = await dir.read(columns, { predictors: Object.keys(columns).slice(0, 1) });
    return [study.oneHead ?? false, study.longitudinal];
  };
  const age = [41, 40, 42, 43, 44, 45];
  assert.deepEqual(await verdict({ age }), [false, false]);
  assert.deepEqual(await verdict({ months: age }), [true, true]);
  for (const shift of [0, 1, 4]) {
    for (const row of rows) dir.write(`scans/${row}.nii`, head(0, row, row && shift));
    assert.deepEqual(await verdict({ age }), [true, true], `${shift}`);
  }
  assert.deepEqual(await verdict({ ikä: age.toSorted() }), [true, true]);
  assert.deepEqual(await verdict({ edss: age }), [true, false]);
  assert.deepEqual(await verdict({ age, subject: rows }), [false, false]);
  assert.deepEqual(await verdict({ age: rows.map((row) => 20 + 9 * row) }), [false, false]);
  for (const row of rows) dir.write(`scans/${row}.nii`, head(row, row));
  for (const name of ["age", "years", "edss"]) {
    assert.deepEqual(await verdict({ [name]: age }), [false, false], name);
  }

  dir.write("bold.nii", nifti({ shape: [2, 2, 2, 30] }));
  const path = new Array(30).fill("bold.nii");
  assert.deepEqual(await verdict({ task: path.map((_, i) => i >> 2 & 1), path }), [false, false]);
  assert.deepEqual(await verdict({ seconds: path.map((_, i) => 2 * i), path }), [false, false]);
});

Deno.test("a study is described by its visits in order, and its reference level", async () => {
  using dir = setUp();
  const dated = await dir.read({ date: ["2020-03-04", "2019-03-04", "2020-03-25"] });
  assert.deepEqual(describeStudy(dated).slice(1, 4), [
    "  1. scans/1.nii: 2019-03-04",
    "  2. scans/0.nii: 2020-03-04, 366 days later",
    "  3. scans/2.nii: 2020-03-25, 21 days later",
  ]);
  const labelled = await dir.read({ visit: ["post", "pre"] }, { predictors: ["visit"] });
  assert.match(describeStudy(labelled).at(-1), /reference level .* visit is "post" minus "pre"/);
});

Deno.test("a stored run keeps its coding of the same cells, and notices moved dates", async () => {
  using dir = setUp();
  const read = (columns) => dir.read(columns, { predictors: Object.keys(columns) });
  const [visit, StudyDate] = [["pre", "post"], [20191220, 20200110]];
  const earlier = [
    [{ visit }, { values: [1, 0], contrast: { level: "pre", reference: "post" } }],
    [{ StudyDate }, { values: StudyDate, unit: "" }],
  ];
  for (const [columns, coding] of earlier) {
    const now = await read(columns);
    const stored = { ...now, terms: [{ ...now.terms[0], ...coding }] };
    assert.deepEqual(withStoredCoding(now, stored).terms, stored.terms);
    const [[name, cells]] = Object.entries(columns);
    const other = await read({ [name]: cells.toReversed() });
    assert.deepEqual(withStoredCoding(other, stored).terms, other.terms);
  }
  const [first, respelled, moved] = [
    await read({ date: ["2019-03-04", "2019-04-04"] }),
    await read({ date: ["4 March 2019", "4 April 2019"] }),
    await read({ date: ["2021-03-04", "2021-04-04"] }),
  ];
  assert.deepEqual(changedOrigin(respelled, first), []);
  assert.match(changedOrigin(moved, first)[0], /was "2019-03-04", and is now "2021-03-04"/);
});

Deno.test("new rows are read on the run's scale of time", async () => {
  using dir = setUp();
  const predicted = async (study, text) =>
    (await readNewRows(dir.write("new.csv", text), study, () => {})).terms[0].values;
  const dated = await dir.read({ date: ["03/04/2020", "25/04/2020"] });
  for (const cell of ["2020-05-03", "03/05/2020", "43954"]) {
    assertClose(await predicted(dated, `date\n${cell}`), [30 / 365.25], 1e-12);
  }
  const months = await dir.read({ time: ["0 months", "6 months"] });
  assert.deepEqual(await predicted(months, "time\n18 months\n2 years"), [18, 24]);
  await refuses(predicted(months, "time\nsoon"), /not a number of months/);
});
