/** The rule for stopping, on a head so small that its first checks can come after a few draws. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fit, resume, StoppedError } from "../../mod.ts";
import { nextGoal } from "../../src/run/goal.ts";
import { readRecord } from "../../src/run/record.ts";
import { writeStudy } from "../../src/simulate/studies.ts";
import { fitRecord } from "../../src/workflows/fit.ts";
import { recordOfTable } from "../../src/workflows/preflight.ts";
import { scratch, snapshot, watchingDisk } from "../store/faults.ts";
import { assertSameResults, results } from "./small_study.ts";

Deno.test("the next goal follows the worst shortfall, a region's included, up to the cap", () => {
  const record = { draws: 100, mostDraws: 1000, settings: { chains: 2 } };
  const good = { rhat99: 1.02, rhatMax: 2, regionRhat: 1.02, essBulk: 150, essTail: 1 };
  const goal = (fault, own) => nextGoal({ ...record, ...own }, [good, { ...good, ...fault }]);
  assert.equal(goal({}), 100);
  assert.deepEqual(
    [{ essBulk: 99 }, { essBulk: 60 }, { rhat99: 1.08 }, { regionRhat: 1.08 }, {
      regionRhat: Infinity,
    }, { rhat99: null }].map((fault) => goal(fault)),
    [140, 200, 190, 190, 250, 140],
  );
  assert.equal(goal({ essBulk: 1 }, { draws: 900 }), 1000);
  assert.equal(goal({ essBulk: 1 }, { draws: 1000 }), 1000);
  assert.equal(goal({ essBulk: 1 }, { mostDraws: undefined }), 100);
});

Deno.test("a fit that goes on until it has converged", (t) =>
  watchingDisk(() => {}, async () => {
    using folder = scratch();
    const path = (name) => join(folder.path, name);
    const table = await writeStudy("phantom", folder.path, { shape: [36, 44, 1], visits: 3 });
    const options = { mask: path("mask.nii.gz"), threads: 1, onWarning: () => {} };
    const usual = await recordOfTable(table, options);
    assert.ok(usual.settings.sampler === "local" && usual.mostDraws > usual.draws);
    const record = { ...usual, draws: 20 };
    const goals = new Set();
    const onProgress = ({ total, warmup, stage }) =>
      stage === "sample" && goals.add(total - warmup);
    const unbroken = await fitRecord(record, path("unbroken"), { ...options, onProgress });
    const expected = results(path("unbroken"));

    await t.step(
      "ends at the first check that passes, with the draws of a fit of that length",
      async () => {
        assert.ok(unbroken.converged && goals.size >= 3, `${[...goals]}`);
        const [before, last] = [...goals].slice(-2);
        assert.equal(unbroken.draws, last);
        const short = await fit(table, path("fixed"), { ...options, draws: before });
        assert.deepEqual([short.draws, short.converged], [before, false]);
        assert.doesNotMatch(short.verdict, /cap/);
        assert.equal((await resume(path("fixed"), options)).draws, before);
        await resume(path("fixed"), { ...options, draws: last });
        for (const part of ["chains.zarr/posterior", "maps"]) {
          assert.deepEqual(snapshot(path(`fixed/${part}`)), snapshot(path(`unbroken/${part}`)));
        }
      },
    );

    await t.step(
      "ends the same if stopped before, in and after each check, on any budget",
      async () => {
        const refusal = await fit(table, path("none"), { ...options, memory: 1 }).catch((error) =>
          error
        );
        const least = 1e6 * Number(/--memory (\d+)M/.exec(refusal.message)[1]);
        const passed = new Set();
        for (let summary, goal; !summary;) {
          const stop = new AbortController();
          const stopOnce = (moment) =>
            passed.size < passed.add(`${moment} ${goal}`).size && stop.abort();
          const hooks = {
            ...{ ...options, signal: stop.signal, memory: passed.size % 2 ? least : undefined },
            onNote: (line) => line.startsWith("Not converged") && stopOnce("decided"),
            onProgress({ stage, total, chains, done }) {
              if (stage === "summarise" && done === 0) stopOnce("checking");
              if (stage !== "sample") return;
              goal = total;
              if (chains[0].iteration === total - 3) stopOnce("drawing");
            },
          };
          summary = await (passed.size % 3
            ? resume(path("stopped"), hooks)
            : fitRecord(record, path("stopped"), hooks))
            .catch((error) => assert.ok(error instanceof StoppedError, error));
        }
        assert.equal(passed.size, 3 * goals.size - 1);
        assertSameResults(path("stopped"), expected);
      },
    );

    await t.step("says when it has reached its cap, and then takes --draws as final", async () => {
      const notes = [];
      const onNote = (line) => notes.push(line);
      const capped = await fitRecord({ ...record, mostDraws: 30 }, path("capped"), {
        ...options,
        onNote,
      });
      assert.deepEqual([capped.draws, capped.converged, capped.finished], [30, false, true]);
      assert.match(capped.verdict, /cap of 30 draws.*--draws \d+/);
      assert.match(notes.at(-1), /after 20 draws.*30, of at most 30/);
      assert.equal((await resume(path("capped"), options)).draws, 30);
      assert.equal((await resume(path("capped"), { ...options, draws: 45 })).draws, 45);
      assert.equal((await readRecord(path("capped"))).mostDraws, undefined);
    });
  }));
