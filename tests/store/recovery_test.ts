/** The lock, the draws and the checkpoints together, as a fit uses them. */

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { resumeCheckpoint, saveCheckpoint } from "../../src/store/checkpoints.ts";
import type { DrawLedger } from "../../src/store/draw_ledger.ts";
import { DrawReader } from "../../src/store/draw_reader.ts";
import { DrawStore } from "../../src/store/draws.ts";
import { lockRun } from "../../src/store/lock.ts";
import { DAMAGE, failingAt, scratch, snapshot, watchingDisk } from "./faults.ts";

const LAYOUT = {
  chains: 1,
  posterior: [{ name: "x", dimension: "voxel", size: 2 }],
  stats: ["step"],
  coordinates: {},
};

/** Runs a toy chain to step `end`, with a checkpoint after every second step. */
async function fit(
  run: string,
  end: number,
  progress = { saved: 0 },
  warn: (text: string) => void = assert.fail,
) {
  using _lock = await lockRun(run);
  const checkpoint = await resumeCheckpoint<DrawLedger>(run, {
    warn,
    verify: (ledger) => new DrawReader(run, ledger).verify(),
  });
  const x = Float32Array.of(0.3, 0.4);
  const array = { dtype: "float32", shape: [2], dimensions: ["voxel"] } as const;
  await checkpoint?.load("x", { ...array, write: (_, __, values) => x.set(values) });
  const draws = await DrawStore.open(run, LAYOUT, checkpoint?.record ?? null);
  const done = checkpoint?.record.counts[0] ?? 0;
  assert.ok(done >= progress.saved, "committed work was lost");
  for (let step = done + 1; step <= end; step++) {
    x.set(x.map((value) => 3.9 * value * (1 - value)));
    await draws.append(0, { posterior: { x }, stats: { step } });
    if (step % 2 !== 0) continue;
    await saveCheckpoint(run, await draws.commit(), {
      x: { ...array, read: (_, __, into) => into.set(x) },
    });
    progress.saved = step;
  }
}

function files(run: string) {
  const all = snapshot(run);
  all.delete("lock.txt");
  return all;
}

/** Takes a run from step `start` to its next checkpoint, with each change failing in turn. */
async function failEachChange(start: number) {
  using folder = scratch();
  const [before, run] = [join(folder.path, "before"), join(folder.path, "run")];
  Deno.mkdirSync(before);
  if (start > 0) await fit(before, start);
  await fit(run, start + 2);
  const unbroken = files(run);
  for (let at = 0;; at++) {
    Deno.removeSync(run, { recursive: true });
    cpSync(before, run, { recursive: true });
    const progress = { saved: start };
    const work = () => fit(run, start + 2, progress);
    // A kill leaves more behind than a full disk, so it gets two turns in three.
    if (!(await failingAt(at, at % 3 !== 0, work))) return at;
    await failingAt(Infinity, false, work);
    assert.deepEqual(files(run), unbroken, `after a failure of change ${at}`);
  }
}

Deno.test("a new fit that fails at each write in turn ends as an unbroken one", async () => {
  assert.ok(await failEachChange(0) > 100);
});

Deno.test("a resumed fit that fails at each write in turn ends as an unbroken one", async () => {
  assert.ok(await failEachChange(4) > 40);
});

Deno.test("everything is synced by the time a checkpoint becomes visible", async () => {
  using folder = scratch();
  const unsynced = new Set<string>();
  let seen = 0;
  await watchingDisk((change, [path, to]) => {
    if (path.includes("/lock")) return;
    if (change === "sync") unsynced.delete(path);
    if (["write", "writeAt", "resize"].includes(change)) unsynced.add(path);
    if (["write", "resize", "makeFolder"].includes(change)) unsynced.add(dirname(path));
    if (change !== "rename") return;
    assert.ok(!unsynced.has(path), path);
    if (/checkpoints\/\d+$/.test(to)) {
      assert.deepEqual([...unsynced], []);
      seen++;
    }
    unsynced.add(dirname(to));
  }, () => fit(join(folder.path, "run"), 6));
  assert.deepEqual([seen, [...unsynced]], [3, []]);
});

Deno.test("draws damaged since the previous checkpoint are drawn again, whatever fails", async () => {
  using folder = scratch();
  const run = folder.path;
  await fit(run, 4);
  const unbroken = files(run);
  const chunk = join(run, "chains.zarr/posterior/x/c/0/0/0");
  for (let at = 0, failed = true; failed; at++) {
    const bytes = Deno.readFileSync(chunk);
    bytes[3 * 8] ^= 1;
    Deno.writeFileSync(chunk, bytes);
    const warnings: string[] = [];
    const resume = () => fit(run, 4, { saved: 2 }, (text) => warnings.push(text));
    failed = await failingAt(at, true, resume);
    await failingAt(Infinity, false, resume);
    assert.ok(warnings[0].includes(chunk));
    assert.deepEqual(files(run), unbroken);
  }
  DAMAGE.flipped(chunk);
  await assert.rejects(fit(run, 4), { name: "DamagedRunError" });
});
