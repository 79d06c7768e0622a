/** Clears the draws past a ledger, so that a resumed run ends with the bytes of an unbroken one. */

import { Buffer } from "node:buffer";
import { join } from "node:path";
import { openCommitted, readAt } from "./checksum.ts";
import { disk, listFolder } from "./disk.ts";
import { chainsPath, DRAW_GROUPS, type DrawArray, SCALAR_CHUNK_DRAWS } from "./draw_ledger.ts";
import { syncAll, writing } from "./durable.ts";

/** Leaves only the first `counts[chain]` draws of each chain. Committed bytes are not touched. */
export async function rollBack(
  runPath: string,
  arrays: readonly DrawArray[],
  counts: readonly number[],
): Promise<void> {
  const cleared: string[] = [];
  for (const array of arrays) {
    for (const [chain, count] of counts.entries()) {
      await removeFrom(join(array.path, "c", `${chain}`), array.bands(count));
      if (count % array.rows === 0) continue;
      for (let column = 0; column < array.columns; column++) {
        const path = array.chunkPath(chain, array.bands(count) - 1, column);
        if (await clearRows(array, path, count % array.rows)) cleared.push(path);
      }
    }
  }
  const shown = Math.ceil(Math.min(...counts) / SCALAR_CHUNK_DRAWS);
  for (const group of DRAW_GROUPS) {
    await removeFrom(join(chainsPath(runPath), group, "draw", "c"), shown);
  }
  await syncAll(cleared);
}

/** Removes the entries of a folder that are numbered `first` or higher. */
async function removeFrom(folder: string, first: number): Promise<void> {
  for (const name of await listFolder(folder)) {
    const path = join(folder, name);
    if (Number.parseInt(name) >= first) await writing(path, () => disk.remove(path));
  }
}

/** Zeroes the rows from `first` on, leaving holes as holes. Returns whether any had a draw. */
async function clearRows(array: DrawArray, path: string, first: number): Promise<boolean> {
  const offset = first * array.rowBytes;
  const piece = new Uint8Array(Math.min(array.chunkBytes - offset, 1 << 16));
  const zeros = new Uint8Array(piece.length);
  using file = openCommitted(path);
  let changed = false;
  for (let at = offset; at < array.chunkBytes; at += piece.length) {
    const bytes = piece.subarray(0, array.chunkBytes - at);
    readAt(file, path, at, bytes);
    if (Buffer.compare(bytes, zeros.subarray(0, bytes.length)) === 0) continue;
    await writing(path, () => disk.writeAt(path, at, bytes.fill(0)));
    changed = true;
  }
  return changed;
}
