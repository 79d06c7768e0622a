import assert from "node:assert/strict";
import { InputError } from "../../src/errors.ts";
import { voxelSpacing } from "../../src/math/grid.ts";
import { createPhantom } from "../../src/simulate/phantom.ts";

const shape = [36, 44, 36] as const;
const sum = (values: Iterable<number>) => [...values].reduce((total, value) => total + value, 0);

Deno.test("a phantom's visits depend on the seed and not on the order of asking", () => {
  const phantom = createPhantom({ shape, biasField: 0.2, misregistration: 0.5 });
  const second = phantom.visit(1);
  assert.notDeepEqual(phantom.visit(0), second);
  assert.deepEqual(phantom.visit(1), second);
  assert.notDeepEqual(createPhantom({ shape }).slope, createPhantom({ shape, seed: 2 }).slope);
});

Deno.test("without noise, visits differ by the slope times the time", () => {
  const { visit, slope, times, mask, whiteMatter } = createPhantom({ shape, noise: 0 });
  const [first, third] = [visit(0), visit(2)];
  slope.forEach((rate, i) => {
    assert.ok(Math.abs(third[i] - first[i] - rate * times[2]) < 1e-3);
    if (rate !== 0) assert.ok(mask[i] && !whiteMatter[i]);
    if (whiteMatter[i]) assert.ok(Math.abs(first[i] - 100) < 1e-3);
  });
  assert.ok(slope.filter((rate) => rate > 0).length > 30);
  assert.ok(slope.filter((rate) => rate < 0).length > 20);
  assert.ok(createPhantom({ shape, change: false }).slope.every((rate) => rate === 0));
});

Deno.test("the brain fills over 1.7 litres, and more with the scalp", () => {
  const { grid, mask } = createPhantom({ shape });
  const litres = sum(mask) * voxelSpacing(grid).reduce((a, b) => a * b) / 1e6;
  assert.ok(litres > 1.7 && litres < 2.1, `${litres}`);
  assert.ok(sum(createPhantom({ shape, scalpInMask: true }).mask) > 1.3 * sum(mask));
});

Deno.test("the noise has the stated size and a mild correlation", () => {
  const { visit, whiteMatter } = createPhantom({ shape, noise: 5 });
  const noise = visit(0).map((value) => value - 100);
  const pairs = [...whiteMatter.keys()].filter((i) => whiteMatter[i] && whiteMatter[i + 1]);
  const variance = sum(pairs.map((i) => noise[i] ** 2)) / pairs.length;
  const correlation = sum(pairs.map((i) => noise[i] * noise[i + 1])) / pairs.length / variance;
  assert.ok(Math.abs(Math.sqrt(variance) - 5) < 0.25, `${variance}`);
  assert.ok(correlation > 0.15 && correlation < 0.35, `${correlation}`);
});

Deno.test("misregistration moves the head's centre of mass by the stated number of voxels", () => {
  const { visit } = createPhantom({ shape, noise: 0, change: false, misregistration: 0.5 });
  const centre = (volume: Float32Array) =>
    [1, 36, 36 * 44].map((stride, axis) =>
      sum(volume.map((value, i) => value * (Math.floor(i / stride) % shape[axis]))) / sum(volume)
    );
  const [from, to] = [centre(visit(0)), centre(visit(1))];
  assert.ok(Math.abs(Math.hypot(...to.map((at, axis) => at - from[axis])) - 0.5) < 0.05);
});

Deno.test("a phantom refuses shapes and schedules that make no sense", () => {
  assert.throws(() => createPhantom({ shape: [4, 4, 4] }), InputError);
  assert.throws(() => createPhantom({ shape: [9000, 9000, 9000] }), InputError);
  assert.throws(() => createPhantom({ shape, visits: 0 }), InputError);
});
