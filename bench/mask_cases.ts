/** Scans of whole heads, each with a reference brain that was drawn independently. */
import { join } from "node:path";
import { readVolume, type Volume } from "../src/formats/image.ts";
import { decodeItkTransform } from "../src/formats/itk_transform.ts";
import { type Affine, compose, IDENTITY, scaling, translation } from "../src/math/affine.ts";
import { Random } from "../src/math/random.ts";
import { blur, resample } from "../src/math/resample.ts";
import { applyBiasField, drawNoise } from "../src/simulate/phantom_scanner.ts";

export interface Reference {
  readonly brain: Volume;
  /** The lesions that changed, on the brain's grid. */
  readonly change?: Volume;
  /** From a point of the reference to the same place in the scan. */
  readonly transform: Affine;
}

export interface Case extends Reference {
  readonly name: string;
  readonly scan: Volume;
}

/** The T1 intensities of air, fluid, grey matter, white matter and fat, and what they become. */
const T1 = [0, 30, 85, 112, 255];
const CONTRASTS = {
  T1,
  "flat T1": [0, 87, 147, 169, 255],
  "FLAIR-like": [0, 15, 125, 95, 140],
  "T2-like": [0, 220, 120, 80, 130],
};

function recolour(value: number, levels: readonly number[]): number {
  const n = Math.max(1, T1.findIndex((level) => level >= value));
  return levels[n - 1] + (levels[n] - levels[n - 1]) * (value - T1[n - 1]) / (T1[n] - T1[n - 1]);
}

/** ch2 of mricron-data as it is, and in noisy slices of 3 mm under a bias field of ±30%. */
export async function* templateCases(folder: string): AsyncGenerator<Case> {
  const head = await readVolume(join(folder, "ch2.nii.gz"));
  const reference = { brain: await readVolume(join(folder, "ch2bet.nii.gz")), transform: IDENTITY };
  yield { name: "ch2", scan: head, ...reference };
  const [nx, ny, nz] = head.grid.shape;
  const affine = compose(head.grid.affine, translation([0, 0, 1]), scaling([1, 1, 3]));
  const grid = { ...head.grid, shape: [nx, ny, Math.floor(nz / 3)] as const, affine };
  for (const [name, levels] of Object.entries(CONTRASTS)) {
    // Bone is as dark as fluid in T1, but stays dark in T2.
    const bright = (value: number, i: number): boolean =>
      name !== "T2-like" || value > T1[2] || reference.brain.values[i] > 0;
    const fine = {
      grid: head.grid,
      values: head.values.map((value, i) => bright(value, i) ? recolour(value, levels) : value),
    };
    blur(fine, [0, 0, 0.75]);
    const [values, random] = [resample(fine, grid, "linear"), Random.seeded(1).for(name)];
    applyBiasField(values, grid.shape, 0.3, random.for("bias"));
    const noise = drawNoise(grid.shape, 3, random.for("noise"));
    const scan = { grid, values: values.map((value, i) => Math.abs(value + noise[i])) };
    yield { name: `ch2, 3 mm, ${name}`, scan, ...reference };
  }
}

/** The data set's masks of a patient, and where they lie in one of the raw scans. */
export async function referenceOf(folder: string, visit = 1, kind = "FLAIR"): Promise<Reference> {
  const read = async (name: string): Promise<Affine> =>
    decodeItkTransform(await Deno.readTextFile(join(folder, "raw", `study${visit}_${name}.txt`)));
  const within = kind === "FLAIR" ? IDENTITY : await read(`${kind}_intrastudy_to_FLAIR`);
  return {
    brain: await readVolume(join(folder, "brainmask.nii.gz")),
    change: await readVolume(join(folder, "gt.nii.gz")),
    transform: compose(within, await read("FLAIR_to_common_space")),
  };
}

/** Each raw scan of a patient, alone. */
export async function* patientCases(folder: string, name: string): AsyncGenerator<Case> {
  for (const kind of ["FLAIR", "T1W", "T2W"]) {
    for (const visit of [1, 2]) {
      const scan = await readVolume(join(folder, "raw", `study${visit}_${kind}.nii.gz`));
      yield { name: `${name}, ${kind} ${visit}`, scan, ...await referenceOf(folder, visit, kind) };
    }
  }
}
