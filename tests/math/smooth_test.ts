import assert from "node:assert/strict";
import { coordinates, type Triple, voxelCount } from "../../src/math/grid.ts";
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
