/** The only code that changes a run folder, so that a test can make each change fail in turn. */

/** Raw changes to files. None is durable until `sync` has returned; see `durable.ts`. */
export const disk = {
  /** Makes one folder, whose parent exists. */
  makeFolder(path: string): Promise<void> {
    return Deno.mkdir(path, { recursive: true });
  },

  /** Creates or replaces a file. */
  async write(path: string, bytes: Uint8Array): Promise<void> {
    using file = await Deno.open(path, { write: true, create: true, truncate: true });
    for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
  },

  /** Overwrites part of a file. It blocks, as a draw is many small writes to the page cache. */
  writeAt(path: string, offset: number, bytes: Uint8Array): void {
    using file = Deno.openSync(path, { write: true });
    file.seekSync(offset, Deno.SeekMode.Start);
    for (let done = 0; done < bytes.length;) done += file.writeSync(bytes.subarray(done));
  },

  /** Cuts a file, or extends it with zeros that take no space. Creates it if need be. */
  resize(path: string, size: number): void {
    using file = Deno.openSync(path, { write: true, create: true });
    file.truncateSync(size);
  },

  /** Waits until a file's content, or a folder's list of names, is on the device. */
  async sync(path: string): Promise<void> {
    // Windows syncs only what is open for writing, which a folder cannot be.
    const windows = Deno.build.os === "windows";
    if (windows && (await Deno.stat(path)).isDirectory) return;
    using file = await Deno.open(path, { read: true, write: windows });
    try {
      await file.sync();
    } catch (error) {
      // Some network and FUSE file systems cannot sync a folder, and have no more to offer.
      const unsupported = /^(EINVAL|ENOTSUP|EOPNOTSUPP|ENOSYS)$/.test(
        `${(error as { code?: string }).code}`,
      );
      if (!unsupported || !(await file.stat()).isDirectory) throw error;
    }
  },

  rename(from: string, to: string): Promise<void> {
    return Deno.rename(from, to);
  },

  /** Removes a file or a whole folder, if it is there. */
  async remove(path: string): Promise<void> {
    try {
      await Deno.remove(path, { recursive: true });
    } catch (error) {
      if (!isAbsence(error)) throw error;
    }
  },
};

/** Whether an error says that there is nothing at a path. */
export function isAbsence(error: unknown): boolean {
  return error instanceof Deno.errors.NotFound || error instanceof Deno.errors.NotADirectory;
}

/** Whether a file or folder is there. */
export async function exists(path: string): Promise<boolean> {
  try {
    await Deno.stat(path);
    return true;
  } catch (error) {
    if (isAbsence(error)) return false;
    throw error;
  }
}

/** The names in a folder, sorted. A folder that is not there has none. */
export async function listFolder(path: string): Promise<string[]> {
  try {
    return (await Array.fromAsync(Deno.readDir(path), (entry) => entry.name)).sort();
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}
