import assert from "node:assert/strict";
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

Deno.test("only MRI with many large scans gets more draws by default", () => {
  const full = 182 * 218 * 182;
  const draws = [[2, full], [12, full / 8], [12, full]].map((size) => recordOf(...size).draws);
  assert.deepEqual(draws, [200, 200, 400]);
  assert.equal(recordOf(12, full, { noise: "stationary" }).draws, 200);
  assert.equal(recordOf(12, full, { draws: 50 }).draws, 50);
});

Deno.test("an image response is sampled by paths, however small its scans", () => {
  assert.equal(recordOf(4, 100, { noise: "stationary" }).settings.sampler, "hmc");
});
