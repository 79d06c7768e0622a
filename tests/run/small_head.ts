/** A head that shows anatomy, and so gets the model for lesions, but fits in a moment. */
import { join } from "node:path";
import { encodeNifti } from "../../src/formats/nifti/writer.ts";
import { coordinates, regularGrid, voxelCount } from "../../src/math/grid.ts";
import { Random } from "../../src/math/random.ts";
import { writeDurably } from "../../src/store/durable.ts";

const SHAPE = [18, 20, 16];
const GRID = regularGrid(SHAPE, [2, 2, 2]);
export const PLACES = Array.from({ length: voxelCount(SHAPE) }, (_, v) => coordinates(v, SHAPE));

const radius = (place) => Math.hypot(...place.map((at, a) => (2 * at + 1) / SHAPE[a] - 1)) / 0.92;
const tissueAt = (r) => r < 0.22 ? 25 : r < 0.75 ? 100 : r < 1 ? 125 : 0;

/** A cube of 27 voxels, or 216 mm³. */
export const LESION = PLACES.map(([x, y, z]) =>
  Math.max(Math.abs(x - 5), Math.abs(y - 12), Math.abs(z - 8)) <= 1
);
export const NOISE = 3;
export const SHORT = { chains: 1, warmup: 10, draws: 20, threads: 1, onWarning: () => {} };

export function headAt(rise, seed) {
  const random = Random.seeded(seed);
  return Float32Array.from(
    PLACES,
    (place, v) => Math.abs(tissueAt(radius(place)) + rise * LESION[v] + NOISE * random.normal()),
  );
}

/** Writes a visit for each rise of the lesion, and a table with these cells. Returns `fit`'s needs. */
export async function writeHead(
  folder,
  rises,
  { column = "time", cells = [...rises.keys()], seed = 1, adjust = (scan, _visit) => scan } = {},
) {
  const rows = [`subject,path,mask,${column}`];
  for (const [visit, rise] of rises.entries()) {
    const scan = adjust(headAt(rise, 10 * seed + visit), visit);
    await writeDurably(join(folder, `visit${visit}.nii.gz`), await encodeNifti(GRID, scan));
    rows.push(`01,visit${visit}.nii.gz,mask.nii.gz,${cells[visit]}`);
  }
  const [table, mask] = ["scans.csv", "mask.nii.gz"].map((name) => join(folder, name));
  const brain = Uint8Array.from(PLACES, (place) => +(radius(place) < 1));
  await writeDurably(mask, await encodeNifti(GRID, brain));
  await writeDurably(table, rows.join("\n") + "\n");
  return { table, options: { ...SHORT, mask } };
}
