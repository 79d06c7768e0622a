import assert from "node:assert/strict";
import * as fc from "fast-check";
import { median, quantile, sortedQuantile, Sorter } from "../../src/math/order.ts";

Deno.test("quantiles interpolate, skip NaN and leave their input alone", () => {
  const values = [10, NaN, 1, 4, 2];
  assert.equal(median(values), 3);
  assert.equal(quantile(values, 0.25), 1.75);
  assert.equal(quantile(values, 1), 10);
  assert.deepEqual(values, [10, NaN, 1, 4, 2]);
  assert.equal(median([]), NaN);
  assert.equal(quantile([1, Infinity, Infinity], 0.9), Infinity);
});

Deno.test("quantiles by selection are those of the sorted values, with ties too", () => {
  const value = fc.oneof(fc.double({ min: -9, max: 9, noNaN: true }), fc.nat(3));
  const lists = fc.array(value, { minLength: 1, size: "medium" });
  const agrees = (list: number[], percent: number) =>
    quantile(list, percent / 100) === sortedQuantile(list.toSorted((a, b) => a - b), percent / 100);
  fc.assert(fc.property(lists, fc.nat(100), agrees), { seed: 1, numRuns: 1000 });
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
