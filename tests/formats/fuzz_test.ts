/** Whatever the input, the outcome is a sound result or an InputError. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { parseDates } from "../../src/study/dates.ts";
import { readVolume } from "../../src/formats/image.ts";
import { parseNumbers } from "../../src/formats/table/numbers.ts";
import { readStudy } from "../../src/study/study.ts";
import { edited, fuzz, nifti, scratch } from "./helpers.ts";

function columnOf(cells) {
  const rows = cells.map((cell, line) => ({ line, cells: [cell] }));
  return { table: { path: "t", delimiter: ",", columns: ["x"], rows }, name: "x", cells };
}

Deno.test("NIfTI files with altered headers", async () => {
  using dir = scratch();
  const seeds = [
    nifti({ qformCode: 1 }),
    nifti({ version: 2, little: false, dtype: "int64" }),
    nifti({ sformCode: 0, qformCode: 1, dtype: "uint8" }),
    nifti({ sformCode: 0, dtype: "int16" }),
  ];
  const place = fc.oneof(fc.nat(175), fc.integer({ min: 252, max: 539 }));
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x7f, 0x80, 0xff), fc.nat(255));
  const changes = fc.array(fc.tuple(place, byte, fc.integer({ min: 1, max: 4 })), { maxLength: 6 });
  await fuzz(fc.tuple(fc.constantFrom(...seeds), changes, fc.boolean()), 600, async (input) => {
    const bytes = Buffer.from(input[0]);
    for (const [at, value, count] of input[1]) bytes.subarray(at, at + count).fill(value);
    const { grid, values } = await readVolume(
      dir.write("a.nii", input[2] ? gzipSync(bytes) : bytes),
    );
    assert.equal(values.length, grid.shape.reduce((a, b) => a * b));
    assert.ok(values.length < bytes.length && grid.affine.flat().every(Number.isFinite));
  });
});

Deno.test("a damaged gzip file is never misread", async () => {
  using dir = scratch();
  const packed = gzipSync(nifti());
  const expected = await readVolume(dir.write("a.nii.gz", packed));
  const damage = fc.tuple(fc.nat(packed.length - 1), fc.nat(7), fc.boolean());
  await fuzz(damage, 300, async ([at, bit, cut]) => {
    const bytes = cut ? packed.subarray(0, at) : packed.with(at, packed[at] ^ 1 << bit);
    assert.deepEqual(await readVolume(dir.write("a.nii.gz", bytes)), expected);
  });
});

Deno.test("tables with stray characters, and arbitrary bytes", async () => {
  using dir = scratch();
  for (const name of "abcd") dir.write(`${name}.nii`, nifti());
  const table =
    "path,date,x\na.nii,2020-01-01,1.5\nb.nii,2020-06-01,0\nc.nii,2021-01-01,7\nd.nii,2022-01-01,2";
  const tokens = [...'",;\t|\n\r\0\\/.-#e9 é\ufeff', "NA", "1e308", "__proto__", ".nii", "path"];
  const texts = edited([table, table.replaceAll(",", ";")], tokens);
  await fuzz(fc.oneof(texts, texts, fc.uint8Array()), 600, async (content) => {
    const study = await readStudy(
      dir.write("t.csv", content),
      { predictors: ["time", "x"] },
      () => {},
    );
    assert.deepEqual(JSON.parse(JSON.stringify(study)), study);
    assert.ok(study.terms.every(({ values }) => values.length === study.rows.length));
  });
});

Deno.test("dates and numbers with stray characters", async () => {
  const tokens = [..."0139-/.,:+TZe ", "99", "pm", "feb"];
  const dates = ["2020-02-29T23:59:59.5+01:00", "13/04/1850", "20200304", "4 March 2020"];
  for (const [parse, texts] of [[parseDates, dates], [parseNumbers, ["-1,234.5e3", "0,25"]]]) {
    await fuzz(edited(texts, tokens), 1500, (cell) => {
      const [value] = parse(columnOf([cell]));
      assert.ok(Number.isFinite(value) || cell === "" || cell === ".");
    });
  }
});

Deno.test("printed dates and numbers are read back exactly", () => {
  const date = fc.date({
    min: new Date("1800-01-01"),
    max: new Date("2200-01-01"),
    noInvalidDate: true,
  });
  const property = fc.property(
    date,
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    (date, x) => {
      const [days] = parseDates(columnOf([date.toISOString()]));
      assert.equal(Math.round(days * 86400e3) + 0, date.getTime());
      assert.deepEqual(parseNumbers(columnOf([`${x}`])), [x + 0]);
    },
  );
  fc.assert(property, { seed: 21, numRuns: 500 });
});
