import assert from "node:assert/strict";
import { coordinates, regularGrid, type Triple, voxelCount } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { CoarseGrid, STEP } from "../../../src/prepare/mask/coarse.ts";
import { Shapes } from "../../../src/prepare/mask/shapes.ts";

Deno.test("dilation and erosion agree with distances, across the words of a row", () => {
  const shape: Triple = [70, 9, 8];
  const [shapes, random] = [new Shapes(shape), Random.seeded(1)];
  const mask = new Uint8Array(voxelCount(shape)).map(() => Number(random.uniform() < 0.003));
  const seeds = [...mask.keys()].filter((i) => mask[i]).map((i) => coordinates(i, shape));
  const inverse = (flags: Uint8Array) => flags.map((flag) => 1 - flag);
  for (const radius of [2, 3, 5, 11]) {
    const expected = mask.map((_, i) => {
      const [x, y, z] = coordinates(i, shape);
      return +seeds.some(([a, b, c]) =>
        (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 <= (radius / STEP) ** 2
      );
    });
    assert.deepEqual(shapes.dilate(mask, radius), expected);
    assert.deepEqual(shapes.erode(inverse(mask), radius), inverse(expected));
  }
});

Deno.test("a plane comes back from the coarse grid where it was", () => {
  const grid = regularGrid([30, 24, 8], [0.7, 1, 5]);
  const coarse = new CoarseGrid(grid);
  const height = (x: number, y: number, z: number) => 0.7 * x + y + 5 * z;
  const ramp = new Float32Array(voxelCount(grid.shape))
    .map((_, i) => height(...coordinates(i, grid.shape)));
  const flags = coarse.above(coarse.shrink(ramp, NaN), 40);
  ramp.forEach((value, i) => {
    const inner = coordinates(i, grid.shape).every((at, a) => at > 2 && at < grid.shape[a] - 3);
    if (inner && Math.abs(value - 40) > 0.2) assert.equal(flags[i], Number(value > 40));
  });
});
