import assert from "node:assert/strict";
import { distanceToZero } from "../../src/math/distance.ts";
import { coordinates, type Triple, voxelCount } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";

Deno.test("distances agree with a search over all zeros, up to the limit", () => {
  const shape: Triple = [13, 9, 6];
  const spacing: Triple = [0.7, 1, 3];
  const random = Random.seeded(1);
  const volume = new Float32Array(voxelCount(shape)).map(() => Number(random.uniform() > 0.01));
  const zeros = [...volume.keys()].filter((i) => !volume[i]).map((i) => coordinates(i, shape));
  distanceToZero(volume, shape, spacing, 5);
  volume.forEach((distance, voxel) => {
    const here = coordinates(voxel, shape);
    const all = zeros.map((zero) =>
      Math.hypot(...zero.map((at, a) => (at - here[a]) * spacing[a]))
    );
    assert.ok(Math.abs(distance - Math.min(5, ...all)) < 1e-5);
  });
  assert.ok(volume.includes(5) && volume.includes(0));
});
