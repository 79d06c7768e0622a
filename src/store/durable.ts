/** Changes to files that survive a kill or a power cut: each is whole, or has not happened. */

import { Buffer } from "node:buffer";
import { dirname, resolve } from "node:path";
import { disk, exists, isAbsence } from "./disk.ts";

/** Ends the name of a file or folder that is being written or removed. Readers ignore these. */
export const PARTIAL = ".partial";

/** Syncs in flight at once. The file system serves several with one flush of its journal. */
const SYNCS_AT_ONCE = 16;

/** Runs changes to `path`, so that a failure such as a full disk names it. */
export async function writing<T>(path: string, change: () => T | Promise<T>): Promise<T> {
  try {
    return await change();
  } catch (cause) {
    if (cause instanceof WriteError) throw cause;
    throw new WriteError(path, cause);
  }
}

class WriteError extends Error {
  override readonly name = "WriteError";

  constructor(path: string, cause: unknown) {
    super(
      `Cannot write ${path}: ${cause instanceof Error ? cause.message : cause}.\n` +
        "What was saved before is safe. Check the free space and permissions, then run again.",
      { cause },
    );
  }
}

/** Makes a folder and any missing parents. */
export async function makeFolderDurably(path: string): Promise<void> {
  const folder = resolve(path);
  await writing(path, async () => {
    if (await exists(folder)) return;
    await makeFolderDurably(dirname(folder));
    await disk.makeFolder(folder);
    await disk.sync(dirname(folder));
  });
}

/** Creates or replaces a file and its folders. A failure leaves the old file or the new, whole. */
export async function writeDurably(path: string, content: Uint8Array | string): Promise<void> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  // A fixed name lets the next attempt replace what a killed one left.
  const temporary = path + PARTIAL;
  await makeFolderDurably(dirname(path));
  await writing(path, async () => {
    try {
      await disk.write(temporary, bytes);
      await disk.sync(temporary);
      await renameDurably(temporary, path);
    } catch (error) {
      await discard(temporary);
      throw error;
    }
  });
}

/**
 * Like {@link writeDurably} for many small files, sharing the waits for the device. Files that are
 * already right are left alone. Each file changes at once, but not all of them together.
 */
export async function updateDurably(files: Iterable<[string, Uint8Array]>): Promise<void> {
  const paths: string[] = [];
  try {
    for (const [path, bytes] of files) {
      if (await holds(path, bytes) && !(await exists(path + PARTIAL))) continue;
      paths.push(path);
      await makeFolderDurably(dirname(path));
      await writing(path, () => disk.write(path + PARTIAL, bytes));
    }
    await syncAll(paths.map((path) => path + PARTIAL));
    for (const path of paths) await writing(path, () => disk.rename(path + PARTIAL, path));
    await syncAll(new Set(paths.map((path) => dirname(path))));
  } catch (error) {
    for (const path of paths) await discard(path + PARTIAL);
    throw error;
  }
}

async function holds(path: string, bytes: Uint8Array): Promise<boolean> {
  try {
    return Buffer.compare(await Deno.readFile(path), bytes) === 0;
  } catch (error) {
    if (isAbsence(error)) return false;
    throw error;
  }
}

/** Renames a synced file or folder within its folder. */
export async function renameDurably(from: string, to: string): Promise<void> {
  await writing(to, async () => {
    await disk.rename(from, to);
    await disk.sync(dirname(to));
  });
}

/** Removes a file or folder, if it is there, so that it is never seen half removed. */
export async function removeDurably(path: string): Promise<void> {
  await writing(path, async () => {
    await disk.remove(path + PARTIAL);
    if (!(await exists(path))) return;
    await renameDurably(path, path + PARTIAL);
    await disk.remove(path + PARTIAL);
  });
}

/** Syncs files and folders. Nothing is still in flight when it fails. */
export async function syncAll(paths: Iterable<string>): Promise<void> {
  const waiting = [...paths];
  while (waiting.length > 0) {
    const batch = waiting.splice(0, SYNCS_AT_ONCE);
    const syncs = batch.map((path) => writing(path, () => disk.sync(path)));
    await Promise.allSettled(syncs);
    await Promise.all(syncs);
  }
}

/** Frees the space of a failed write. Its own failure would only hide the first one. */
export async function discard(path: string): Promise<void> {
  await disk.remove(path).catch(() => {});
}
