/** Chains of a small lattice, each on a thread of its own. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { fit, StoppedError } from "../../mod.ts";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { ownLane } from "../../src/run/lane.ts";
import { allocate } from "../../src/run/resources.ts";
import { share } from "../../src/run/shared_data.ts";
import { WorkerLane } from "../../src/run/worker_lane.ts";
import { workloadOf } from "../../src/sampler/choose.ts";
import { openInMemory, pose } from "../sampler/in_memory.ts";
import { noPause } from "../sampler/small_problem.ts";
import { scratch } from "../store/faults.ts";
import { assertSameResults, QUICK, results, writeSmallStudy } from "./small_study.ts";

const images = (label, size = 480) =>
  [0, 1, 2, 3, 4].map((i) => Random.seeded(1).for(label).for(i).normals(size));
const ARRAYS = { grid: regularGrid([10, 8, 6]), scans: images("scans") };
const TIMES = [0, 1, 3, 4, 7];

async function workerFor({ data, settings }, pause = noPause) {
  const plan = planMemory(workloadOf(data, settings).demand, 1);
  return new WorkerLane({ data: await share(data, noPause), settings, plan }, pause);
}

Deno.test("a worker's lane gives this thread's bits, whichever chain it had before", async () => {
  const noiseScale = new Float32Array(480).map((_, v) => 1 + v % 3);
  const models = [
    [{ scalars: [TIMES], images: [images("predictor")] }, { basis: 2 }],
    [{ scalars: [TIMES], noiseScale }, { sampler: "gibbs" }],
    [{ response: TIMES }, {}],
  ];
  for (const [arrays, options] of models) {
    const posed = pose({ ...ARRAYS, ...arrays }, { ...options, chains: 4, warmup: 3, steps: 4 });
    using sampler = await openInMemory(posed);
    using worker = await workerFor(posed);
    const own = ownLane(sampler, posed.settings, noPause);
    const follow = async (chain, lanes) => {
      const [state, draws] = [sampler.createState(), []];
      for (const [i, lane] of lanes.entries()) {
        await lane(state, { chain, end: 2 * i + 2 }, (draw) => draws.push(structuredClone(draw)));
      }
      assert.equal(draws.length, 3);
      return draws;
    };
    for (const chain of [0, 1]) {
      const expected = await follow(chain, [own, own, own]);
      assert.deepEqual(await follow(chain, [worker.run, own, worker.run]), expected);
    }
  }
});

Deno.test("a worker that is stopped has handed over every draw, and one that fails says why", async () => {
  const posed = pose({ ...ARRAYS, scalars: [TIMES] }, { warmup: 0, steps: 4 });
  using sampler = await openInMemory(posed);
  const [state, stretch] = [sampler.createState(), { chain: 0, end: Infinity }];
  let draws = 0;
  const pause = () => draws < 3 ? noPause() : Promise.reject(new StoppedError());
  using worker = await workerFor(posed, pause);
  await assert.rejects(worker.run(state, stretch, () => void draws++), StoppedError);
  assert.equal(state.iteration, draws);

  const scans = TIMES.map(() => new Float32Array(480));
  using failing = await workerFor(pose({ ...ARRAYS, scans, scalars: [TIMES] }, {}));
  await assert.rejects(failing.run(state, stretch, assert.fail), /all the same/);
});

Deno.test("three chains on two threads, stopped again and again, end with one thread's bits", async () => {
  using folder = scratch();
  const table = await writeSmallStudy(folder.path);
  const options = { ...QUICK, preset: "paper", chains: 3, draws: 25 };
  const [unbroken, run] = ["unbroken", "run"].map((name) => join(folder.path, name));
  await fit(table, unbroken, options);
  for (const threads of [2, 2, 1, 2]) {
    const control = new AbortController();
    let rounds = 0;
    const onProgress = (progress) => {
      if (progress.stage === "plan") assert.equal(progress.threads, threads);
      if (progress.stage === "sample" && ++rounds === 2) setTimeout(() => control.abort(), 5);
    };
    await fit(table, run, { ...options, threads, onProgress, signal: control.signal })
      .catch((error) => assert.ok(error instanceof StoppedError, error));
  }
  await fit(table, run, { ...options, threads: 2 });
  assertSameResults(run, results(unbroken));
});

Deno.test("threads go to the chains of a small lattice if there is room, and else to its slabs", () => {
  const split = (side, chains, budget) => {
    const arrays = { grid: regularGrid([side, side, side]), scans: images("", side ** 3) };
    const { data, settings } = pose({ ...arrays, scalars: [TIMES] }, { chains });
    const { lanes, plan, threads } = allocate(workloadOf(data, settings), budget);
    assert.equal(threads, lanes * plan.threads);
    return [lanes, plan.threads];
  };
  assert.deepEqual(split(16, 2, { threads: 8 }), [2, 1]);
  assert.deepEqual(split(16, 4, { threads: 3 }), [3, 1]);
  assert.deepEqual(split(16, 1, { threads: 2 }), [1, 2]);
  assert.deepEqual(split(16, 2, { threads: 2, memory: 185e6 }), [1, 2]);
  assert.deepEqual(split(40, 2, { threads: 2 }), [1, 2]);
});
