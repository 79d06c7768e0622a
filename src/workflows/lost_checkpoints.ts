/** A run whose checkpoints were deleted looks like one that has not begun. Its draws tell them apart. */
import { join } from "node:path";
import { InputError, type Warn } from "../errors.ts";
import { readSummary } from "../run/summary.ts";
import { chainsPath } from "../store/draw_ledger.ts";

/**
 * For a folder without a checkpoint. It refuses one that has results. Draws alone get a warning,
 * since a kill just before the first checkpoint leaves those too, and that fit has to go on.
 */
export async function checkForLostDraws(folder: string, warn: Warn): Promise<void> {
  const summarised = (await readSummary(folder))?.draws ?? 0;
  if (summarised > 0) {
    throw new InputError(
      `Cannot go on with ${folder}: it has results of ${summarised} draws a chain, but its ` +
        "checkpoints are gone, so those draws can be neither verified nor added to. Nothing was " +
        "changed. Restore chains.zarr/checkpoints and checkpoint.json, or fit in another folder.",
    );
  }
  const stored = await storedDraws(folder);
  if (stored === 0) return;
  warn(`${folder} has ${stored} draws a chain but no checkpoint, so sampling has to start again.`);
}

function storedDraws(folder: string): Promise<number> {
  return Deno.readTextFile(join(chainsPath(folder), "posterior", "draw", "zarr.json"))
    .then((text) => Number(JSON.parse(text).shape[0])).catch(() => 0);
}
