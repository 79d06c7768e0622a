/** Brings a mask that the user gave, in the first scan's space, onto the grid of the maps. */
import { InputError, type Warn } from "../../errors.ts";
import { align } from "../../formats/alignment.ts";
import { openImage } from "../../formats/image.ts";
import { determinant, largestShift } from "../../math/affine.ts";
import type { Grid } from "../../math/grid.ts";
import { countOf } from "../../math/morphology.ts";
import { resample } from "../../math/resample.ts";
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

  const shares = resample({ grid, values: new Float32Array(flags) }, target, "linear");
  const placed = new Uint8Array(shares.length);
  for (let i = 0; i < placed.length; i++) placed[i] = Number(shares[i] >= 0.5);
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
