/** Ways to break a run folder: failing writes, and damage to files already written. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { DamagedRunError } from "../../src/errors.ts";
import { disk } from "../../src/store/disk.ts";

/** A temporary folder with an awkward name, removed at the end of a `using` block. */
export function scratch() {
  const path = Deno.makeTempDirSync({ prefix: "pingmap #%41 " });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

/** Every file under a folder, by relative path. */
export function snapshot(folder: string, prefix = ""): Map<string, Uint8Array> {
  const files = new Map<string, Uint8Array>();
  for (const name of [...Deno.readDirSync(folder)].map((entry) => entry.name).sort()) {
    const path = join(folder, name);
    if (Deno.statSync(path).isFile) files.set(prefix + name, Deno.readFileSync(path));
    else for (const [key, bytes] of snapshot(path, `${prefix}${name}/`)) files.set(key, bytes);
  }
  return files;
}

type Change = keyof typeof disk;

/** Runs `work` with `before` called ahead of each change to the disk. Syncs are not carried out. */
export async function watchingDisk<T>(
  // deno-lint-ignore no-explicit-any
  before: (change: Change, args: any[], real: typeof disk) => void,
  work: () => Promise<T>,
): Promise<T> {
  const real = { ...disk };
  for (const change of Object.keys(real) as Change[]) {
    const act = (...args: unknown[]) => {
      before(change, args, real);
      if (change !== "sync") return Reflect.apply(real[change], disk, args);
    };
    const blocks = change === "writeAt" || change === "resize";
    Object.assign(disk, { [change]: blocks ? act : (...a: unknown[]) => Promise.try(act, ...a) });
  }
  try {
    return await work();
  } finally {
    Object.assign(disk, real);
  }
}

/**
 * Runs `work` with change number `at` failing, a write stopping halfway. With `killed`, all later
 * changes fail too, so nothing is cleaned up. Returns false if `work` made fewer changes than that.
 */
export async function failingAt(at: number, killed: boolean, work: () => Promise<unknown>) {
  let count = 0;
  try {
    await watchingDisk((change, args, real) => {
      const index = count++;
      if (index < at || (index > at && !killed)) return;
      const half = (bytes: Uint8Array) => bytes.subarray(0, bytes.length >> 1);
      if (index === at && change === "write") Deno.writeFileSync(args[0], half(args[1]));
      if (index === at && change === "writeAt") real.writeAt(args[0], args[1], half(args[2]));
      throw new Error("No space left on device (injected)");
    }, work);
  } catch (error) {
    assert.match(String(error), /Cannot write .*injected/);
    return true;
  }
  assert.ok(count <= at, `the failure of change ${at} went unreported`);
  return false;
}

/** The kinds of damage that have to be noticed. */
export const DAMAGE: Record<string, (path: string) => void> = {
  missing: (path) => Deno.removeSync(path),
  emptied: (path) => Deno.truncateSync(path, 0),
  cut: (path) => Deno.truncateSync(path, Deno.statSync(path).size - 1),
  flipped(path) {
    const bytes = Deno.readFileSync(path);
    bytes[Math.min(bytes.length - 1, 2)] ^= 1;
    Deno.writeFileSync(path, bytes);
  },
};

/** For `assert.rejects`: a DamagedRunError that names `path`. */
export function naming(path: string) {
  return (error: unknown) => error instanceof DamagedRunError && error.message.includes(path);
}
