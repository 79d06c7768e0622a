/**
 * Fits real scans with each number of components.
 *
 *     deno run -A bench/patient_fits.ts [--q 1,3,5] [--unweighted] PATIENT_FOLDER...
 *
 * To be quick, voxels are merged in pairs along x and y, and there is one short chain. The z map is
 * scored on the original grid. `--unweighted` sets the noise scale w to 1.
 */
import { basename } from "node:path";
import { parseArgs } from "node:util";
import { coordinates, type Grid, type Space, triple, voxelCount } from "../src/math/grid.ts";
import { scoreMap } from "../src/results/score.ts";
import { sampleInMemory, seriesOf } from "../tests/sampler/in_memory.ts";
import { correct, type Patient, readPatient } from "./patient.ts";

const MERGED = [2, 2, 1];
const CHAIN = { noise: "mri", chains: 1, warmup: 40, draws: 70, steps: 14 } as const;

const { values: flags, positionals: folders } = parseArgs({
  args: Deno.args,
  options: { q: { type: "string", default: "1,3,5" }, unweighted: { type: "boolean" } },
  allowPositionals: true,
});

/** The scans on the coarser grid, and the place there of each of the patient's voxels. */
function merge(
  { space, scans }: Patient,
): { space: Space; scans: Float32Array[]; places: number[] } {
  const shape = triple((axis) => Math.ceil(space.grid.shape[axis] / MERGED[axis]));
  const affine = space.grid.affine.map((row) => row.map((x, axis) => x * (MERGED[axis] ?? 1)));
  const cells = Array.from(space.voxels, (voxel) => {
    const [x, y, z] = coordinates(voxel, space.grid.shape).map((i, a) => Math.floor(i / MERGED[a]));
    return x + shape[0] * (y + shape[1] * z);
  });
  const voxels = Uint32Array.from(new Set(cells)).sort();
  const placeOf = new Map(Array.from(voxels, (cell, place) => [cell, place]));
  const places = cells.map((cell) => placeOf.get(cell)!);
  const average = (scan: Float32Array): Float32Array => {
    const [means, counts] = [new Float32Array(voxels.length), new Uint8Array(voxels.length)];
    places.forEach((place, i) => means[place] += (scan[i] - means[place]) / ++counts[place]);
    return means;
  };
  const grid: Grid = { ...space.grid, shape, affine };
  return { space: { grid, voxels }, scans: scans.map(average), places };
}

function onGrid({ grid, voxels }: Space, masked: Float32Array): Float32Array {
  const volume = new Float32Array(voxelCount(grid.shape));
  voxels.forEach((voxel, i) => volume[voxel] = masked[i]);
  return volume;
}

function zScore(draws: Float64Array): number {
  const mean = draws.reduce((a, b) => a + b) / draws.length;
  return mean / Math.sqrt(draws.reduce((sum, x) => sum + (x - mean) ** 2, 0) / (draws.length - 1));
}

console.log("| Patient | q | Average precision | Best Dice |\n| --- | --- | --- | --- |");
for (const folder of folders) {
  const patient = await readPatient(folder);
  const { space, scans, places } = merge(patient);
  const { images, noiseScale } = await correct({ space, scans });
  const ones = noiseScale.map(() => 1);
  for (const q of flags.q.split(",").map(Number)) {
    const { x1 } = await sampleInMemory({
      grid: space.grid,
      mask: new Uint8Array(onGrid(space, ones)),
      scans: images.map((image) => onGrid(space, image)),
      scalars: [[0, 1]],
      noiseScale: flags.unweighted ? ones : noiseScale,
    }, { ...CHAIN, q });
    const z = ones.map((_, v) => zScore(seriesOf(x1, v, ones.length)[0]));
    const score = scoreMap(patient.space, Float32Array.from(places, (v) => z[v]), patient.truth);
    if (score.kind !== "ranking") throw new Error("The z map has no magnitudes.");
    const figures = [score.averagePrecision, score.bestDice].map((x) => x.toFixed(3));
    console.log(`| ${[basename(folder), q, ...figures].join(" | ")} |`);
  }
}
