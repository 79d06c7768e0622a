/** The imported scans: what `scans.zarr` records, and reading it back. */
import type { Study } from "../../study/study.ts";
import type { Box, Grid, Space } from "../../math/grid.ts";
import { damaged } from "../../store/checksum.ts";
import { exists } from "../../store/disk.ts";
import { type ArrayReader, ZarrReader, type ZarrWriter } from "../../store/zarr_folder.ts";
import type { Contents } from "./contents.ts";
import { Layout } from "./chunks.ts";
import { indicesOf } from "../../math/morphology.ts";
import type { Scaling } from "./normalise.ts";
import type { InputFile } from "./sources.ts";

const FORMAT = "pingmap-scans-1";

export interface ImportOptions {
  /** The path of a mask. Without one, a mask is found from the scans. */
  readonly mask?: string;
  /** The path of the mask that `white-matter` normalisation needs. */
  readonly whiteMatter?: string;
  readonly normalise: "median" | "white-matter" | "none";
  /** Takes images of one shape as matching voxel for voxel, though their affines differ. */
  readonly trustGrid: boolean;
  /** Takes solid blocks of zeros or background as measurements, not as missing. */
  readonly keepZeros?: boolean;
  /** Absent from format 1, which has no stages before the import. */
  readonly register?: "auto" | "always" | "never";
  /** Leaves the mask as it is given, or as the import finds it, and looks for no brain in it. */
  readonly keepMask?: boolean;
}

/** What the import of one column of images found, for each row. */
export interface ColumnSummary {
  readonly scaling: Scaling[];
  /** How many of the mask's voxels are missing. */
  readonly missing: number[];
  /** The stored intensity that stands for no signal: 0, unless it was moved, as by z-scoring. */
  readonly zero: number;
}

/** What is known about an import, apart from its images. */
export interface ImportRecord extends ColumnSummary {
  readonly study: Study;
  readonly options: ImportOptions;
  /** Every image and mask file that was read. */
  readonly inputs: InputFile[];
  readonly contents: Contents;
  /** A phrase that completes "The mask is …". */
  readonly maskSource: string;
  /** For each term, the summary of its images, or null for a scalar. */
  readonly predictors: (ColumnSummary | null)[];
  /** For each contrast. A visit that lacks it is missing throughout. Absent if there are none. */
  readonly contrasts?: ColumnSummary[];
  readonly warnings: string[];
}

/** Imported scans. A read fills a masked vector, with NaN for what is missing. */
export interface ScanStore extends ImportRecord {
  readonly space: Space;
  readScan(row: number, into: Float32Array): Promise<void>;
  /** Reads the image of `study.terms[termIndex]`. */
  readPredictor(termIndex: number, row: number, into: Float32Array): Promise<void>;
  /** Reads the image of `study.contrasts[contrast]`. It is all NaN where the visit lacks one. */
  readContrast(contrast: number, row: number, into: Float32Array): Promise<void>;
}

interface Attributes extends ImportRecord {
  readonly format: string;
  readonly grid: Grid;
  /** Where the cropped arrays lie in the grid, for other readers. */
  readonly box: Box;
}

export const SCANS = "scans";
export const MASK = "mask";

/** The array of an image term. */
export function predictorArray(key: string): string {
  return `predictors/${key}`;
}

export function contrastArray(key: string): string {
  return `contrasts/${key}`;
}

/** Writes the record, and makes the import visible. */
export async function commitImport(
  writer: ZarrWriter,
  grid: Grid,
  box: Box,
  record: ImportRecord,
): Promise<void> {
  await writer.commit({ format: FORMAT, grid, box, ...record } satisfies Attributes);
}

export async function writeMask(writer: ZarrWriter, grid: Grid, flags: Uint8Array): Promise<void> {
  const [nx, ny, nz] = grid.shape;
  const mask = await writer.array(MASK, {
    dtype: "uint8",
    shape: [nz, ny, nx],
    chunks: [Math.min(nz, Math.ceil(2 ** 20 / (nx * ny))), ny, nx],
    dimensions: ["grid_z", "grid_y", "grid_x"],
    compress: true,
  });
  await mask.writeAll(flags);
}

/** Whether an import has finished at this path. An unfinished one leaves nothing there. */
export function isImported(zarrPath: string): Promise<boolean> {
  return exists(zarrPath);
}

/** Opens a finished import. A changed or missing file throws DamagedRunError when it is read. */
export async function openScans(zarrPath: string): Promise<ScanStore> {
  const reader = await ZarrReader.open(zarrPath);
  if (reader.attributes.format !== FORMAT) {
    throw damaged(zarrPath, "was not imported by this version of pingmap");
  }
  // The checksum shows that these are the attributes that were written.
  const { format: _format, box: _box, grid, ...record } = reader
    .attributes as unknown as Attributes;
  const space = { grid, voxels: indicesOf(await (await reader.array(MASK, "uint8")).readAll()) };
  const layout = new Layout(space);
  const scans = await reader.array(SCANS, "float32");
  const predictors = new Map<number, ArrayReader<"float32">>();
  for (const [index, { kind, key }] of record.study.terms.entries()) {
    if (kind === "image") predictors.set(index, await reader.array(predictorArray(key), "float32"));
  }
  const contrasts: ArrayReader<"float32">[] = [];
  for (const { key } of record.study.contrasts ?? []) {
    contrasts.push(await reader.array(contrastArray(key), "float32"));
  }
  return {
    ...record,
    // Format 1 has no zero, and knew only of the one that it moved itself.
    zero: record.zero ?? record.scaling[0].offset,
    space,
    readScan: (row, into) => layout.read(scans, row, into),
    readContrast: (contrast, row, into) => layout.read(contrasts[contrast], row, into),
    async readPredictor(termIndex, row, into): Promise<void> {
      const array = predictors.get(termIndex);
      if (!array) throw new RangeError(`Term ${termIndex} is not an image.`);
      await layout.read(array, row, into);
    },
  };
}
