import assert from "node:assert/strict";
import { regularGrid } from "../../src/math/grid.ts";
import { drawUp } from "../../src/results/lesion_list.ts";

/** The outlines that rows of voxels give to candidates with these voxels. */
function outlines(means, sds, seeds, rows = 1) {
  const voxels = Uint32Array.from(means.keys()), total = 1000;
  const candidates = seeds.map((seed) => (
    {
      members: Uint32Array.from([seed].flat()),
      probability: 0.99,
      steadiness: 1,
      percentChange: 30,
    }
  ));
  const rates = { errors: 100, errorScale: 0.5, lesions: 5 };
  const { listed, under } = drawUp(
    { grid: regularGrid([means.length / rows, rows, 1], [1, 1, 1]), voxels },
    { candidates, rates, regionFdr: 0.2, slopePerPercent: 1 },
    {
      ...{ mean: Float32Array.from(means), sd: Float32Array.from(sds) },
      beyond: voxels.map((v) => means[v] > 3 * sds[v] ? total : total / 2),
      ...{ minEffect: 0, total, typicalEss: total },
    },
    0.05,
  );
  return [listed, under].map((regions) => regions.map(({ members }) => [...members]));
}

Deno.test("an outline follows a tail as far as it keeps a share of the peak, and is sure", () => {
  const means = [30, 10, 50, 100, 60, 30, 20, 25, 30, 25, 20, 20, 30];
  const sds = means.map((_, v) => v === 11 ? 15 : 1);
  assert.deepEqual(outlines(means, sds, [3]), [[[2, 3, 4, 5, 6, 7, 8, 9, 10]], []]);
});

Deno.test("outlines share no voxel, and a candidate that the posterior denies is not listed", () => {
  const means = [0, 100, 60, 40, 80, 40, 0, 0, 1, 0];
  assert.deepEqual(outlines(means, means.map(() => 1), [1, 4, 8]), [[[1, 2, 3], [4, 5]], [[8]]]);
});

Deno.test("a speck that the posterior cuts off is dropped, and a second lobe is not", () => {
  const means = [30, 0, 50, 60, 70, 80, 70, 60, 0, 40, 40, 40];
  assert.deepEqual(
    outlines(means, means.map(() => 1), [[...means.keys()]]),
    [[[2, 3, 4, 5, 6, 7, 9, 10, 11]], []],
  );
});

Deno.test("a speck that hangs by a corner is dropped", () => {
  const means = [[50, 60, 50, 0], [50, 60, 50, 0], [0, 0, 0, 40]].flat();
  assert.deepEqual(outlines(means, means.map(() => 1), [1], 3), [[[0, 1, 2, 4, 5, 6]], []]);
});
