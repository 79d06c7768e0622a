/** Checks the values in the user's own files of images that registration has resampled. */
import type { Warn } from "../../errors.ts";
import { openImage } from "../../formats/image.ts";
import { type Affine, compose, invert, mapPoint } from "../../math/affine.ts";
import { coordinates, type Grid } from "../../math/grid.ts";
import { type ImageColumn, wasMoved } from "./columns.ts";
import { checkRange } from "./range.ts";
import { describeSource, Sources } from "./sources.ts";

/** `transforms` take the mask's points to each row's scan, near which its contrasts lie too. */
export async function checkOriginals(
  column: ImageColumn,
  transforms: readonly Affine[],
  mask: { readonly grid: Grid; readonly flags: Uint8Array },
  warn: Warn,
  afterEach: () => void,
): Promise<void> {
  const [nx, ny] = mask.grid.shape;
  const moved = column.images.map((image, row) => wasMoved(column, row) ? image : null);
  for (const [path, rows] of Map.groupBy(moved.keys(), (row) => moved[row]?.path)) {
    if (path === undefined) continue;
    const images = rows.map((row) => moved[row]!);
    const { dtype, grid: { shape, affine } } = await openImage(path);
    const sources = await Sources.open(images, false, () => {});
    for await (const { index, values } of sources.each(images)) {
      const toMask = compose(invert(compose(transforms[rows[index]], mask.grid.affine)), affine);
      const isAnalysed = (voxel: number): boolean => {
        const place = mapPoint(toMask, coordinates(voxel, shape)).map(Math.round);
        return place.every((at, axis) => at >= 0 && at < mask.grid.shape[axis]) &&
          mask.flags[place[0] + nx * (place[1] + ny * place[2])] === 1;
      };
      checkRange({ name: describeSource(images[index]), dtype, shape, values, isAnalysed }, warn);
      afterEach();
    }
  }
}
