/** Saves the correction's running sums now and then, so that a stop loses little. */
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { DamagedRunError } from "../../errors.ts";
import { WORK } from "../../stage.ts";
import { bytesOf, checksum, readCommitted, requireChecksum } from "../../store/checksum.ts";
import { PARTIAL, removeDurably, writeDurably } from "../../store/durable.ts";
import { ZarrWriter } from "../../store/zarr_folder.ts";
import type { Bookmarks, Place } from "./harmonise.ts";

/** A save writes several masked vectors, and takes about a hundredth of this. */
const SAVE_EVERY_MS = 15_000;

interface Saved {
  readonly place: Place;
  /** Two sets of files take turns, so that a kill during a save leaves the last one whole. */
  readonly turn: 0 | 1;
  readonly checksums: readonly number[];
}

export class Journal implements Bookmarks {
  #lastSave = performance.now();

  private constructor(
    /** Holds the corrected scans that were written up to the place saved. */
    readonly writer: ZarrWriter,
    private readonly folder: string,
    private saved: Saved | null,
    private readonly signal?: AbortSignal,
  ) {}

  /** Takes up what an earlier attempt left for the output at `path`, if all of it is sound. */
  static async open(path: string, signal?: AbortSignal): Promise<Journal> {
    await removeDurably(path + PARTIAL);
    const { writer, state } = await ZarrWriter.resume<Saved>(path);
    const journal = new Journal(writer, path + WORK, state, signal);
    try {
      state?.checksums.forEach((_, index) => journal.#read(index));
      return journal;
    } catch (error) {
      if (!(error instanceof DamagedRunError)) throw error;
      await removeDurably(path + WORK);
      return await Journal.open(path, signal);
    }
  }

  get place(): Place | null {
    return this.saved?.place ?? null;
  }

  restore(vectors: readonly ArrayBufferView[]): void {
    vectors.forEach((vector, index) => bytesOf(vector).set(this.#read(index)));
  }

  async reach(place: Place, vectors: readonly ArrayBufferView[]): Promise<void> {
    // A signal that came during the scan has to be heard before its work is given up.
    await setImmediate();
    if (!this.signal?.aborted && performance.now() - this.#lastSave < SAVE_EVERY_MS) return;
    const [turn, files] = [this.saved?.turn === 0 ? 1 : 0, vectors.map(bytesOf)] as const;
    for (const [index, bytes] of files.entries()) {
      await writeDurably(this.#path(turn, index), bytes);
    }
    this.saved = { place, turn, checksums: files.map((bytes) => checksum(bytes)) };
    await this.writer.save(this.saved);
    this.#lastSave = performance.now();
  }

  #read(index: number): Uint8Array {
    const path = this.#path(this.saved!.turn, index), bytes = readCommitted(path);
    requireChecksum(path, checksum(bytes), this.saved!.checksums[index]);
    return bytes;
  }

  #path(turn: number, index: number): string {
    return join(this.folder, `sums-${turn}-${index}`);
  }
}
