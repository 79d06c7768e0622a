/** Reads images: NIfTI, DICOM, MGH, NRRD, Zarr and the profiles in a table. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError, type Warn } from "../errors.ts";
import { type Grid, voxelCount } from "../math/grid.ts";
import { readStart } from "./byte_reader.ts";
import { isDicom } from "./dicom/instance.ts";
import { openDicom } from "./dicom/reader.ts";
import { holdsDicom } from "./dicom/series.ts";
import { statInput } from "./files.ts";
import type { ImageFile } from "./image_file.ts";
import { isMgh, openMgh } from "./mgh.ts";
import { openNifti } from "./nifti/reader.ts";
import { isNrrd } from "./nrrd/header.ts";
import { openNrrd } from "./nrrd/reader.ts";
import { isProfileAddress, openProfiles } from "./profiles.ts";

export type { ImageFile };

const IMAGE_NAME = /\.((nii|hdr|img|mgh)(\.gz)?|mgz|nrrd|nhdr|dcm|dicom|ima|zarr([\\/].*)?)$/i;

/** One 3-D image, x fastest. */
export interface Volume {
  readonly grid: Grid;
  readonly values: Float32Array;
}

export interface ImageDescription {
  readonly shape: number[];
  readonly dtype: string;
  readonly affine: number[][];
  /** Of the scaled values, in float64, leaving out NaN. */
  readonly sum: number;
}

/** Reads and checks an image's header, but not yet its values. */
export async function openImage(path: string, warn: Warn = () => {}): Promise<ImageFile> {
  if (isProfileAddress(path)) return await openProfiles(path);
  const { isDirectory } = await statInput(path);
  if (isDirectory && isZarr(path)) {
    return await (await import("./zarr/reader.ts")).openZarrImage(path);
  }
  if (isDirectory) return await openDicom(path, true, warn);
  // The values of a pair have no header, and may begin with anything.
  if (/\.img(\.gz)?$/i.test(path)) return await openNifti(path, warn);
  const start = await readStart(path);
  if (isDicom(start)) return await openDicom(path, false, warn);
  if (isMgh(start)) return await openMgh(path, start);
  return isNrrd(start) ? await openNrrd(path) : await openNifti(path, warn);
}

/**
 * Whether a path names an image of any format: by how its name ends, or else by being a DICOM file,
 * a Zarr array or a folder with DICOM files. It opens at most a few files, and never throws.
 */
export function namesImage(path: string): boolean {
  return IMAGE_NAME.test(path) || isZarr(path) || holdsDicom(path);
}

function isZarr(folder: string): boolean {
  return ["zarr.json", ".zarray", ".zgroup"].some((name) => existsSync(join(folder, name)));
}

/**
 * Goes through an image's volumes in one pass. Each overwrites the one before it, in `into` if that
 * is given. A gzip file's CRC is checked just before the last volume is handed over.
 */
export async function* readVolumes(
  image: ImageFile,
  into: Float32Array = new Float32Array(voxelCount(image.grid.shape)),
): AsyncGenerator<Float32Array, void> {
  let filled = 0;
  for await (const block of image.blocks()) {
    for (let used = 0; used < block.length;) {
      const part = block.subarray(used, used + into.length - filled);
      into.set(part, filled);
      used += part.length;
      filled = (filled + part.length) % into.length;
      if (filled === 0) yield into;
    }
  }
}

/** Reads an image that has a single volume. */
export async function readVolume(path: string, warn?: Warn): Promise<Volume> {
  const image = await openImage(path, warn);
  requireOneVolume(image);
  const [values] = await Array.fromAsync(readVolumes(image));
  return { grid: image.grid, values };
}

/** Refuses a series of volumes where a single one is needed. */
export function requireOneVolume({ path, volumes }: ImageFile): void {
  if (volumes === 1) return;
  throw new InputError(
    `Cannot use ${path}: it has ${volumes} volumes, but a single one is needed here. ` +
      "Save the one you mean in a file of its own.",
  );
}

/** Reads an image of any size to its end, in little memory, and summarises it. */
export async function describeImage(path: string, warn?: Warn): Promise<ImageDescription> {
  const image = await openImage(path, warn);
  let sum = 0;
  for await (const block of image.blocks()) sum += sumOfNumbers(block);
  const affine = image.grid.affine.map((row) => [...row]);
  return { shape: [...image.shape], dtype: image.dtype, affine, sum };
}

function sumOfNumbers(values: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) sum += values[i];
  return sum;
}
