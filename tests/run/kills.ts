/** Kills a fit again and again. The tests do it a few times, and `deno task test:kills` 200. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Random } from "../../src/math/random.ts";
import { writeStudy } from "../../src/simulate/studies.ts";
import { watchedFit } from "./killed_fit.ts";
import {
  assertSameResults,
  finished,
  results,
  spawn,
  untilPrinted,
  writeSmallStudy,
} from "./small_study.ts";

/** What a fit prints as each stage begins, and the milliseconds after it within which to kill. */
const STAGES = [["Importing", 40], ["Correcting", 30], ["Chain 1", 400], ["Chain 1", 400], [
  "Summarising",
  80,
]];

/**
 * Runs fits through seeded kills until `kills` have landed, checking that each ends with the bits of
 * an unbroken one. Checkpoints follow every iteration, so many kills land inside one.
 */
export async function killRepeatedly(folder, kills, seed) {
  const table = await writeSmallStudy(join(folder, "study"), { shape: [20, 20, 14] });
  const fit = (run, threads, every) =>
    spawn(
      "fit",
      table,
      "--out",
      join(folder, run),
      ..."--warmup 5 --draws 5 --steps 3".split(" "),
      "--threads",
      threads,
      "--checkpoint-every",
      every,
    );
  assert.equal((await finished(fit("unbroken", 1, "10m"))).code, 0);
  const expected = results(join(folder, "unbroken"));
  const random = Random.seeded(seed);
  const landed = {};
  let [count, runs] = [0, 0];
  for (; count < kills; runs++) {
    for (const [stage, window] of STAGES) {
      const child = fit(`run${runs}`, random.uniform() < 0.5 ? 1 : 2, "0s");
      await untilPrinted(child, stage);
      await setTimeout(window * random.uniform());
      try {
        child.kill("SIGKILL");
      } catch { /* It has finished already. */ }
      const { code, signal, stderr } = await finished(child);
      if (signal === null) {
        assert.equal(code, 0, stderr);
        break;
      }
      landed[stage] = (landed[stage] ?? 0) + 1;
      count++;
    }
    const last = await finished(fit(`run${runs}`, 2, "10m"));
    assert.equal(last.code, 0, last.stderr);
    assert.doesNotMatch(last.stderr, /Using the checkpoint/);
    assertSameResults(join(folder, `run${runs}`), expected, `in run ${runs}`);
    await Deno.remove(join(folder, `run${runs}`), { recursive: true });
  }
  return { kills: count, runs, landed };
}

/** The stages of one head's fit, in order. */
const HEAD_STAGES = ["register", "mask", "import", "correct", "look", "sample", "summarise"];
const KILLED_FIT = fileURLToPath(new URL("./killed_fit.ts", import.meta.url));

export const HEAD_OPTIONS = { warmup: 5, draws: 20, threads: 1 };

/** Two unregistered scans of a whole head, their unbroken fit, and the disk changes of each stage. */
export async function fitHead(folder) {
  const table = await writeStudy("phantom", folder, { raw: true, shape: [31, 37, 31], visits: 2 });
  const [run, changes] = [join(folder, "unbroken"), {}];
  const summary = await watchedFit(table, run, HEAD_OPTIONS, (stage, n) => changes[stage] = n + 1);
  return { table, run, summary, changes };
}

/** Kills one run once in every stage, each time at a seeded change to the disk, and then ends it. */
export async function killInEachStage({ table, run: unbroken, changes }, run, seed) {
  const random = Random.seeded(seed);
  for (const stage of HEAD_STAGES) {
    const at = { stage, change: Math.floor(random.uniform() * changes[stage]) };
    const options = {
      ...HEAD_OPTIONS,
      checkpointEvery: stage === "sample" ? 0 : undefined,
      threads: random.uniform() < 0.5 ? 1 : 2,
    };
    const { signal, stderr } = await finished(
      new Deno.Command(Deno.execPath(), {
        args: ["run", "-A", KILLED_FIT, JSON.stringify({ table, run, options, at })],
        stdout: "piped",
        stderr: "piped",
      }).spawn(),
    );
    assert.equal(signal, "SIGKILL", `no kill at ${JSON.stringify(at)}: ${stderr}`);
  }
  await watchedFit(table, run, HEAD_OPTIONS, () => {});
  assertSameResults(run, results(unbroken), `with seed ${seed}`);
}

if (import.meta.main) {
  const [folder, kills] = [await Deno.makeTempDir(), Number(Deno.args[0] ?? 200)];
  console.log(await killRepeatedly(folder, kills / 2, 2));
  const head = await fitHead(join(folder, "head"));
  const runs = Math.ceil(kills / 2 / HEAD_STAGES.length);
  for (let seed = 0; seed < runs; seed++) {
    await killInEachStage(head, join(folder, `head${seed}`), seed);
  }
  console.log({ kills: runs * HEAD_STAGES.length, runs, stages: HEAD_STAGES });
  await Deno.remove(folder, { recursive: true });
}
