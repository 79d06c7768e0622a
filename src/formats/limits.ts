/** Limits on what is read, far above real use. They are listed in docs/images.md and docs/tables.md. */

const MIB = 2 ** 20;

export const LIMITS = {
  /** Voxels in one volume: 512³. */
  voxels: 2 ** 27,
  /** Volumes in one file, and scans in one study. */
  volumes: 100_000,
  /** Values in one file, over all its volumes. */
  values: 2 ** 35,
  /** Bytes before an image's data, such as NIfTI extensions, or after it in a gzip stream. */
  extraBytes: 64 * MIB,
  /** Files in and below a DICOM folder, and the bytes of those that are DICOM. */
  dicomFiles: 20_000,
  dicomBytes: 2048 * MIB,
  /** Values in a DICOM series, which is converted in memory, and the time that may take. */
  dicomValues: 2 ** 27,
  dicomSeconds: 600,
  /** The text header of an NRRD file. */
  headerBytes: MIB,
  /** Values to go through for an NRRD file whose volumes are interleaved, and take a pass each. */
  interleavedValues: 2 ** 32,
  /** Chunks of a Zarr array, counting those within shards. */
  zarrChunks: 2 ** 20,
  tableBytes: 64 * MIB,
  tableRows: 1_000_000,
  tableColumns: 20_000,
  tableCells: 10_000_000,
  /** Coefficient maps in one model, counting each level of a category. */
  terms: 200,
} as const;
