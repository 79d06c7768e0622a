/** The transforms of a run, as files that other tools read. */
import { join } from "node:path";
import { encodeItkTransform } from "../../formats/itk_transform.ts";
import { updateDurably } from "../../store/durable.ts";
import type { Aligned } from "./aligned.ts";

/** Writes `transforms/scan-N.txt` in a run's folder, for the table's Nth row. */
export async function writeTransforms(run: string, { transforms }: Aligned): Promise<void> {
  await updateDurably(transforms.map((transform, row) => [
    join(run, "transforms", `scan-${row + 1}.txt`),
    new TextEncoder().encode(encodeItkTransform(transform)),
  ]));
}
