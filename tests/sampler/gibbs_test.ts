import assert from "node:assert/strict";
import { pose, sampleInMemory } from "./in_memory.ts";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { regularGrid } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { createPause } from "../../src/pause.ts";
import { denseMethod } from "../../src/sampler/dense/method.ts";
import { latticeMethod } from "../../src/sampler/lattice/method.ts";
import { sweep } from "../../src/sampler/chain.ts";
import { scratch } from "../formats/helpers.ts";
import { assertAgree, closedForm, keyOf, MODELS, moments, PLAIN, SITES } from "./three_models.ts";

const pause = createPause();

function open(method, arrays, options, engine = (demand) => ({ plan: planMemory(demand, 1) })) {
  const { data, settings } = pose(arrays, { ...PLAIN, chains: 1, sampler: "gibbs", ...options });
  const { needs, open } = method(data, settings);
  return open(data, engine(needs.demand), pause);
}

async function collect(sampler, state, key, count, step) {
  const draws = [];
  for (let i = 0; i < count; i++) {
    await step(i);
    draws.push(...sampler.draw(state).posterior[key]);
  }
  return [Float64Array.from(draws)];
}

for (const [name, arrays] of Object.entries(MODELS)) {
  Deno.test(`${name}: at q = 1, both conjugate updates draw from the closed form`, async () => {
    for (const method of [denseMethod, latticeMethod]) {
      using sampler = await open(method, arrays, { q: 1, warmup: 10 });
      const [state, random] = [sampler.createState(), Random.seeded(1)];
      for (let i = 0; i < 10; i++) await sweep(sampler, state, random, pause);
      // The hyperparameters stay as they are, while the errors outside the mask are imputed.
      const updates = sampler.updates(state).filter(({ name }) =>
        /^(component|errors) /.test(name)
      );
      const draws = await collect(sampler, state, keyOf(arrays), 400, async (i) => {
        for (const { name, run } of updates) await run(random.for(name).for(i), pause);
      });
      assertAgree(moments(draws), closedForm(arrays, sampler.draw(state).posterior), method.name);
    }
  });

  Deno.test(`${name}: at q = 2, HMC on the lattice agrees with dense Gibbs`, async () => {
    const options = { ...PLAIN, q: 2, chains: 1, warmup: 80 };
    const hmc = await sampleInMemory(arrays, {
      ...options,
      sampler: "hmc",
      warmup: 200,
      steps: 20,
      draws: 500,
    });
    const gibbs = await sampleInMemory(arrays, { ...options, sampler: "gibbs", draws: 2000 });
    assertAgree(moments(hmc[keyOf(arrays)]), moments(gibbs[keyOf(arrays)]), name);
  });
}

Deno.test("whole sweeps by conjugate gradients agree with dense ones at q = 2", async () => {
  const arrays = MODELS["scalar-on-image"];
  const options = { q: 2, chains: 1, warmup: 60, sampler: "gibbs" };
  using sampler = await open(latticeMethod, arrays, options);
  const state = sampler.createState();
  const step = () => sweep(sampler, state, Random.seeded(1), pause);
  await collect(sampler, state, "image", 60, step);
  const dense = await sampleInMemory(arrays, { ...options, draws: 2000 });
  assertAgree(
    moments(await collect(sampler, state, "image", 400, step)),
    moments(dense.image),
    "β",
  );
});

Deno.test("gaps that the dense sampler imputes leave the posterior of what was seen", async () => {
  const whole = MODELS["image-on-scalar"];
  const arrays = {
    ...whole,
    scans: whole.scans.map((scan, i) =>
      scan.map((y, v) => (i === 6 && v > 1) || (i === 0 && v === 2) ? NaN : y)
    ),
  };
  using sampler = await open(denseMethod, arrays, { q: 1, warmup: 0 });
  const [state, random] = [sampler.createState(), Random.seeded(2)];
  await sweep(sampler, state, random, pause);
  // Steps of no length hold the noise's parameters.
  state.errors.noiseWalk.fill(0);
  const draws = await collect(sampler, state, "x1", 2000, async (i) => {
    const updates = sampler.updates(state).filter(({ name }) => /^(component|errors)/.test(name));
    for (const { name, run } of updates) await run(random.for(name).for(i), pause);
  });
  assertAgree(moments(draws, SITES), closedForm(arrays, sampler.draw(state).posterior), "β");
});

Deno.test("predictor images give the same bits when they spill to disk", async () => {
  using dir = scratch();
  const random = Random.seeded(3);
  const scans = Array.from({ length: 70 }, () => random.normals(60));
  scans[4][7] = NaN;
  const arrays = {
    grid: regularGrid([5, 4, 3]),
    scans,
    response: scans.map((x) => x[9] + random.normal()),
  };
  const drawn = [];
  for (const spilled of [0, 50]) {
    const engine = (demand) => {
      const roomy = planMemory(demand, 1);
      const plan = planMemory(demand, 1, roomy.bytes - spilled * roomy.layout.field / 2);
      assert.equal(plan.spilledFields > 0, spilled > 0);
      return { plan, scratchFolder: dir.path("scratch") };
    };
    using sampler = await open(
      latticeMethod,
      arrays,
      { sampler: "hmc", q: 2, warmup: 1, steps: 3 },
      engine,
    );
    const state = sampler.createState();
    drawn.push(
      await collect(sampler, state, "image", 2, () => sweep(sampler, state, random, pause)),
    );
  }
  assert.deepEqual(drawn[1], drawn[0]);
  assert.ok(drawn[0][0].every(Number.isFinite));
});
