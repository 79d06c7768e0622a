import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** The table of docs/architecture.md. The files at the top of src/ are the lowest row. */
const ROWS = [
  ["cli"],
  ["workflows"],
  ["run"],
  ["report"],
  ["results", "simulate"],
  ["prepare", "sampler"],
  ["model", "study"],
  ["engine", "formats"],
  ["store", "math"],
];

/** Each file of a folder, with the files that it imports, all relative to the root. */
function importsIn(folder) {
  const files = readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".ts")).map((name) => join(folder, name));
  return new Map(files.map((file) => {
    const text = Deno.readTextFileSync(join(ROOT, file));
    const found = [...text.matchAll(/(?:from |import\()"(\.[^"]+)"/g)];
    return [file, found.map(([, path]) => relative(ROOT, join(ROOT, dirname(file), path)))];
  }));
}

const folderOf = (file) => file.split(sep).length > 2 ? file.split(sep)[1] : "";

function rowOf(file) {
  if (folderOf(file) === "") return ROWS.length;
  const row = ROWS.findIndex((folders) => folders.includes(folderOf(file)));
  assert.ok(row >= 0, `${file} is in no row`);
  return row;
}

Deno.test("a folder imports only from itself and from the rows below it", () => {
  const faults = [...importsIn("src")].flatMap(([file, imports]) =>
    imports.filter((other) => folderOf(other) !== folderOf(file) && rowOf(other) <= rowOf(file))
      .map((other) => `${file} imports ${other}`)
  );
  assert.deepEqual(faults, []);
});

Deno.test("no imports run in a circle", () => {
  const [graph, cleared] = [importsIn("src"), new Set()];
  const visit = (file, trail) => {
    assert.ok(!trail.includes(file), [...trail.slice(trail.indexOf(file)), file].join(" → "));
    if (cleared.has(file)) return;
    for (const next of graph.get(file) ?? []) visit(next, [...trail, file]);
    cleared.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  assert.ok(cleared.size > 100);
});

Deno.test("no test imports a benchmark", () => {
  const faults = [...importsIn("tests")].filter(([, imports]) =>
    imports.some((file) => file.startsWith(`bench${sep}`))
  );
  assert.deepEqual(faults, []);
});
