import assert from "node:assert/strict";
import { Engine } from "../../src/engine/engine.ts";
import { planMemory } from "../../src/engine/memory_plan.ts";
import { threefry } from "../../src/math/random.ts";
import { Frequencies } from "../../src/model/frequencies.ts";
import { choosePriors } from "../../src/model/hyperpriors.ts";
import { PingPrior } from "../../src/model/ping_prior.ts";
import { latticePoints, quasiMatern, readImage } from "../sampler/small_problem.ts";

const start = (shape) =>
  Engine.start(planMemory({ shape, fields: 1, tables: 4, temporaries: 0 }, 1));

Deno.test("white noise is Box and Muller's map of Threefry, voxel by voxel", async () => {
  const [shape, key] = [[14, 20, 3], [0xdeadbeef, 7]];
  using engine = await start(shape);
  const field = engine.field();
  engine.planes((pass) => pass.whiteNoise(field, key));
  const values = readImage(engine, field);
  latticePoints(shape).forEach(([x, y, z], v) => {
    const [first, second] = threefry(key, 4 * (2 * y + (x >> 3)) + (x & 3), z);
    const uniform = (bits) => ((bits >>> 1) + 0.5) / 2 ** 31;
    const radius = (second & 1 ? -1 : 1) * Math.sqrt(-2 * Math.log(uniform(first)));
    const angle = Math.PI * (uniform(second) - 0.5);
    assert.ok(Math.abs(values[v] - radius * (x & 4 ? Math.sin(angle) : Math.cos(angle))) < 1e-5);
  });
});

Deno.test("the prior's amplitude is the root of the paper's spectrum, scaled to σ^(2/q)", async () => {
  const [shape, spacing] = [[10, 9, 6], [0.7, 1, 3]];
  using engine = await start(shape);
  const hyperpriors = choosePriors("vague", 1, 1).coefficient;
  const prior = new PingPrior(engine, new Frequencies(shape, spacing), [3], hyperpriors);
  for (const [scale, range, smoothness] of [[1, 5, 0.5], [0.01, 0.05, 20], [8, 300, 0.02]]) {
    prior.tabulate([[scale, range, smoothness].map(Math.log)]);
    const spectrum = quasiMatern(shape, spacing, { sd: Math.cbrt(scale), range, smoothness });
    latticePoints(shape).forEach(([kx, ky, kz], i) => {
      if (kx > 5 || ky > 4 || kz > 3) return;
      const amplitude = prior.terms[0].amplitude.values[(kx * 4 + kz) * 8 + ky];
      assert.ok(Math.abs(amplitude / Math.sqrt(spectrum[i]) - 1) < 1e-5, `${[range, kx, ky, kz]}`);
    });
  }
});
