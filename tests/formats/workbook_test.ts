import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync } from "node:zlib";
import * as fc from "fast-check";
import { readTable } from "../../src/formats/table/table.ts";
import { refuses, scratch } from "./helpers.ts";

/** A compressed ZIP archive, from the format's note. `claim` gives the size that a file states. */
function archive(files, claim = (size) => size) {
  const words = (...list) => Buffer.from(Uint32Array.from(list).buffer);
  const [body, list] = [[], []];
  for (const [name, text] of Object.entries(files)) {
    const [raw, at] = [Buffer.from(text), Buffer.concat(body).length];
    const packed = deflateRawSync(raw);
    const shared = Buffer.concat([
      Buffer.from([20, 0, 0, 0, 8, 0]),
      words(0, crc32(raw), packed.length, claim(raw.length), name.length),
    ]);
    body.push(words(0x04034b50), shared, Buffer.from(name), packed);
    list.push(words(0x02014b50), Buffer.alloc(2), shared, Buffer.alloc(10), words(at));
    list.push(Buffer.from(name));
  }
  const [start, directory] = [Buffer.concat(body), Buffer.concat(list)];
  const count = Object.keys(files).length * 0x10001;
  const end = words(0x06054b50, 0, count, directory.length, start.length);
  return Buffer.concat([start, directory, end, Buffer.alloc(2)]);
}

function workbook(sheets, claim) {
  const each = (write) => sheets.map(write).join("");
  const type = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  return archive({
    "xl/workbook.xml": `<workbook xmlns:r="${type}"><sheets>${
      each((_, i) => `<sheet name="S${i}" sheetId="${i + 1}" r:id="r${i}"/>`)
    }</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships>${
      each((_, i) => `<Relationship Id="r${i}" Type="${type}/worksheet" Target="s${i}.xml"/>`)
    }<Relationship Id="y" Type="${type}/styles" Target="styles.xml"/></Relationships>`,
    "xl/styles.xml":
      '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
    ...Object.fromEntries(
      sheets.map((
        rows,
        i,
      ) => [`xl/s${i}.xml`, `<worksheet><sheetData>${rows}</sheetData></worksheet>`]),
    ),
  }, claim);
}

const text = (value, at = "") => `<c ${at} t="inlineStr"><is><t>${value}</t></is></c>`;
const SCANS = `<row>${text("Patient 7")}</row>` +
  `<row r="3">${text("path", 'r="B3"')}${text("date")}${text("x")}</row>` +
  `<row><c/>${text("a &quot;1&quot;, b.nii")}<c s="1"><v>43894</v></c><c><v>1.5</v></c></row>` +
  `<row>${text("c.nii", 'r="B5"')}<c s="1"><v>43894.75</v></c></row>`;
const ROWS = [
  { line: 4, cells: ['a "1", b.nii', "2020-03-04", "1.5"] },
  { line: 5, cells: ["c.nii", "2020-03-04T18:00:00", ""] },
];

Deno.test("a workbook is read from the sheet that has the table", async () => {
  using dir = scratch();
  const path = dir.write("t.xlsx", workbook([`<row>${text("Notes")}</row>`, SCANS]));
  const { columns, rows } = await readTable(path, { expect: "path" });
  assert.deepEqual([columns, rows], [["path", "date", "x"], ROWS]);
});

Deno.test("workbooks that would fill the memory are refused", async () => {
  using dir = scratch();
  const cases = [
    [workbook([SCANS], () => 2 ** 30), /limit of 64 MiB/],
    [workbook([SCANS + " ".repeat(2 ** 22)], (size) => Math.min(size, 2000)), /damaged/],
    [workbook([`<row r="1048576">${text("far", 'r="XFD1048576"')}</row>`]), /10,000,000 cells/],
    [workbook(['<row r="1e12"></row>']), /damaged/],
    [archive({ "content.xml": "<a/>" }), /no \.xlsx workbook/],
  ];
  for (const [bytes, cause] of cases) {
    await refuses(readTable(dir.write("t.xlsx", bytes)), /t\.xlsx/, cause);
  }
});

Deno.test("a cut or altered workbook gives the right cells, or is refused", async () => {
  using dir = scratch();
  const whole = workbook([SCANS]);
  const place = fc.integer({ min: 4, max: whole.length - 1 });
  await fc.assert(
    fc.asyncProperty(place, fc.nat(255), async (at, flip) => {
      const bytes = flip < 50 ? whole.subarray(0, at) : whole.with(at, whole[at] ^ flip);
      await readTable(dir.write("t.xlsx", bytes), { expect: "path" }).then(
        ({ rows }) => assert.deepEqual(rows, ROWS),
        (error) => assert.equal(error.name, "InputError", error.stack),
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});
