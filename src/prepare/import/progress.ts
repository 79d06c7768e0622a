/** What an import has done so far, which it saves so that a stop loses little. */
import { createHash } from "node:crypto";
import { WORK } from "../../stage.ts";
import { PARTIAL, removeDurably } from "../../store/durable.ts";
import { ZarrWriter } from "../../store/zarr_folder.ts";
import type { Scaling } from "./normalise.ts";

/** Saving syncs every file, which is too slow to do after each of many small scans. */
const SAVE_EVERY_MS = 5000;

/** An image that has been stored. */
export interface Stored {
  readonly scaling: Scaling;
  readonly missing: number;
  /** The first image's intensity of no signal, if this one bears out that it is not 0. */
  readonly zero?: number;
  readonly warnings: string[];
}

/** Plain JSON. It exists once the mask has been settled and written. */
export interface Progress {
  readonly maskSource: string;
  /** The arrays in which blocks of zeros or background are missing data. */
  readonly padded: readonly string[];
  /** Those of the first pass. */
  readonly warnings: readonly string[];
  /** For each column and row. */
  readonly stored: (Stored | null)[][];
}

export interface Attempt {
  readonly writer: ZarrWriter;
  /** What an earlier attempt at the same import left. */
  readonly earlier: Progress | null;
  save(progress: Progress): Promise<void>;
  /** Saves only if that is worth its time. */
  offer(progress: Progress): Promise<void>;
}

/** `identity` is JSON for all that the import depends on. Work on any other is dropped. */
export async function beginAttempt(zarrPath: string, identity: unknown): Promise<Attempt> {
  const key = createHash("sha256").update(JSON.stringify(identity)).digest("hex");
  await removeDurably(zarrPath + PARTIAL);
  const { writer, state } = await ZarrWriter.resume<Progress & { key: string }>(zarrPath);
  if (state && state.key !== key) {
    await removeDurably(zarrPath + WORK);
    return await beginAttempt(zarrPath, identity);
  }
  let last = performance.now();
  const save = async (progress: Progress): Promise<void> => {
    await writer.save({ ...progress, key });
    last = performance.now();
  };
  return {
    writer,
    earlier: state,
    save,
    async offer(progress): Promise<void> {
      if (performance.now() - last > SAVE_EVERY_MS) await save(progress);
    },
  };
}
