import assert from "node:assert/strict";
import { withPathLengths } from "../../src/run/settings.ts";
import { createRecord } from "../../src/workflows/preflight.ts";

function recordOf(visits, imageVoxels, options = {}) {
  const study = {
    rows: Array.from({ length: visits }, () => ({})),
    terms: [{ kind: "scalar" }],
    response: null,
    longitudinal: true,
    imageVoxels,
  };
  return createRecord("", study, [], options);
}

Deno.test("a run goes on until it converges, unless its draws are given", () => {
  const { draws, mostDraws, settings } = recordOf(12, 1000);
  assert.equal(settings.sampler, "local");
  assert.ok(mostDraws > draws);
  const fixed = recordOf(12, 1000, { draws: 50 });
  assert.deepEqual([fixed.draws, fixed.mostDraws], [50, undefined]);
});

Deno.test("what the model for lesions has no part for goes to the lattice, or is refused", () => {
  assert.equal(recordOf(4, 1000, { basis: 3 }).settings.sampler, "hmc");
  assert.throws(
    () => recordOf(4, 1000, { sampler: "local", noise: "stationary" }),
    /--sampler local/,
  );
});

Deno.test("scans with no anatomy get the lengths of paths, but for those that were given", () => {
  const { settings, named } = recordOf(4, 1000, { warmup: 7 });
  const { warmup, steps } = withPathLengths(settings, named);
  assert.deepEqual([settings.steps < 40, warmup, steps], [true, 7, 40]);
});

Deno.test("an image response is sampled by paths, however small its scans", () => {
  assert.equal(recordOf(4, 100, { noise: "stationary" }).settings.sampler, "hmc");
});
