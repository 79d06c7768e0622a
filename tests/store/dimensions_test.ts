import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { FolderReader } from "../../src/store/checked_folder.ts";
import { saveCheckpoint } from "../../src/store/checkpoints.ts";
import { mendDimensions } from "../../src/store/dimensions.ts";
import { ZarrWriter } from "../../src/store/zarr_folder.ts";
import { failingAt, scratch, snapshot, watchingDisk } from "./faults.ts";

const RELEASED = join(import.meta.dirname!, "../../fixtures/format-1/mri");

/** The names of dimensions that have several lengths among the arrays in a folder. */
function clashes(folder: string) {
  const [lengths, found] = [new Map(), new Set()];
  for (const [key, bytes] of snapshot(folder)) {
    if (!key.endsWith("zarr.json")) continue;
    const { shape, dimension_names = [] } = JSON.parse(new TextDecoder().decode(bytes));
    dimension_names.forEach((name, axis) => {
      if ((lengths.get(name) ?? shape[axis]) !== shape[axis]) found.add(name);
      lengths.set(name, shape[axis]);
    });
  }
  assert.ok(lengths.size > 0);
  return [...found];
}

Deno.test("a dimension has one length in a hierarchy, also when it is resumed", async () => {
  using folder = scratch();
  const path = join(folder.path, "a.zarr");
  for (const length of [3, 1, 2]) {
    const { writer } = await ZarrWriter.resume(path);
    const spec = { dtype: "uint8", shape: [length], chunks: [3], dimensions: ["scan"] } as const;
    await (await writer.array(`group/${length}`, spec)).writeAll(new Uint8Array(length));
    await (length === 2 ? writer.commit() : writer.save(null));
  }
  assert.deepEqual(clashes(path), []);
});

Deno.test("the next checkpoint of a released run mends its dimensions, and no value", async () => {
  using folder = scratch();
  cpSync(RELEASED, folder.path, { recursive: true });
  const stores = ["chains.zarr/checkpoints/000001"];
  const found = () => stores.flatMap((name) => clashes(join(folder.path, name)));
  assert.deepEqual(found(), ["element"]);
  const array = (length) => ({ dtype: "float32", shape: [length], dimensions: ["i"], read() {} });
  await watchingDisk(() => {}, () => saveCheckpoint(folder.path, {}, { a: array(2), b: array(3) }));
  stores.push("chains.zarr/checkpoints/000002");
  assert.deepEqual(found(), []);
  for (const name of stores) new FolderReader(join(folder.path, name)).verify();
  const after = snapshot(folder.path);
  for (const [key, bytes] of snapshot(RELEASED)) {
    if (!/(zarr|checksums|checkpoint)\.json$/.test(key)) {
      assert.deepEqual(after.get(key), bytes, key);
    }
  }
});

Deno.test("a kill at any change while mending leaves a sound store", async () => {
  using folder = scratch();
  for (let at = 0, killed = true; killed; at++) {
    const [run, path] = [join(folder.path, `${at}`), join(folder.path, `${at}`, "corrected.zarr")];
    cpSync(join(RELEASED, "corrected.zarr"), path, { recursive: true });
    killed = await failingAt(at, true, () => mendDimensions(run));
    new FolderReader(path).verify();
    await watchingDisk(() => {}, () => mendDimensions(run));
    new FolderReader(path).verify();
    assert.deepEqual(clashes(path), []);
  }
});
