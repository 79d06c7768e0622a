/** `pictures.json`: the pictures of the stages before sampling, for the report and the cohort page. */
import { join } from "node:path";
import { DamagedRunError } from "../errors.ts";
import type { Picture } from "../report/tiles.ts";
import { readSealed, seal } from "../store/checksum.ts";
import { exists } from "../store/disk.ts";
import { writeDurably } from "../store/durable.ts";

const PICTURES = "pictures.json";

interface Stored {
  /** Stands for the stages that they show. */
  readonly key: string;
  readonly pictures: readonly Picture[];
}

/** Null if the run has no readable ones. They can be made again. */
export async function readPictures(folder: string): Promise<Stored | null> {
  const path = join(folder, PICTURES);
  try {
    return await exists(path) ? readSealed(path) as Stored : null;
  } catch (error) {
    if (error instanceof DamagedRunError) return null;
    throw error;
  }
}

export function writePictures(folder: string, stored: Stored): Promise<void> {
  return writeDurably(join(folder, PICTURES), seal(stored));
}
