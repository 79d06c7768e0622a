/** Coarse phantoms of whole heads, and a way to register any of their scans. */
import { encodeNifti } from "../../../src/formats/nifti/writer.ts";
import { compose, mapPoint, rmsDistance } from "../../../src/math/affine.ts";
import { coordinates } from "../../../src/math/grid.ts";
import { REGISTER } from "../../../src/prepare/register/stage.ts";
import { createRawPhantom } from "../../../src/simulate/phantom_raw.ts";
import { readStudy } from "../../../src/study/study.ts";

/** Voxels of 4 mm. */
export const SHAPE = [46, 54, 46];

/** Three visits, 100 mm and 30° apart, with other voxel sizes. The third is sagittal. */
export const HEAD = createRawPhantom({
  shape: SHAPE,
  visits: 3,
  tilt: 30,
  offset: 100,
  sagittal: [2],
});
export const VISITS = [0, 1, 2].map(HEAD.visit);

const BRAIN = [...HEAD.mask.keys()]
  .filter((voxel) => HEAD.mask[voxel])
  .map((voxel) => mapPoint(HEAD.grid.affine, coordinates(voxel, HEAD.grid.shape)));

/** The root mean square over the brain, in millimetres. */
export const distance = (first, second) => rmsDistance(first, second, BRAIN);

/** The same voxels, which the header puts elsewhere. */
export function relocated({ grid, values }, transform) {
  return { grid: { ...grid, affine: compose(transform, grid.affine) }, values };
}

/** Like T2: the darker a tissue was, the brighter it is. Air and bone stay dark. */
export function recoloured({ grid, values }) {
  return { grid, values: values.map((value) => value < 25 ? 6 * value : 175 - value) };
}

/** Writes `path-N.nii.gz`, a further column for each contrast, and their table. */
export async function writeTable(dir, scans, contrasts = {}) {
  const columns = Object.entries({ path: scans, ...contrasts });
  const lines = [[...columns.map(([name]) => name), "time"]];
  for (const row of scans.keys()) {
    const cells = [];
    for (const [name, { [row]: image }] of columns) {
      const file = `${name}-${row + 1}.nii.gz`;
      cells.push(image ? dir.write(file, await encodeNifti(image.grid, image.values)) : "");
    }
    lines.push([...cells, row]);
  }
  return dir.write("scans.csv", lines.join("\n"));
}

/** Runs the stage into the folder `out`. `told` has the warnings that were passed on. */
export async function register(dir, table, settings = {}) {
  const { out = "aligned", register = "auto", contrasts, ...hooks } = settings;
  const study = await readStudy(table, { contrasts }, () => {});
  const input = { study, options: { register, trustGrid: false, normalise: "median" } };
  const told = [];
  await REGISTER.make(input, dir.path(out), {
    warn: (message) => told.push(message),
    threads: 1,
    memory: Infinity,
    progress() {},
    reserve() {},
    ...hooks,
  });
  return { ...await REGISTER.open(input, dir.path(out)), told };
}
