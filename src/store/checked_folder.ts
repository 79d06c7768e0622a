/** A folder that appears all at once, with a commit record of its files' sizes and checksums. */

import { Buffer } from "node:buffer";
import { dirname, join, resolve } from "node:path";
import { DamagedRunError } from "../errors.ts";
import { createPause } from "../pause.ts";
import { WORK } from "../stage.ts";
import {
  checksum,
  damaged,
  openCommitted,
  readAt,
  readSealed,
  requireChecksum,
  requireSize,
  seal,
} from "./checksum.ts";
import { disk, exists, listFolder } from "./disk.ts";
import {
  discard,
  makeFolderDurably,
  PARTIAL,
  removeDurably,
  renameDurably,
  syncAll,
  updateDurably,
  writeDurably,
  writing,
} from "./durable.ts";

const COMMIT_RECORD = "checksums.json";

/** While a file is being amended, its record has the new size and checksum after the old. */
type FileSum = readonly [size: number, checksum: number, ...next: number[]];

/** What `save` records. */
interface Saved {
  readonly files: Record<string, FileSum>;
  readonly state: unknown;
}

/** A writer that carries on from an earlier attempt, and the state which that last saved. */
export interface Resumed<Writer, State> {
  readonly writer: Writer;
  /** Null if nothing was saved, or what was saved is no longer sound. The folder is then empty. */
  readonly state: State | null;
}

/** Writes files under a temporary name, which `commit` changes to the folder's own. */
export class FolderWriter {
  readonly #path: string;
  readonly #staging: string;
  /** The record of the last `save`, or null for a writer that cannot be resumed. */
  readonly #record: string | null;
  readonly #files = new Map<string, FileSum>();
  readonly #folders = new Set<string>();
  readonly #unsynced = new Set<string>();

  private constructor(path: string, resumable: boolean) {
    this.#path = resolve(path);
    this.#staging = resumable ? join(this.#path + WORK, "staged") : this.#path + PARTIAL;
    this.#record = resumable ? join(this.#path + WORK, "staged.json") : null;
    this.#folders.add(this.#staging);
  }

  /** Starts a folder that does not exist yet, clearing what a killed attempt left. */
  static async create(path: string): Promise<FolderWriter> {
    const writer = new FolderWriter(path, false);
    await writer.#restore({});
    return writer;
  }

  /**
   * Starts a folder in `path` + ".work", with just the files that an earlier attempt had written
   * at its last `save`. Writing the rest commits the same bytes as an unbroken attempt.
   */
  static async resume<State>(path: string): Promise<Resumed<FolderWriter, State>> {
    const writer = new FolderWriter(path, true);
    const saved = await writer.#readSaved();
    if (!saved) await removeDurably(writer.#record!);
    await writer.#restore(saved?.files ?? {});
    return { writer, state: saved ? saved.state as State : null };
  }

  has(key: string): boolean {
    return this.#files.has(key);
  }

  keys(): string[] {
    return [...this.#files.keys()];
  }

  /** Reads back a file that this attempt wrote, or that an earlier one saved. */
  read(key: string): Uint8Array {
    return readChecked(join(this.#staging, key), this.#files.get(key));
  }

  /** Writes the file at `key`, a relative path with forward slashes. */
  async write(key: string, bytes: Uint8Array): Promise<void> {
    const path = join(this.#staging, key);
    const sum = [bytes.length, checksum(bytes)] as const;
    // A kill while a saved file is written again would lose all that was saved.
    if (`${this.#files.get(key)}` === `${sum}` && !Buffer.compare(this.read(key), bytes)) return;
    await writing(path, async () => {
      await this.#makeFolder(dirname(path));
      await disk.write(path, bytes);
    });
    this.#files.set(key, sum);
    this.#unsynced.add(path);
  }

  /**
   * Makes what was written durable, together with a plain JSON `state` for the next `resume`. It
   * lists every file, so among thousands of small steps call it every few seconds, and at a stop.
   */
  async save(state: unknown): Promise<void> {
    if (!this.#record) throw new Error(`Cannot save ${this.#path}: it was not opened to resume.`);
    const record = seal({ files: Object.fromEntries(this.#files), state } satisfies Saved);
    await this.#sync();
    await writeDurably(this.#record, record);
  }

  /** Writes the commit record, syncs everything, and makes the folder visible. */
  async commit(): Promise<void> {
    const files = [...this.#files].sort(([a], [b]) => a < b ? -1 : 1);
    await this.write(COMMIT_RECORD, new TextEncoder().encode(seal(Object.fromEntries(files))));
    await this.#sync();
    await renameDurably(this.#staging, this.#path);
    if (this.#record) await removeDurably(this.#path + WORK);
  }

  /** Frees the space of a folder that was not committed, unless it is there to be resumed. */
  async abandon(): Promise<void> {
    if (!this.#record) await discard(this.#staging);
  }

  async #sync(): Promise<void> {
    const folders = new Set<string>();
    for (let path of this.#unsynced) {
      while (path !== this.#staging) folders.add(path = dirname(path));
    }
    await syncAll(this.#unsynced);
    await syncAll(folders);
    this.#unsynced.clear();
  }

  async #readSaved(): Promise<Saved | null> {
    const pause = createPause();
    try {
      const saved = readSealed(this.#record!) as Saved;
      for (const [key, sum] of Object.entries(saved.files)) {
        readChecked(join(this.#staging, key), sum);
        await pause();
      }
      return saved;
    } catch (error) {
      if (error instanceof DamagedRunError) return null;
      throw error;
    }
  }

  /** Leaves only these files in the staging folder. */
  async #restore(files: Saved["files"]): Promise<void> {
    if (await exists(this.#path)) {
      throw new Error(`Cannot create ${this.#path}: it already exists.`);
    }
    const kept = new Set<string>();
    for (const [key, sum] of Object.entries(files)) {
      this.#files.set(key, sum);
      let path = join(this.#staging, key);
      kept.add(path);
      while (path !== this.#staging) this.#folders.add(path = dirname(path));
    }
    for (const folder of this.#folders) {
      for (const path of (await listFolder(folder)).map((name) => join(folder, name))) {
        if (!kept.has(path) && !this.#folders.has(path)) {
          await writing(path, () => disk.remove(path));
        }
      }
    }
    await makeFolderDurably(this.#staging);
  }

  async #makeFolder(path: string): Promise<void> {
    if (this.#folders.has(path)) return;
    await this.#makeFolder(dirname(path));
    await disk.makeFolder(path);
    this.#folders.add(path);
  }
}

/** Reads a committed folder. Any file that differs from the record throws DamagedRunError. */
export class FolderReader {
  readonly #files: Map<string, FileSum>;

  constructor(readonly path: string) {
    const record = readSealed(join(path, COMMIT_RECORD)) as Record<string, FileSum>;
    this.#files = new Map(Object.entries(record));
  }

  has(key: string): boolean {
    return this.#files.has(key);
  }

  keys(): string[] {
    return [...this.#files.keys()];
  }

  /** Reads a file, into the front of `buffer` if that is large enough. */
  read(key: string, buffer?: Uint8Array): Uint8Array {
    return readChecked(join(this.path, key), this.#files.get(key), buffer);
  }

  /** Checks every file, holding one at a time. */
  verify(): void {
    const largest = this.#files.values().reduce((most, [size]) => Math.max(most, size), 0);
    const buffer = new Uint8Array(largest);
    for (const key of this.#files.keys()) this.read(key, buffer);
  }
}

/** Replaces files of a committed folder by ones of another size. It is sound at every moment. */
export async function amendFolder(path: string, files: Map<string, Uint8Array>): Promise<void> {
  if (files.size === 0) return;
  const record = readSealed(join(path, COMMIT_RECORD)) as Record<string, number[]>;
  for (const [key, bytes] of files) record[key].splice(2, 2, bytes.length, checksum(bytes));
  await writeDurably(join(path, COMMIT_RECORD), seal(record));
  await updateDurably([...files].map(([key, bytes]) => [join(path, key), bytes]));
  for (const key in record) record[key] = record[key].slice(-2);
  await writeDurably(join(path, COMMIT_RECORD), seal(record));
}

function readChecked(path: string, committed?: FileSum, buffer?: Uint8Array): Uint8Array {
  if (!committed) throw damaged(path, "is missing from the commit record");
  using file = openCommitted(path);
  const found = file.statSync().size;
  const [size, sum] = committed.slice(found === committed[2] ? 2 : 0);
  requireSize(path, found, size);
  const bytes = buffer && buffer.length >= size ? buffer.subarray(0, size) : new Uint8Array(size);
  readAt(file, path, 0, bytes);
  requireChecksum(path, checksum(bytes), sum);
  return bytes;
}
