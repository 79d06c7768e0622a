/** Two visits of a patient with a reference mask of change, and their correction in memory. */
import { join } from "node:path";
import { readVolume } from "../src/formats/image.ts";
import type { Space } from "../src/math/grid.ts";
import { harmonise, type Harmonised } from "../src/prepare/correct/harmonise.ts";
import type { Part } from "../src/prepare/correct/parts.ts";
import { medianSize } from "../src/prepare/correct/robust.ts";

/** Images are masked vectors. */
export interface Patient {
  readonly space: Space;
  readonly scans: Float32Array[];
  readonly truth: Float32Array;
}

/** The folder has study1_FLAIR, study2_FLAIR, brainmask and gt, each .nii.gz. */
export async function readPatient(folder: string): Promise<Patient> {
  const mask = await readVolume(join(folder, "brainmask.nii.gz"));
  const voxels = Uint32Array.from(mask.values.keys()).filter((voxel) => mask.values[voxel] > 0);
  const masked = async (name: string): Promise<Float32Array> => {
    const { values } = await readVolume(join(folder, `${name}.nii.gz`));
    return Float32Array.from(voxels, (voxel) => values[voxel]);
  };
  const scans = [await masked("study1_FLAIR"), await masked("study2_FLAIR")].map((scan) => {
    const median = medianSize(scan);
    return scan.map((value) => value / median);
  });
  return { space: { grid: mask.grid, voxels }, scans, truth: await masked("gt") };
}

/** The corrected scans, and what the correction found. */
export async function correct(
  { space, scans }: Pick<Patient, "space" | "scans">,
  without: readonly Part[] = [],
): Promise<Harmonised & { images: Float32Array[] }> {
  const images: Float32Array[] = [];
  const found = await harmonise(
    { space, count: 2, design: [[0], [1]], read: (row, to) => Promise.resolve(to.set(scans[row])) },
    (row, scan) => Promise.resolve(void (images[row] = scan.slice())),
    { without },
  );
  return { ...found, images };
}
