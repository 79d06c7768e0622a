/** What every image format provides. */
import { type Grid, type Triple, triple, voxelCount } from "../math/grid.ts";
import { unreadable } from "./files.ts";
import { LIMITS } from "./limits.ts";

/** One volume on disk. */
export interface ImageSource {
  /** Absolute. */
  readonly path: string;
  /** Counted from 0; null if the file has a single volume. */
  readonly volume: number | null;
}

/** An image whose header has been checked. It holds no file open. */
export interface ImageFile {
  readonly path: string;
  /** The files that hold it: one NIfTI file, a pair, a Zarr folder's contents or a series. */
  readonly files: readonly string[];
  /** Whether their names may identify a patient, as DICOM's do. If so, only `path` is ever shown. */
  readonly privateNames?: boolean;
  /** When the scan began by the scanner's clock, as `2020-03-04T15:19:06`, if the headers say. */
  readonly acquired?: string;
  /** Every dimension, x first. */
  readonly shape: readonly number[];
  /** NumPy's name for the stored type. */
  readonly dtype: string;
  readonly grid: Grid;
  /** The product of the dimensions past the third. */
  readonly volumes: number;
  /** All scaled values, x fastest, in blocks of any length. The next block may reuse a block. */
  blocks(): AsyncIterable<Float64Array>;
}

/** Splits dimensions into those of space and a count of volumes, refusing absurd ones. */
export function splitShape(
  path: string,
  shape: readonly number[],
): { space: Triple; volumes: number } {
  const refuse = (cause: string): Error =>
    unreadable(path, `its header claims a size of ${shape.join("×")}, ${cause}`);
  if (shape.length === 0 || !shape.every((size) => Number.isInteger(size) && size > 0)) {
    throw refuse("which is impossible. The header is corrupt; export the image again.");
  }
  const space = triple((axis) => shape[axis] ?? 1);
  const volumes = shape.slice(3).reduce((product, size) => product * size, 1);
  const counts = [
    [voxelCount(space), LIMITS.voxels, "voxels in a volume"],
    [volumes, LIMITS.volumes, "volumes"],
    [voxelCount(space) * volumes, LIMITS.values, "values in a file"],
  ] as const;
  for (const [count, limit, what] of counts) {
    if (count <= limit) continue;
    throw refuse(
      `past the limit of ${limit.toLocaleString("en")} ${what}. ` +
        "If the header is not corrupt, crop or split the image.",
    );
  }
  return { space, volumes };
}
