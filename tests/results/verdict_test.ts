import assert from "node:assert/strict";
import { summariseScalar } from "../../src/results/scalar.ts";
import { verdict } from "../../src/results/verdict.ts";

const term = (rhat99: number | null, essBulk: number | null) => (
  { rhat99, essBulk, rhatMax: 9, essTail: 1 }
);
const run = { chains: 2, draws: 300 };

Deno.test("a run converges when every term meets both limits", () => {
  assert.ok(verdict([term(1.05, 100)], run).converged);
  for (const bad of [term(1.0501, 500), term(1, 99.9), term(null, null), term(Infinity, 2)]) {
    const { converged, sentences } = verdict([term(1, 500), bad], run);
    assert.ok(!converged);
    assert.ok(Number(sentences.join(" ").match(/pingmap resume RUN --draws (\d+)/)![1]) > 300);
  }
});

Deno.test("the advice fits the shortfall and quotes the folder", () => {
  const text = verdict([term(1.0501, 25)], { ...run, folder: "Ann's run" }).sentences.join(" ");
  assert.ok(text.includes(`resume 'Ann'\\''s run' --draws 1500`), text);
  assert.ok(text.includes("1.051"), text);
});

Deno.test("a scalar's chains are cut to one length, and undefined diagnostics are null", () => {
  assert.deepEqual(summariseScalar([Float64Array.of(0), Float64Array.of(40, 99)]), {
    mean: 20,
    sd: Math.sqrt(800),
    lower: 1,
    upper: 39,
    rhat: null,
    essBulk: null,
    essTail: null,
  });
});
