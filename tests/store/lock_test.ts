import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { isLocked, lockRun } from "../../src/store/lock.ts";
import { scratch } from "./faults.ts";

Deno.test("a lock names its holder, is not copied, and ends when its process is killed", async () => {
  using folder = scratch();
  const [run, copy] = [join(folder.path, "run"), join(folder.path, "copy")];
  assert.equal(await isLocked(run), false);
  const script = `
    import { lockRun } from "${import.meta.resolve("../../src/store/lock.ts")}";
    await lockRun(Deno.args[0]);
    console.log("locked");
    await Deno.stdin.read(new Uint8Array(1));`;
  await using holder = new Deno.Command(Deno.execPath(), {
    args: ["eval", script, run],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  for await (const _ of holder.stdout) break;

  assert.equal(await isLocked(run), true);
  const refusal = { name: "InputError", message: new RegExp(`process ${holder.pid} on `) };
  await assert.rejects(lockRun(run), refusal);
  cpSync(run, copy, { recursive: true });
  (await lockRun(copy)).release();

  holder.kill("SIGKILL");
  await holder.status;
  await holder.stdin.close();
  assert.equal(await isLocked(run), false);
  (await lockRun(run)).release();
});

Deno.test("of several starters, one gets the lock, even while status is looking", async () => {
  using folder = scratch();
  (await lockRun(folder.path)).release();
  const look = Deno.openSync(join(folder.path, "lock"));
  look.lockSync(false);
  setTimeout(() => look.close(), 50);
  const results = await Promise.allSettled([1, 2, 3].map(() => lockRun(folder.path)));
  const locks = results.flatMap((result) => result.status === "fulfilled" ? [result.value] : []);
  assert.equal(locks.length, 1);
  assert.equal(await isLocked(folder.path), true);
  locks[0].release();
  locks[0][Symbol.dispose]();
  assert.equal(await isLocked(folder.path), false);
});
