/** What can be checked of an import before any scan is read. */
import { isDeepStrictEqual } from "node:util";
import { InputError, type Warn } from "../../errors.ts";
import { openImage } from "../../formats/image.ts";
import { determinant } from "../../math/affine.ts";
import { type Space, voxelCount } from "../../math/grid.ts";
import { indicesOf } from "../../math/morphology.ts";
import type { Study } from "../../study/study.ts";
import { checkGrids } from "../register/plan.ts";
import { placeMask } from "./place_mask.ts";
import type { ImportOptions } from "./store.ts";

/** In cubic millimetres. A mask that is larger holds more than a brain, and may be trimmed. */
const LARGEST_BRAIN = 2.3e6;

/** The voxels that a fit will analyse, as far as headers and a given mask tell. */
export interface Foreseen extends Space {
  /** Whether a mask is yet to be found, trimmed or resampled, so that there may be far fewer. */
  readonly upperBound: boolean;
}

/**
 * Checks the options, and every image's header and grid, reading no volume but the masks. Returns
 * the mask's voxels, or all of the grid if there is no mask yet.
 */
export async function checkScans(
  study: Study,
  options: ImportOptions,
  warn: Warn,
): Promise<Foreseen> {
  requirePairedOptions(options);
  const { mask, whiteMatter, trustGrid, keepMask = true } = options;
  const [grid, first] = [await checkGrids(study, options), study.rows[0].path];
  if (whiteMatter !== undefined) await placeMask(whiteMatter, first, grid, trustGrid, warn);
  if (mask === undefined) {
    const voxels = new Uint32Array(voxelCount(grid.shape)).map((_, voxel) => voxel);
    return { grid, voxels, upperBound: true };
  }
  const voxels = indicesOf((await placeMask(mask, first, grid, trustGrid, warn)).flags);
  const large = voxels.length * Math.abs(determinant(grid.affine)) > LARGEST_BRAIN;
  const moved = !isDeepStrictEqual(grid, (await openImage(first)).grid);
  return { grid, voxels, upperBound: moved || (large && !keepMask) };
}

export function requirePairedOptions({ normalise, whiteMatter }: ImportOptions): void {
  if ((normalise === "white-matter") === (whiteMatter !== undefined)) return;
  throw new InputError(
    "White-matter normalisation and a white-matter mask go together. Give both or neither.",
  );
}
