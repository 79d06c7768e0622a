/** A folder that appears all at once, with a commit record of its files' sizes and checksums. */

import { dirname, join, resolve } from "node:path";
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
import { disk, exists } from "./disk.ts";
import { discard, makeFolderDurably, PARTIAL, renameDurably, syncAll, writing } from "./durable.ts";

const COMMIT_RECORD = "checksums.json";

type FileSum = readonly [size: number, checksum: number];

/** Writes files under a temporary name, which `commit` changes to the folder's own. */
export class FolderWriter {
  readonly #path: string;
  readonly #staging: string;
  readonly #files = new Map<string, FileSum>();
  readonly #folders = new Set<string>();

  private constructor(path: string) {
    this.#path = path;
    this.#staging = path + PARTIAL;
  }

  /** Starts a folder that does not exist yet, clearing what a killed attempt left. */
  static async create(path: string): Promise<FolderWriter> {
    if (await exists(path)) throw new Error(`Cannot create ${path}: it already exists.`);
    const writer = new FolderWriter(resolve(path));
    await writing(path, () => disk.remove(writer.#staging));
    await makeFolderDurably(writer.#staging);
    writer.#folders.add(writer.#staging);
    return writer;
  }

  has(key: string): boolean {
    return this.#files.has(key);
  }

  /** Writes the file at `key`, a relative path with forward slashes. */
  async write(key: string, bytes: Uint8Array): Promise<void> {
    const path = join(this.#staging, key);
    await writing(path, async () => {
      await this.#makeFolder(dirname(path));
      await disk.write(path, bytes);
    });
    this.#files.set(key, [bytes.length, checksum(bytes)]);
  }

  /** Writes the commit record, syncs everything, and makes the folder visible. */
  async commit(): Promise<void> {
    const files = [...this.#files].sort(([a], [b]) => a < b ? -1 : 1);
    await this.write(COMMIT_RECORD, new TextEncoder().encode(seal(Object.fromEntries(files))));
    await syncAll([...this.#files.keys()].map((key) => join(this.#staging, key)));
    await syncAll(this.#folders);
    await renameDurably(this.#staging, this.#path);
  }

  /** Frees the space of a folder that was not committed. It does nothing to one that was. */
  abandon(): Promise<void> {
    return discard(this.#staging);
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

  /** Reads a file, into the front of `buffer` if that is large enough. */
  read(key: string, buffer?: Uint8Array): Uint8Array {
    const path = join(this.path, key);
    const committed = this.#files.get(key);
    if (!committed) throw damaged(path, "is missing from the commit record");
    const [size, sum] = committed;
    using file = openCommitted(path);
    requireSize(path, file.statSync().size, size);
    const bytes = buffer && buffer.length >= size ? buffer.subarray(0, size) : new Uint8Array(size);
    readAt(file, path, 0, bytes);
    requireChecksum(path, checksum(bytes), sum);
    return bytes;
  }

  /** Checks every file, holding one at a time. */
  verify(): void {
    const largest = this.#files.values().reduce((most, [size]) => Math.max(most, size), 0);
    const buffer = new Uint8Array(largest);
    for (const key of this.#files.keys()) this.read(key, buffer);
  }
}
