/** The transforms of a run, as files that other tools read. */
import { join } from "node:path";
import { encodeItkTransform } from "../../formats/itk_transform.ts";
import { listFolder } from "../../store/disk.ts";
import { removeDurably, updateDurably } from "../../store/durable.ts";
import type { Aligned } from "./aligned.ts";

const OURS = /^scan-\d+\.txt(\.partial)?$/;

/**
 * Writes `transforms/scan-N.txt` in a run's folder, for the table's Nth row, and removes those that
 * other scans or settings left. There are none if registration was off.
 */
export async function writeTransforms(run: string, aligned: Aligned): Promise<void> {
  const folder = join(run, "transforms");
  const files = new Map((aligned.examined ? aligned.transforms : []).map((transform, row) => [
    join(folder, `scan-${row + 1}.txt`),
    new TextEncoder().encode(encodeItkTransform(transform)),
  ]));
  await updateDurably(files);
  const names = await listFolder(folder);
  if (files.size === 0 && names.every((name) => OURS.test(name))) return removeDurably(folder);
  for (const name of names) {
    if (OURS.test(name) && !files.has(join(folder, name))) await removeDurably(join(folder, name));
  }
}
