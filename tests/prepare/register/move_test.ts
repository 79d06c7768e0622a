import assert from "node:assert/strict";
import { compose, IDENTITY, mapPoint, rotation, translation } from "../../../src/math/affine.ts";
import { coordinates, regularGrid, voxelCount } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { placed } from "../../../src/prepare/register/common_grid.ts";
import { matchingFilters } from "../../../src/prepare/register/filters.ts";
import { moveScan } from "../../../src/prepare/register/move.ts";

const GRID = regularGrid([36, 36, 36], [1, 1, 1]);
const TURNED = compose(translation([0.4, 0.3, 0.2]), rotation([0.05, 0.06, -0.04]));
const INNER = Array.from({ length: voxelCount(GRID.shape) }, (_, voxel) => voxel)
  .filter((voxel) => coordinates(voxel, GRID.shape).every((index) => index >= 7 && index < 29));

function draw(grid, value) {
  const length = voxelCount(grid.shape);
  const at = (_, voxel) => value(...mapPoint(grid.affine, coordinates(voxel, grid.shape)));
  return { grid, values: Float32Array.from({ length }, at) };
}

function moveAll(scans, transforms) {
  const filters = matchingFilters(scans.map(({ grid }, n) => placed(grid, transforms[n])), GRID);
  return Promise.all(scans.map((scan, n) => {
    const move = { grid: GRID, transform: transforms[n], filter: filters[n], keepZeros: false };
    return moveScan(scan, move, async () => {});
  }));
}

const rms = (values) => Math.hypot(...INNER.map((voxel) => values[voxel])) / INNER.length ** 0.5;

Deno.test("a scan on the grid's points loses as much noise as one between them", async () => {
  const random = Random.seeded(1);
  const scans = [0, 1].map(() => draw(GRID, () => random.normal()));
  const [still, turned] = (await moveAll(scans, [IDENTITY, TURNED])).map(rms);
  assert.ok(turned < 0.8, `interpolation kept ${turned}`);
  assert.ok(Math.abs(still / turned - 1) < 0.05, `${still} against ${turned}`);
});

Deno.test("thin slices are made as blurred as the other visit's thick ones", async () => {
  const frequency = 2 * Math.PI / 12;
  const scans = [1, 3].map((width) => {
    // A slice holds the mean of the wave through its width.
    const kept = Math.sin(frequency * width / 2) / (frequency * width / 2);
    const grid = regularGrid([36, 36, 36 / width + 1], [1, 1, width]);
    return draw(grid, (_x, _y, z) => kept * Math.sin(frequency * z + 1));
  });
  const [thin, thick] = (await moveAll(scans, [IDENTITY, IDENTITY])).map(rms);
  // Unfiltered, they would differ by a sixth.
  assert.ok(Math.abs(thin / thick - 1) < 0.08, `${thin} against ${thick}`);
});

Deno.test("padding stays zero and dims nothing, and what is out of view is NaN", async () => {
  const middle = mapPoint(GRID.affine, [18, 18, 18])[0];
  const scans = [0, 1].map(() => draw(GRID, (x) => x < middle ? 0 : 100));
  const [, moved] = await moveAll(scans, [IDENTITY, TURNED]);
  assert.deepEqual([...new Set(moved.map(Math.round))].sort(), [0, 100, NaN]);
});
