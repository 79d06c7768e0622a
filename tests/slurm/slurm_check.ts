import assert from "node:assert/strict";
import { join } from "node:path";
import { readCohort } from "../../src/workflows/batch/cohort.ts";
import { status } from "../../src/workflows/status.ts";
import { writeArchive } from "../../src/simulate/archive.ts";
import {
  assertSameMaps,
  finish,
  PINGMAP,
  scratch,
  start,
  succeed,
  until,
} from "../batch/helpers.ts";
import { startCluster } from "./cluster.ts";

const FIT = ["--warmup=20", "--draws=180", "--steps=4", "--threads=1"];

Deno.test("a batch on Slurm", async (t) => {
  await using temporary = await scratch();
  await using cluster = await startCluster();
  const { env, run } = cluster;
  const archive = join(temporary.path, "it's an $(archive)");
  const out = join(temporary.path, '100%j of `it\'s` "$HOME" #1');
  await writeArchive(archive, { seed: 1, subjects: 3, shape: [10, 10, 8] });
  await Deno.remove(join(archive, "sub-03/ses-02"), { recursive: true });
  await Deno.remove(join(archive, "sub-03/ses-03"), { recursive: true });

  const submit = (to: string, ...more: string[]) =>
    finish(
      start([
        ...PINGMAP,
        "batch",
        archive,
        to,
        ...FIT,
        "--checkpoint-every=0.2s",
        "--slurm",
        ...more,
      ], { env }),
    );
  const arrayOf = ({ out, err }: { out: string; err: string }) =>
    /Submitted array (\d+)/.exec(out)?.[1] ?? assert.fail(out + err);
  const midFit = (folder: string) =>
    until(
      "a checkpoint is committed",
      () => status(folder).then(({ iteration }) => iteration > 0, () => false),
    );
  const states = async (folder: string) => (await readCohort(folder)).map(({ state }) => state);

  await t.step("an array finishes, and a requeued task has the bits of a local run", async () => {
    const first = await submit(out, "--", "--partition=other", "--comment", "a b; $c", "--hold");
    const array = arrayOf(first);
    assert.equal(first.code, 2);
    assert.match(first.out, /sub-03: refused.*only one visit/);
    const asked = await run("squeue", "-h", "-r", "-j", array, "-o%P|%k|%c|%l");
    assert.deepEqual(asked.split("\n"), Array(2).fill("other|a b; $c|1|15:00"));

    const queue = await run("squeue", "-h", "-o%F");
    assert.match((await submit(out)).out, /2 subjects in its queue already/);
    assert.equal(await run("squeue", "-h", "-o%F"), queue);

    await run("scontrol", "release", queue.split("\n").join());
    await midFit(join(out, "sub-01"));
    // This is what Slurm sends ahead of the time limit.
    await run("scancel", "--batch", "--signal=USR2", `${array}_0`);
    const task = () => run("scontrol", "show", "job", `${array}_0`);
    await until(
      "the task is requeued",
      async () => /JobState=(PENDING|COMPLETED|FAILED)/.test(await task()),
    );
    const { state, iteration, iterations } = await status(join(out, "sub-01"));
    assert.equal(state, "stopped");
    assert.ok(iteration > 0 && iteration < iterations, `It stopped at ${iteration}.`);

    await cluster.drain();
    assert.match(await task(), /JobState=COMPLETED[^]*Restarts=1/);
    assert.deepEqual(await states(out), ["done", "done", "refused"]);
    // Only the dependent job can have written this.
    assert.match(await Deno.readTextFile(join(out, "index.html")), /3 subjects: 2 done/);
    assert.match(await Deno.readTextFile(join(out, `logs/slurm-${+array + 1}.out`)), /2 done/);

    const local = join(temporary.path, "local");
    await succeed([...PINGMAP, "batch", archive, local, ...FIT, "--participant-label=01"]);
    await assertSameMaps(join(out, "sub-01"), join(local, "sub-01"));
    assert.match((await submit(out)).out, /0 to fit, 2 done before/);
    assert.equal(await run("squeue", "-h"), "");
  });

  await t.step("a cancelled task stops at a checkpoint, and is not requeued", async () => {
    const cancelled = join(temporary.path, "cancelled");
    const array = arrayOf(await submit(cancelled, "--participant-label=01"));
    await midFit(join(cancelled, "sub-01"));
    await run("scancel", array);
    await cluster.drain();
    assert.deepEqual(await states(cancelled), ["stopped"]);
    assert.match(await Deno.readTextFile(join(cancelled, "logs/sub-01.log")), /nothing is lost/);
  });

  await t.step("inherited settings do no harm, and arrays keep to the site's size", async () => {
    const [many, to] = ["many", "split"].map((name) => join(temporary.path, name));
    await writeArchive(many, { seed: 1, subjects: 3, shape: [10, 10, 8] });
    const filters = { ...env, SQUEUE_PARTITION: "other", SQUEUE_STATES: "RUNNING" };
    const again = () =>
      succeed([...PINGMAP, "batch", many, to, ...FIT, "--slurm", "--", "--hold"], { env: filters });
    assert.match(await again(), /Submitted array \d+, \d+, and job/);
    assert.match(await again(), /3 subjects in its queue already/);
    await run("scancel", "--user=root").then(cluster.drain);
  });

  await t.step("a task that reaches its time limit is requeued", async () => {
    const late = join(temporary.path, "late");
    const endless = ["--participant-label=01", "--draws=1000000"];
    // With a warning that the task takes no notice of, it is still running at the limit.
    const array = arrayOf(await submit(late, ...endless, "--", "--time=1", "--signal=B:URG@10"));
    const task = () => run("scontrol", "show", "job", `${array}_0`);
    await until(
      "the task ends",
      async () => /Restarts=1|JobState=(TIMEOUT|FAILED)/.test(await task()),
    );
    await until("it is queued again", async () => !/JobState=COMPLETING/.test(await task()));
    assert.match(await task(), /JobState=(PENDING|RUNNING)[^]*Restarts=1/);
    await run("scancel", "--user=root").then(cluster.drain);
  });

  await t.step("Slurm's refusal reaches the user", async () => {
    const { code, err } = await submit(join(temporary.path, "refused"), "--", "--partition=absent");
    assert.equal(code, 2);
    assert.match(err, /invalid partition/i);
  });
});
