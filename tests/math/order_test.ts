import assert from "node:assert/strict";
import * as fc from "fast-check";
import { median, quantile, Sorter } from "../../src/math/order.ts";

Deno.test("quantiles interpolate, skip NaN and leave their input alone", () => {
  const values = [10, NaN, 1, 4, 2];
  assert.equal(median(values), 3);
  assert.equal(quantile(values, 0.25), 1.75);
  assert.equal(quantile(values, 1), 10);
  assert.deepEqual(values, [10, NaN, 1, 4, 2]);
  assert.equal(median([]), NaN);
  assert.equal(quantile([1, Infinity, Infinity], 0.9), Infinity);
});

Deno.test("the sorter agrees with a comparison sort, and its order is a permutation", () => {
  const value = fc.oneof(fc.double({ noNaN: true }), fc.integer({ min: -3, max: 3 }));
  const sortsLike = (list: number[]) => {
    const sorter = new Sorter(list.length);
    sorter.sort(Float64Array.from(list).reverse());
    sorter.sort(Float64Array.from(list));
    const expected = Float64Array.from(list).sort();
    assert.ok(expected.every((x, i) => x === sorter.sorted[i] && x === list[sorter.order[i]]));
    assert.equal(new Set(sorter.order).size, list.length);
  };
  fc.assert(fc.property(fc.array(value, { minLength: 1, size: "medium" }), sortsLike), { seed: 1 });
});
