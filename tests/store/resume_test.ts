import assert from "node:assert/strict";
import { join } from "node:path";
import { FolderWriter } from "../../src/store/checked_folder.ts";
import { exists, listFolder } from "../../src/store/disk.ts";
import { ZarrWriter } from "../../src/store/zarr_folder.ts";
import { DAMAGE, failingAt, scratch, snapshot, watchingDisk } from "./faults.ts";

const SPEC = { dtype: "float32", shape: [3, 2], chunks: [1, 2], dimensions: ["a", "b"] } as const;

/** Writes a row at a time, each from the one before it, and returns the row that it began with. */
async function write(path: string, stopAt = Infinity) {
  const { writer, state } = await ZarrWriter.resume<{ next: number }>(path);
  try {
    const rows = await writer.array("group/rows", SPEC);
    const written = await writer.written("group/rows", "float32");
    for (let row = state?.next ?? 0; row < 3; row++) {
      if (row === stopAt) return;
      const [last] = row ? await written.readChunk([row - 1, 0]) : [1];
      await rows.writeChunk([row, 0], new Float32Array([2 * last, row]));
      await writer.save({ next: row + 1 });
    }
    await writer.commit({ rows: 3 });
    return state?.next ?? 0;
  } finally {
    await writer.abandon();
  }
}

async function unbroken(folder: string) {
  const writer = await ZarrWriter.create(join(folder, "whole"));
  await (await writer.array("group/rows", SPEC)).writeAll(new Float32Array([2, 0, 4, 1, 8, 2]));
  await writer.commit({ rows: 3 });
  return snapshot(join(folder, "whole"));
}

Deno.test("after a kill at any change, a resumed writer commits an unbroken one's bytes", async () => {
  using folder = scratch();
  const [expected, starts] = [await unbroken(folder.path), []];
  for (let at = 0, killed = true; killed; at++) {
    const path = join(folder.path, `${at}`);
    killed = await failingAt(at, true, () => write(path));
    if (!await exists(path)) starts.push(await watchingDisk(() => {}, () => write(path)));
    assert.deepEqual(snapshot(path), expected);
    if (!killed) assert.ok(!await exists(`${path}.work`));
  }
  assert.deepEqual(starts, starts.toSorted());
  assert.deepEqual([...new Set(starts)], [0, 1, 2, 3]);
});

Deno.test("a kill while resuming loses nothing that was saved", async () => {
  using folder = scratch();
  for (let at = 0; at < 4; at++) {
    const path = join(folder.path, `${at}`);
    await write(path, 2);
    assert.ok(await failingAt(at, true, () => write(path)));
    assert.ok(await write(path) >= 2);
  }
});

Deno.test("damaged work is done again", async () => {
  using folder = scratch();
  const expected = await unbroken(folder.path);
  for (const [name, damage] of Object.entries(DAMAGE)) {
    for (const file of ["staged.json", "staged/group/rows/c/1/0"]) {
      const path = join(folder.path, name + file.length);
      await write(path, 2);
      damage(join(`${path}.work`, file));
      assert.equal(await write(path), 0);
      assert.deepEqual(snapshot(path), expected);
    }
  }
});

Deno.test("files are synced before their state is, and later ones are dropped", async () => {
  using folder = scratch();
  const path = join(folder.path, "out");
  const { writer } = await FolderWriter.resume(path);
  await writer.write("a/kept", new Uint8Array(1));
  const synced = [];
  await watchingDisk(
    (change, [file]) => change === "sync" && synced.push(file.slice(path.length)),
    () => writer.save([NaN]),
  );
  const order = ["/staged/a/kept", "/staged/a", "/staged", "/staged.json.partial", ""];
  assert.deepEqual(synced, order.map((name) => `.work${name}`));
  await writer.write("a/lost", new Uint8Array(1));
  await writer.write("b/lost", new Uint8Array(1));
  const resumed = await FolderWriter.resume(path);
  assert.deepEqual(resumed.state, [NaN]);
  await resumed.writer.commit();
  assert.deepEqual(await listFolder(path), ["a", "checksums.json"]);
  assert.deepEqual(await listFolder(join(path, "a")), ["kept"]);
});
