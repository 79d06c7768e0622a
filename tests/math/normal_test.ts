import assert from "node:assert/strict";
import { normalQuantile } from "../../src/math/normal.ts";

Deno.test("normal quantiles match SciPy's from the far tail to the centre", () => {
  const expected = [
    [1e-100, -21.273453560965322],
    [1e-09, -5.9978070150076865],
    [0.006, -2.5121443279304616],
    [0.007, -2.457263390205437],
    [0.3, -0.5244005127080409],
    [0.5, 0.0],
    [0.5001, 0.0002506628300880075],
    [0.975, 1.959963984540054],
  ];
  for (const [p, x] of expected) assert.ok(Math.abs(normalQuantile(p) - x) < 1e-11, `p = ${p}`);
  for (const p of [0, 1, Infinity, NaN]) assert.throws(() => normalQuantile(p), RangeError);
});
