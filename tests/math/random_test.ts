import assert from "node:assert/strict";
import { Random, threefry } from "../../src/math/random.ts";

Deno.test("threefry gives the published known answers", () => {
  assert.deepEqual(threefry([0, 0], 0, 0), [0x6b200159, 0x99ba4efe]);
  assert.deepEqual(threefry([0x13198a2e, 0x03707344], 0x243f6a88, 0x85a308d3), [
    0xc4923a9c,
    0x483df7a0,
  ]);
});

Deno.test("a stream depends on its path alone", () => {
  const used = Random.seeded(1);
  used.normals(5);
  assert.equal(used.for("a").for(2).uniform(), Random.seeded(1).for("a").for(2).uniform());
  const firsts = ["a", "b", "ab", "2", 2, 3].map((label) => used.for(label).uniform());
  assert.equal(new Set(firsts).size, firsts.length);
});

Deno.test("gamma draws have the mean and variance of their shape", () => {
  const count = 40_000;
  for (const shape of [0.3, 1, 7.5]) {
    const random = Random.seeded(2).for(String(shape));
    const draws = Array.from({ length: count }, () => random.gamma(shape));
    const mean = draws.reduce((sum, x) => sum + x) / count;
    const variance = draws.reduce((sum, x) => sum + (x - mean) ** 2, 0) / count;
    assert.ok(Math.abs(mean - shape) < 4 * Math.sqrt(shape / count));
    assert.ok(Math.abs(variance / shape - 1) < 4 * Math.sqrt((2 + 6 / shape) / count));
  }
});
