import { type Grid, type Space, voxelCount } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import type { DrawSource } from "../../src/store/draw_source.ts";

export function spaceOf(grid: Grid, inside = (_index: number) => true): Space {
  const all = Uint32Array.from({ length: voxelCount(grid.shape) }, (_, index) => index);
  return { grid, voxels: all.filter(inside) };
}

/** Stationary AR(1) chains around `centre`, independent between voxels, under any name. */
export function fakeDraws(
  centre: ArrayLike<number>,
  { chains = 2, draws = 100, sd = 1, rho = 0, seed = 1 } = {},
): DrawSource & { values: Float32Array } {
  const random = Random.seeded(seed);
  const voxels = centre.length;
  const values = new Float32Array(chains * draws * voxels);
  for (let voxel = 0; voxel < voxels; voxel++) {
    for (let row = 0, x = 0; row < chains * draws; row++) {
      const kept = row % draws === 0 ? 0 : rho;
      x = kept * x + Math.sqrt(1 - kept ** 2) * random.normal();
      values[row * voxels + voxel] = centre[voxel] + sd * x;
    }
  }
  const part = (row: number, start: number, count: number) =>
    values.subarray(row * voxels + start, row * voxels + start + count);
  return {
    chains,
    draws,
    values,
    readBlock(_name, start, count, into) {
      for (let row = 0; row < chains * draws; row++) into.set(part(row, start, count), row * count);
      return Promise.resolve();
    },
    readDraw: (_name, chain, draw, into) =>
      Promise.resolve(into.set(part(chain * draws + draw, 0, voxels))),
    readScalar: (_group, name) =>
      Promise.resolve(
        Array.from({ length: chains }, (_, c) => random.for(name).for(c).normals(draws)),
      ),
  };
}
