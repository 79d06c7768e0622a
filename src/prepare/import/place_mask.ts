/** Brings a mask that the user gave, in the first scan's space, onto the grid of the maps. */
import { inverse, Matrix } from "ml-matrix";
import { InputError, type Warn } from "../../errors.ts";
import { align } from "../../formats/alignment.ts";
import { openImage } from "../../formats/image.ts";
import { determinant, largestShift } from "../../math/affine.ts";
import { type Grid, triple, voxelCount } from "../../math/grid.ts";
import { countOf } from "../../math/morphology.ts";
import { type Mask, readMask } from "./mask_image.ts";
import { Sources } from "./sources.ts";

/** A mask of which less than this share is in view belongs to another space. */
const IN_VIEW = 0.25;

/** Reads the mask at `path` onto `target`, which shares world coordinates with the scan `first`. */
export async function placeMask(
  path: string,
  first: string,
  target: Grid,
  trustGrid: boolean,
  warn: Warn,
): Promise<Mask> {
  const [image, scan] = [await openImage(path, warn), await openImage(first)];
  let matches = true;
  try {
    align(image, scan, trustGrid, warn);
  } catch (error) {
    // Without orientations, nothing says where one grid lies in another.
    if (!(error instanceof InputError && image.grid.spaceCode && scan.grid.spaceCode)) throw error;
    matches = false;
  }
  const own = { path, volume: null };
  const lead = matches ? [{ path: first, volume: 0 }] : [];
  const sources = await Sources.open([...lead, own], trustGrid, () => {});
  const { flags, source } = await readMask(sources, path);
  const { grid } = sources;
  const same = grid.shape.every((size, axis) => size === target.shape[axis]) &&
    largestShift(grid.affine, target.affine, grid.shape) === 0;
  if (same) return { flags, source };

  const placed = resampleFlags(flags, grid, target);
  const size = (mask: Uint8Array, { affine }: Grid): number =>
    countOf(mask) * Math.abs(determinant(affine));
  const share = size(placed, target) / size(flags, grid);
  if (share < IN_VIEW) {
    throw new InputError(
      `Cannot use ${path}: its grid is not that of ${first}, and by their affines only ` +
        `${Math.round(100 * share)}% of the mask lies in view. Give a mask in that scan's space.`,
    );
  }
  if (!matches) {
    warn(
      `${path} is not on the grid of ${first}, and was resampled by their affines. ` +
        "Check the mask in the report.",
    );
  }
  return { flags: placed, source: `${source}, resampled` };
}

/** Flags the target's voxels where the mask, interpolated linearly, is a half or more. */
function resampleFlags(flags: Uint8Array, from: Grid, to: Grid): Uint8Array {
  const [source, target] = [from, to].map(({ affine }) => new Matrix(affine.map((r) => [...r])));
  const [a, b, c] = inverse(source, true).mmul(target).to2DArray();
  const [[nx, ny, nz], [mx, my, mz]] = [from.shape, to.shape];
  const [lastX, lastY, lastZ] = triple((axis) => from.shape[axis] - 1);
  const placed = new Uint8Array(voxelCount(to.shape));
  for (let k = 0, voxel = 0; k < mz; k++) {
    for (let j = 0; j < my; j++) {
      for (let i = 0; i < mx; i++, voxel++) {
        const x = a[0] * i + a[1] * j + a[2] * k + a[3];
        const y = b[0] * i + b[1] * j + b[2] * k + b[3];
        const z = c[0] * i + c[1] * j + c[2] * k + c[3];
        if (Math.min(x, y, z) < -0.5 || Math.max(x - nx, y - ny, z - nz) > -0.5) continue;
        let share = 0;
        for (let corner = 0; corner < 8; corner++) {
          const u = Math.floor(x) + (corner & 1);
          const v = Math.floor(y) + (corner >> 1 & 1);
          const w = Math.floor(z) + (corner >> 2);
          if (!flags[clamp(u, lastX) + nx * (clamp(v, lastY) + ny * clamp(w, lastZ))]) continue;
          share += (1 - Math.abs(x - u)) * (1 - Math.abs(y - v)) * (1 - Math.abs(z - w));
        }
        if (share >= 0.5) placed[voxel] = 1;
      }
    }
  }
  return placed;
}

function clamp(index: number, last: number): number {
  return Math.max(0, Math.min(last, index));
}
