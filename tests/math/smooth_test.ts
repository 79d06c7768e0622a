import assert from "node:assert/strict";
import { coordinates, type Triple, triple, voxelCount } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { smooth } from "../../src/math/smooth.ts";

Deno.test("smoothing turns an impulse into the Gaussian density, with a width for each axis", () => {
  const shape: Triple = [15, 21, 9];
  const sigma: Triple = [1.5, 2, 1];
  const centre = [2, 10, 7];
  const volume = new Float32Array(voxelCount(shape));
  volume[2 + 15 * (10 + 21 * 7)] = 1;
  smooth(volume, shape, sigma);
  const peak = 1 / (2 * Math.PI) ** 1.5 / 3;
  volume.forEach((value, voxel) => {
    const z = coordinates(voxel, shape).map((at, axis) => (at - centre[axis]) / sigma[axis]);
    const density = peak * Math.exp(-0.5 * Math.hypot(...z) ** 2);
    assert.ok(Math.abs(value - density) < 0.005 * peak, `voxel ${voxel}`);
  });
});

Deno.test("smoothing leaves flat axes and zero widths alone", () => {
  const volume = Float32Array.of(1, 2, 3, 4);
  smooth(volume, [4, 1, 1], [0, 3, 3]);
  assert.deepEqual([...volume], [1, 2, 3, 4]);
});

Deno.test("smoothing is the plain sum, for any shape, kernel and stretch of zeros", () => {
  const shapes: Triple[] = [[1, 3, 1], [7, 1, 5], [23, 19, 6], [350, 3, 2], [9, 2001, 1]];
  for (const [seed, shape] of shapes.entries()) {
    const random = Random.seeded(seed);
    const values = new Float32Array(voxelCount(shape))
      .map((_, i) => (i + 20) % 97 < 60 ? random.normal() : 0);
    for (let axis = 0, stride = 1; axis < 3; stride *= shape[axis++]) {
      if (shape[axis] === 1) continue;
      const offsets = Array.from({ length: 13 }, (_, k) => k - 6);
      const total = offsets.reduce((sum, k) => sum + Math.exp(-k * k / 8), 0);
      const volume = values.slice();
      smooth(volume, shape, triple((a) => a === axis ? 2 : 0));
      volume.forEach((value, i) => {
        const at = coordinates(i, shape)[axis];
        const sum = offsets.filter((k) => at + k >= 0 && at + k < shape[axis])
          .reduce((sum, k) => sum + Math.exp(-k * k / 8) * values[i + k * stride], 0);
        assert.ok(Math.abs(value - sum / total) < 1e-6);
      });
    }
  }
});
