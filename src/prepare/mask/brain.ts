/** Finds the brain in one scan of a head, of any common contrast. */
import type { Grid } from "../../math/grid.ts";
import { couldShowHead, Head } from "./head.ts";

/** The brain's voxels, or null if the volume shows no head, nor a brain alone. NaN is unseen. */
export function findBrain(volume: Float32Array, grid: Grid): Uint8Array | null {
  if (!couldShowHead(grid)) return null;
  const head = new Head(grid);
  head.add(volume);
  const found = head.find();
  return found && head.refine(found.brain);
}
