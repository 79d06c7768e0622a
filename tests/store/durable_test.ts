import assert from "node:assert/strict";
import { join, relative } from "node:path";
import { writeDurably } from "../../src/store/durable.ts";
import { failingAt, scratch, snapshot, watchingDisk } from "./faults.ts";

Deno.test("a file is synced before it is renamed, and its folders after", async () => {
  using folder = scratch();
  const changes: string[] = [];
  await watchingDisk(
    (change, [path]) => changes.push(`${change} ${relative(folder.path, path) || "."}`),
    () => writeDurably(join(folder.path, "maps", "a"), "é"),
  );
  assert.deepEqual(changes, [
    "makeFolder maps",
    "sync .",
    "write maps/a.partial",
    "sync maps/a.partial",
    "rename maps/a.partial",
    "sync maps",
  ]);
  assert.equal(Deno.readTextFileSync(join(folder.path, "maps", "a")), "é");
});

Deno.test("a failed write leaves a whole file and no temporary one", async () => {
  using folder = scratch();
  const path = join(folder.path, "a");
  await writeDurably(path, "old");
  const found = [];
  for (let at = 0; await failingAt(at, false, () => writeDurably(path, "newer")); at++) {
    assert.deepEqual([...snapshot(folder.path).keys()], ["a"]);
    found.push(Deno.readTextFileSync(path));
  }
  assert.deepEqual(found, ["old", "old", "old", "newer"]);
  const below = join(path, "b");
  await assert.rejects(writeDurably(below, ""), (error: Error) => error.message.includes(below));
});

Deno.test("a file system that cannot sync a folder is used, but a failed sync is an error", async () => {
  using folder = scratch();
  const path = join(folder.path, "maps", "a");
  const real = Deno.FsFile.prototype.sync;
  const failing = (kind: string, code: string) =>
    Deno.FsFile.prototype.sync = function () {
      const error = Object.assign(new Error(code), { code });
      return this.statSync()[kind] ? Promise.reject(error) : real.call(this);
    };
  try {
    failing("isDirectory", "EINVAL");
    await writeDurably(path, "kept");
    assert.equal(Deno.readTextFileSync(path), "kept");
    failing("isDirectory", "EIO");
    await assert.rejects(writeDurably(path, ""), /EIO/);
    failing("isFile", "EINVAL");
    await assert.rejects(writeDurably(path, ""), /EINVAL/);
  } finally {
    Deno.FsFile.prototype.sync = real;
  }
});
