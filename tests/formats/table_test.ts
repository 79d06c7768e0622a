import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { requireColumn } from "../../src/formats/table/column.ts";
import { parseDates } from "../../src/study/dates.ts";
import { uniqueKeys } from "../../src/study/keys.ts";
import { parseNumbers } from "../../src/formats/table/numbers.ts";
import { parseTable, readTable } from "../../src/formats/table/table.ts";
import { assertClose, refuses, scratch } from "./helpers.ts";

const CLEAN = "path,time\né 1.nii,0\n#2.nii,1.5\n";

function column(cells, delimiter = "\t") {
  const text = ["id", ...cells].map((cell, i) => `${i || "id"}${delimiter}${i ? cell : "x"}`);
  return requireColumn(parseTable("t.csv", text.join("\n"), "x"), "x");
}

Deno.test("tables as people save them read as the clean one", async () => {
  using dir = scratch();
  const variants = [
    CLEAN,
    `\ufeff${CLEAN}`,
    Buffer.from(`\ufeff${CLEAN}`, "utf16le"),
    Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16(),
    Buffer.from(CLEAN, "utf16le"),
    Buffer.from(CLEAN, "latin1"),
    CLEAN.replaceAll("\n", "\r\n"),
    CLEAN.replaceAll("\n", "\r"),
    CLEAN.replaceAll(",", "\t"),
    CLEAN.replace("1.5", "１．５"),
    `\`\`\`csv\n${CLEAN}\`\`\`\n`,
    "path;time\né 1.nii;0\n#2.nii;1,5",
    "sep=;\npath;time\né 1.nii;0\n#2.nii;1,5",
    'path,time\né 1.nii,0\n#2.nii,"1,5"',
    `Visits of patient 7\n\n${CLEAN}`,
    `Visits,,\n,,\npath,time,\né 1.nii,0,\n,,\n\n#2.nii,1.5,\n,,\n`,
    ' Path , TIME \n "é 1.nii" , 0\n#2.nii\u00a0,1.5  ',
    ",path,time\n0,é 1.nii,0\n1,#2.nii,1.5",
    "\tpath\ttime\n0\té 1.nii\t0\n1\t#2.nii\t1.5",
    '  path   time\n"é 1.nii"  0\n#2.nii 1.5 \n',
    '"path","time"\n"1","é 1.nii",0\n"2","#2.nii",1.5',
  ];
  for (const content of variants) {
    for (const expect of ["path", undefined]) {
      const table = await readTable(dir.write("t.csv", content), { expect });
      assert.deepEqual(
        table.columns.map((name) => name.toLowerCase()),
        ["path", "time"],
        `${content}`,
      );
      assert.deepEqual(requireColumn(table, "path").cells, ["é 1.nii", "#2.nii"]);
      assert.deepEqual(parseNumbers(requireColumn(table, "time")), [0, 1.5]);
    }
  }
});

Deno.test("the expected column tells the header from a title as wide as it", () => {
  const table = parseTable("t.csv", `Patient 7, FLAIR\n\n${CLEAN}`, "path");
  assert.deepEqual([table.columns, table.rows.map(({ line }) => line)], [["path", "time"], [4, 5]]);
});

Deno.test("broken and oversized tables are refused", async () => {
  using dir = scratch();
  const cases = [
    ["\n\n", /empty/],
    ["PK\x03\x04rest", /damaged or cut workbook/],
    ["path,time\na,0\nb,1,5\n", /line 3 has 3 cells/],
    ['path,time\n"a,0\nb,1\n', /quotation mark/],
    ["path\n" + "a\n".repeat(1_000_001), /limit of 1,000,000 rows/],
    ["path" + ",a".repeat(20_000), /limit of 20,000 columns/],
    ["path" + ",".repeat(10_000_001), /limit/],
  ];
  for (const [content, cause] of cases) {
    await refuses(readTable(dir.write("t.csv", content), { expect: "path" }), /t\.csv/, cause);
  }
  Deno.truncateSync(dir.path("t.csv"), 2 ** 27);
  await refuses(readTable(dir.path("t.csv")), /64 MiB/);
  await refuses(() => requireColumn(parseTable("t", "a,a\n1,2"), "a"), /2 columns called "a"/);
});

Deno.test("a column settles its decimal mark, or is refused", async () => {
  assert.deepEqual(parseNumbers(column(["1.250", "−2e3", "NA", ".5"])), [1.25, -2000, NaN, 0.5]);
  assert.deepEqual(parseNumbers(column(["1,250", "0,5"])), [1.25, 0.5]);
  assert.deepEqual(parseNumbers(column(["1,250", "0.5"])), [1250, 0.5]);
  assert.deepEqual(parseNumbers(column(["1.250,5", "3"])), [1250.5, 3]);
  assert.deepEqual(parseNumbers(column(["1,250", "3"], ";")), [1.25, 3]);
  await refuses(() => parseNumbers(column(["3", "1,250"])), /line 3/, /1250 or 1.25/);
  await refuses(() => parseNumbers(column(["1,5", "2.5"])), /decimal mark/);
  const mixed = parseTable("t", "a;b\n0,5;1.250\n1;3");
  await refuses(() => parseNumbers(requireColumn(mixed, "b")), /1.25 or 1250/);
  for (const cell of ["0x10", "1e999", "Infinity", "1 5", "12mg"]) {
    await refuses(() => parseNumbers(column([cell])), /not a finite number/);
  }
});

Deno.test("dates are read strictly", () => {
  // 4 March 2020 is 50 years of 365 days, 12 leap days and 63 more days after 1 January 1970.
  const day = 50 * 365 + 12 + 63;
  const cases = [
    [["2020-03-04", "2020/3/4", "20200304", "4 Mar 2020", "March 4th, 2020"], day],
    [["04-Mar-20", "04MAR2020", "Mar-04-2020", "2020-Mar-04", "20200304.0"], day],
    [["2020-03", "03/2020", "March 2020", "15.03.20"], day + 11],
    [["3/15/20"], day + 11],
    [["20200304180000"], day + 0.75],
    [["2020-03-04T18:00", "2020-03-04 18:00:00.000Z", "2020-03-04 6:00 PM"], day + 0.75],
    [["2020-03-05T01:30:00+07:30", "2020-03-04T10:00-0800", "20200304T180000"], day + 0.75],
    [["1880-01-01T00:00:00"], -(90 * 365 + 22)],
    [["n/a"], NaN],
  ];
  for (const [cells, days] of cases) {
    assertClose(
      parseDates(column(cells)),
      cells.map(() => days),
      0,
    );
  }
  assert.deepEqual(parseDates(column(["04/03/2020", "13/03/2020"])), [day, day + 9]);
  assert.deepEqual(parseDates(column(["03/04/2020", "03/13/2020"])), [day, day + 9]);
});

Deno.test("ambiguous and impossible dates are refused, naming the cell", async () => {
  const dates = (...cells) => () => parseDates(column(cells));
  await refuses(dates("01/01/2020", "03/04/2020"), /line 3/, /"03\/04\/2020"/, /ambiguous/);
  await refuses(dates("03/04/20", "05/06/21"), /the day or the month/);
  await refuses(dates("19/03/04", "20/03/04"), /the day or the year/);
  await refuses(dates("13/04/2020", "04/13/2020"), /another order/);
  for (const cell of ["2020-02-31", "1900-02-29", "2020-13-01", "2020-01-01T25:00", "31/02/2020"]) {
    await refuses(dates(cell), new RegExp(cell), /not a date that exists/);
  }
  for (const cell of ["190304", "43894", "spring", "Mar-19"]) {
    await refuses(dates(cell), /not a date/);
  }
});

Deno.test("keys are safe and distinct, and ordinary names keep theirs", () => {
  const names = [
    "a b",
    "a_b",
    "Age",
    "age",
    "../x",
    "<script>",
    "=cmd|%",
    "..",
    "âge.1",
    "image",
    "zarr.json",
  ];
  assert.deepEqual(
    uniqueKeys(names, ["Image"]),
    ["a_b_2", "a_b", "Age", "age_2", "x", "script", "cmd", "term", "âge.1", "image_2", "zarr_json"],
  );
});
