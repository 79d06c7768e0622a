import assert from "node:assert/strict";
import { Random } from "../../../src/math/random.ts";
import { DiffuseSlope, findSure, measureChange } from "../../../src/prepare/look/change.ts";
import { dateChange } from "../../../src/prepare/look/history.ts";
import { Visits } from "../../../src/prepare/look/visits.ts";
import { coordinates, regularGrid } from "../../../src/math/grid.ts";
import { centredGrid } from "../../../src/simulate/phantom.ts";
import { noPause } from "./planted.ts";

const mean = (values) => values.reduce((a, b) => a + b) / values.length;

Deno.test("the trend and the best step are those of least squares, in any order of rows", async () => {
  const times = [3, 0, 1, 7, 4], voxels = Uint32Array.from(Array(1000).keys());
  const random = Random.seeded(1);
  const scans = times.map((_, row) => random.for(row).normals(1000).map((x) => 100 + 5 * x));
  const visits = await Visits.open({
    ...{ space: { grid: centredGrid([10, 10, 10]), voxels }, zero: 0, times, predictor: times },
    read: (row, into) => Promise.resolve(into.set(scans[row])),
    deviations: times.map(() => 1),
  }, noPause);
  const { trend, best } = await measureChange(visits, 0);
  const order = [...times.keys()].sort((a, b) => times[a] - times[b]);
  const centred = order.map((row) => times[row] - mean(times));
  for (const i of voxels) {
    const y = order.map((row) => scans[row][i] / visits.level[i]);
    const slope = centred.reduce((sum, t, k) => sum + t * y[k], 0) / Math.hypot(...centred);
    const stretch = (first, end) => {
      const [inside, rest] = [y.slice(first, end), y.filter((_, k) => k < first || k >= end)];
      return Math.abs(mean(inside) - mean(rest)) / Math.sqrt(1 / inside.length + 1 / rest.length);
    };
    const steps = [1, 2, 3, 4].map((first) => stretch(first, 5));
    const all = [1, 2, 3].flatMap((first) =>
      [4, 3, 2].filter((end) => end > first).map((end) => stretch(first, end))
    );
    assert.ok(Math.abs(trend[i] - slope) < 1e-5);
    assert.ok(Math.abs(best[i]) > Math.max(Math.abs(slope), ...steps) - 1e-5);
    assert.ok(Math.abs(best[i]) < Math.max(Math.abs(slope), ...steps, ...all) + 1e-5);
  }
});

Deno.test("a diffuse change is set aside, and a lesion in it keeps its height and casts no shadow", async () => {
  const shape = [60, 60, 60], voxels = Uint32Array.from(Array(60 ** 3).keys());
  const places = Array.from(voxels, (v) => coordinates(v, shape));
  const radii = places.map(([x, y, z]) => 2 * Math.hypot(x - 20, y - 30, z - 30));
  const times = Array.from({ length: 12 }, (_, k) => k);
  const last = (v) => 3 * Math.sin(Math.PI * places[v][0] / 40) + (radii[v] < 8 ? 25 : 0);
  const visits = await Visits.open({
    space: { grid: regularGrid(shape, [2, 2, 2]), voxels },
    ...{ zero: 0, times, predictor: times, deviations: times.map(() => 1) },
    read: (row, into) =>
      Promise.resolve(into.set(
        Random.seeded(row).normals(voxels.length).map((x, v) => 100 + 2 * x + (row > 10) * last(v)),
      )),
  }, noPause);
  const surround = { window: 6, sure: await findSure(visits, 1.6) },
    slopes = new DiffuseSlope(visits);
  const { trend, best } = await measureChange(visits, 1.6, surround, slopes.add);
  const diffuse = slopes.finish(surround);
  const within = (map, from, to) => mean(map.filter((_, v) => radii[v] >= from && radii[v] < to));
  // A rise of 1% in the last of twelve visits has these contrasts, and this slope.
  const [step, along, slope] = [Math.sqrt(11 / 12), 5.5 / Math.sqrt(143), 5.5 / 143].map((x) =>
    x / 100
  );
  const found = [
    within(best, 0, 4) / step,
    within(trend, 13, 17) / along,
    within(diffuse, 13, 17) / slope,
  ];
  [25, 0, 2.8].forEach((value, k) =>
    assert.ok(Math.abs(found[k] - value) < 0.4 + 0.04 * value, `${found}`)
  );
  assert.ok(Math.abs(within(best, 13, 17)) < step / 2);
});

Deno.test("a step, a ramp and a passing change are dated", () => {
  const date = (course, sign = 1, weights = course.map(() => 1)) => {
    const { onset, end } = dateChange(course, weights, sign, 50);
    return [onset, end];
  };
  assert.deepEqual(date([0, 0, 0, 1, 1]), [3, null]);
  assert.deepEqual(date([0, 0.15, 0.15, 1, 1]), [3, null]);
  assert.deepEqual(date([0, 1, 2, 3, 4]), [1, null]);
  assert.deepEqual(date([0, 0, 1, 2, 3, 4]), [2, null]);
  assert.deepEqual(date([5, 5, 2, 2, 5], -1), [2, 4]);
  assert.deepEqual(date([0, NaN, 1, 1], 1, [1, 0, 1, 1]), [2, null]);
});
