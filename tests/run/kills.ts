/** Kills a fit again and again. The tests do it a few times, and `deno task test:kills` 200. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Random } from "../../src/math/random.ts";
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

if (import.meta.main) {
  const folder = await Deno.makeTempDir();
  console.log(await killRepeatedly(folder, Number(Deno.args[0] ?? 200), 2));
  await Deno.remove(folder, { recursive: true });
}
