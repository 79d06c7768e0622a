import assert from "node:assert/strict";
import { coordinates } from "../../src/math/grid.ts";
import { findSides } from "../../src/results/side.ts";
import { spaceOf } from "../results/fake_draws.ts";

/** From a head's own millimetres to the scanner's: turned by 20°, and 60 mm to the right. */
const [cos, sin] = [Math.cos(0.35), Math.sin(0.35)];
const placed = (x, y, z) => [60 + cos * x - sin * y, sin * x + cos * y, z];
const grid = {
  shape: [50, 50, 36],
  affine: [[-4, 0, 0, 160], [0, 4, 0, -100], [0, 0, 4, -72], [0, 0, 0, 1]],
  spaceCode: 1,
};

function inHead(voxel) {
  const [i, j, k] = coordinates(voxel, grid.shape);
  const [x, y] = [100 - 4 * i, 4 * j - 100];
  return [cos * x + sin * y, cos * y - sin * x, 4 * k - 72];
}

function sidesOf(grid, keep = (_x) => true) {
  const space = spaceOf(grid, (voxel) => {
    const [x, y, z] = inHead(voxel);
    return Math.hypot(x / 66, y / 84, z / 62) < 1 && keep(x);
  });
  const scan = Float32Array.from(space.voxels, (voxel) => {
    const [x, y, z] = inHead(voxel);
    return 100 + 20 * Math.cos(Math.abs(x) / 7 + y / 15) * Math.cos(z / 11);
  });
  return findSides(space, scan);
}

Deno.test("sides are the head's own, however it lies in the scanner", () => {
  const sideOf = sidesOf(grid);
  for (const [y, z] of [[70, 0], [-70, 0], [0, 50]]) {
    assert.deepEqual([-6, 0, 6].map((x) => sideOf(placed(x, y, z))), ["left", "midline", "right"]);
  }
});

Deno.test("no side is given without an orientation, or in one hemisphere", () => {
  assert.equal(sidesOf({ ...grid, spaceCode: 0 }), null);
  assert.equal(sidesOf(grid, (x) => x > 0), null);
});
