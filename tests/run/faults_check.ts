/** Too slow for `deno task test`: it makes two fits for each write of one. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fit } from "../../mod.ts";
import { failingAt, scratch, watchingDisk } from "../store/faults.ts";
import { assertSameResults, QUICK, results, writeSmallStudy } from "./small_study.ts";

Deno.test("a failure at every write in turn loses nothing", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path, { shape: [5, 4, 1], visits: 2 });
  const options = { ...QUICK, q: 1, chains: 1, warmup: 0, draws: 1, steps: 1, checkpointEvery: 0 };
  const [unbroken, run] = ["unbroken", "run"].map((name) => join(folder.path, name));
  const changes = [];
  await watchingDisk((change) => changes.push(change), () => fit(table, unbroken, options));
  const expected = results(unbroken);
  // The store's own tests also fail each sync and each new folder.
  const writes = [...changes.keys()].filter((i) => /write|rename/.test(changes[i]));
  assert.ok(writes.length > 100);
  for (const [turn, change] of writes.entries()) {
    assert.ok(await failingAt(change, turn % 2 === 0, () => fit(table, run, options)));
    await watchingDisk(() => {}, () => fit(table, run, options));
    assertSameResults(run, expected, `after change ${change} failed`);
    await Deno.remove(run, { recursive: true });
  }
});
