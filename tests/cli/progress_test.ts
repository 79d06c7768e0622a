import assert from "node:assert/strict";
import { ProgressDisplay } from "../../src/cli/progress.ts";

/** A display whose clock the test moves, and the last line that it has shown. */
function watch() {
  let [clock, text] = [0, ""];
  const display = new ProgressDisplay({
    terminal: true,
    write: (part) => text = part,
    now: () => clock,
  });
  return (seconds, progress) => {
    clock += 1000 * seconds;
    display.update(progress);
    return text.trimEnd().split("\n").findLast((line) => line.includes("Chain"));
  };
}

const sampling = (iterations, goal) => ({
  stage: "sample",
  warmup: 10,
  ...goal,
  chains: iterations.map((iteration) => ({ iteration })),
});

Deno.test("the time left is right from the second iteration, however many chains run at once", () => {
  for (const [chains, abreast] of [[2, 1], [2, 2], [3, 2], [4, 4]]) {
    const [after, total, iterations] = [watch(), 30, new Array(chains).fill(0)];
    const turns = Math.ceil(chains / abreast);
    after(0, sampling(iterations, { total }));
    for (let round = 1; round < total; round++) {
      let line;
      for (let first = 0; first < chains; first += abreast) {
        iterations.fill(round, first, first + abreast);
        // Finding a start takes far longer than an iteration.
        line = after(round === 1 ? 50 : 1, sampling(iterations, { total }));
      }
      const [shown, truth] = [Number(/(\d+) s left/.exec(line)?.[1]), turns * (total - round)];
      if (round === 1) assert.ok(Number.isNaN(shown), line);
      else assert.ok(Math.abs(shown - truth) <= 1, `${line}, not ${truth}`);
    }
  }
});

Deno.test("under the rule for stopping it gives the next check and the cap, and no pause counts", () => {
  const after = watch();
  const [first, second] = [20, 50].map((total) => ({ total, most: 80 }));
  for (let i = 0; i < 5; i++) after(1, sampling([i, i], first));
  assert.match(
    after(1, sampling([5, 5], first)),
    /warm-up, 15 s to the next check, 75 s to the cap$/,
  );
  for (let i = 6; i <= 20; i++) after(1, sampling([i, i], first));
  after(500, { stage: "summarise", done: 0, total: 1 });
  assert.match(after(500, sampling([20, 20], second)), /30 s to the next check, 60 s to the cap$/);
  assert.match(after(1, sampling([21, 21], { total: 80, most: 80 })), /drawing, 59 s left$/);
});
