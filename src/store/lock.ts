/**
 * One writer for a run. The lock is the operating system's, on an empty file: it ends with its
 * process however that dies, and is not copied with the folder, so there is never a stale one.
 */

import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../errors.ts";
import { disk, isAbsence } from "./disk.ts";
import { makeFolderDurably, writing } from "./durable.ts";

const LOCK = "lock";
/** Says who took the lock last. It is for messages only. */
const HOLDER = "lock.txt";
const RETRY_MS = 20;
const RETRIES = 500;

/** Held until it is released or disposed of, or the process ends. */
export interface RunLock extends Disposable {
  release(): void;
}

/** Takes a run's lock, making its folder if need be. Throws InputError if another has it. */
export async function lockRun(runPath: string): Promise<RunLock> {
  const path = join(runPath, LOCK);
  await makeFolderDurably(runPath);
  // The file is never removed or replaced: two processes could then lock one file each.
  const file = await writing(path, () => {
    disk.resize(path, 0);
    return Deno.open(path, { read: true, write: true });
  });
  const release = (): void => file[Symbol.dispose]();
  try {
    if (!(await takeLock(file, path))) throw await refusal(runPath);
    const note = join(runPath, HOLDER);
    await writing(note, () => disk.write(note, new TextEncoder().encode(describeProcess())));
  } catch (error) {
    release();
    throw error;
  }
  return { release, [Symbol.dispose]: release };
}

/** Whether a live process is writing a run. It needs no permission to write. */
export async function isLocked(runPath: string): Promise<boolean> {
  const path = join(runPath, LOCK);
  try {
    using file = await Deno.open(path);
    return !tryLock(file, path, "shared");
  } catch (error) {
    if (isAbsence(error)) return false;
    throw error;
  }
}

/** A writer's lock is exclusive and that of `isLocked` shared, so we can wait out only the latter. */
async function takeLock(file: Deno.FsFile, path: string): Promise<boolean> {
  for (let attempt = 0; attempt < RETRIES; attempt++) {
    if (tryLock(file, path, "exclusive")) return true;
    if (!tryLock(file, path, "shared")) return false;
    file.unlockSync();
    // Two starters that kept in step would each be blocked by the other's shared lock.
    await setTimeout(RETRY_MS * (0.5 + Math.random()));
  }
  return false;
}

function tryLock(file: Deno.FsFile, path: string, kind: "exclusive" | "shared"): boolean {
  try {
    return file.tryLockSync(kind === "exclusive");
  } catch (cause) {
    throw new InputError(
      `Cannot lock ${path}: ${cause instanceof Error ? cause.message : cause}.\n` +
        "Keep the run on a file system that supports file locks (flock).",
      { cause },
    );
  }
}

async function refusal(runPath: string): Promise<InputError> {
  // A holder that has only just started is still writing its note.
  await setTimeout(5 * RETRY_MS);
  const note = await Deno.readTextFile(join(runPath, HOLDER)).catch(() => "");
  return new InputError(
    `Cannot write to ${runPath}: it is in use by ${note.trim() || "another process"}.\n` +
      "Wait for that process to end, or stop it. Its lock then clears itself.",
  );
}

function describeProcess(): string {
  // The host's name is not worth a permission prompt.
  const { state } = Deno.permissions.querySync({ name: "sys", kind: "hostname" });
  const host = state === "granted" ? ` on ${hostname()}` : "";
  return `process ${Deno.pid}${host}, since ${new Date().toISOString()}\n`;
}
