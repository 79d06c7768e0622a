/**
 * A run's numbered checkpoints, of which the last two are kept.
 *
 * `checkpoint.json` names the latest. It lies outside `chains.zarr`, so that a run whose checkpoints
 * were deleted is not taken for one that never had any.
 */

import { join } from "node:path";
import { DamagedRunError, type Warn } from "../errors.ts";
import {
  type ArraySource,
  Checkpoint,
  formatOf,
  readRecord,
  readVersioned,
  RUN_FORMAT,
  writeCheckpoint,
} from "./checkpoint_group.ts";
import { seal } from "./checksum.ts";
import { mendDimensions } from "./dimensions.ts";
import { disk, exists, listFolder } from "./disk.ts";
import { chainsPath } from "./draw_ledger.ts";
import { PARTIAL, removeDurably, updateDurably, writing } from "./durable.ts";
import { groupMetadata, METADATA } from "./zarr_metadata.ts";

export interface OpenOptions<R> {
  /** Told of each damaged file that was passed over. */
  readonly warn: Warn;
  /** Checks what a record refers to, such as its draws. A DamagedRunError rejects the checkpoint. */
  readonly verify?: (record: R) => void | Promise<void>;
}

/**
 * Saves the next checkpoint, then removes all but the one before it. The caller holds the run's
 * lock, and began with {@link resumeCheckpoint}.
 */
export async function saveCheckpoint(
  runPath: string,
  record: unknown,
  arrays: Readonly<Record<string, ArraySource>> = {},
): Promise<void> {
  const group = await groupMetadata();
  const groups = [chainsPath(runPath), folderPath(runPath)];
  await updateDurably(groups.map((path) => [join(path, METADATA), group]));
  const [previous = 0] = await listNumbers(runPath);
  if (previous > 0 && formatOf(checkpointPath(runPath, previous)) === 1) {
    await mendDimensions(folderPath(runPath));
  }
  await writeCheckpoint(checkpointPath(runPath, previous + 1), record, arrays);
  await settleOn(runPath, previous + 1);
}

/**
 * Opens the latest sound checkpoint to carry on from, and removes any damaged ones after it. The
 * caller holds the run's lock. Returns null only if the run never had a checkpoint; if it had and
 * none is sound, throws DamagedRunError and changes nothing.
 */
export async function resumeCheckpoint<R>(
  runPath: string,
  options: OpenOptions<R>,
): Promise<Checkpoint<R> | null> {
  const found = await findSound(runPath, options.warn, async (path) => {
    const checkpoint = new Checkpoint<R>(path);
    await options.verify?.(checkpoint.record);
    return checkpoint;
  });
  if (found) await settleOn(runPath, found.number);
  return found && found.value;
}

/**
 * The latest sound record, without reading any array. It changes nothing and needs no lock.
 * Returns null and throws as {@link resumeCheckpoint} does.
 */
export async function peekCheckpoint<R>(
  runPath: string,
  options: OpenOptions<R>,
): Promise<R | null> {
  const found = await findSound(runPath, options.warn, async (path) => {
    const record = readRecord(path) as R;
    await options.verify?.(record);
    return record;
  });
  return found && found.value;
}

/** Tries `open` on each checkpoint, newest first. */
async function findSound<T>(
  runPath: string,
  warn: Warn,
  open: (path: string) => Promise<T>,
): Promise<{ number: number; value: T } | null> {
  const faults = new Set<string>();
  const note = (error: unknown): void => {
    if (!(error instanceof DamagedRunError)) throw error;
    faults.add(error.message);
  };
  // The marker is written after its checkpoint, so it is read before them. It may lag by one.
  const marked = await readMarker(runPath).catch(note) ?? 0;
  const numbers = await listNumbers(runPath);
  if (marked > (numbers[0] ?? 0)) faults.add(`${checkpointPath(runPath, marked)} is missing.`);
  for (const number of numbers) {
    const path = checkpointPath(runPath, number);
    try {
      const value = await open(path);
      for (const fault of faults) warn(`${fault} Using the checkpoint ${path}.`);
      return { number, value };
    } catch (error) {
      note(error);
      // A running fit has moved on and removed it, which is no damage.
      if (!(await listNumbers(runPath)).includes(number)) return findSound(runPath, warn, open);
    }
  }
  if (faults.size === 0) return null;
  throw new DamagedRunError(
    `Cannot use ${runPath}: it has no sound checkpoint.\n${[...faults].join("\n")}\n` +
      "Restore the files from a copy, or start again in a new folder.",
  );
}

async function readMarker(runPath: string): Promise<number> {
  const path = markerPath(runPath);
  return await exists(path) ? readVersioned<{ latest: number }>(path).latest : 0;
}

/** Marks a checkpoint as the latest, and keeps only it and the one before it. */
async function settleOn(runPath: string, latest: number): Promise<void> {
  const marker = new TextEncoder().encode(seal({ format: RUN_FORMAT, latest }));
  await updateDurably([[markerPath(runPath), marker]]);
  for (const number of await listNumbers(runPath)) {
    if (number > latest || number < latest - 1) {
      await removeDurably(checkpointPath(runPath, number));
    }
  }
  for (const name of await listFolder(folderPath(runPath))) {
    const path = join(folderPath(runPath), name);
    if (name.endsWith(PARTIAL)) await writing(path, () => disk.remove(path));
  }
}

/** The numbers of the checkpoints that are there, newest first. */
async function listNumbers(runPath: string): Promise<number[]> {
  const names = await listFolder(folderPath(runPath));
  return names.filter((name) => name === numberName(Number(name)) && /^\d+$/.test(name))
    .map(Number).sort((a, b) => b - a);
}

function numberName(number: number): string {
  return `${number}`.padStart(6, "0");
}

function checkpointPath(runPath: string, number: number): string {
  return join(folderPath(runPath), numberName(number));
}

function folderPath(runPath: string): string {
  return join(chainsPath(runPath), "checkpoints");
}

function markerPath(runPath: string): string {
  return join(runPath, "checkpoint.json");
}
