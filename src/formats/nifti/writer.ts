/** Writes maps as `.nii.gz`. */
import { Buffer } from "node:buffer";
import { buffer } from "node:stream/consumers";
import { createGzip } from "node:zlib";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { type Grid, voxelCount, voxelSpacing } from "../../math/grid.ts";
import { type Affine, affineOf, assumedAffine, largestShift, toQform } from "../../math/affine.ts";
import { DESCRIPTION_AT, HEADER_BYTES, HeaderFields, MAGIC_AT, UNITS } from "./fields.ts";
import { isSheared } from "./header.ts";

type Values = Float32Array | Int32Array | Int8Array | Uint8Array;

export interface NiftiOptions {
  /** How many volumes the values hold. More than one makes the image 4-D. */
  readonly volumes?: number;
  /** For the header's description, which has room for 79 bytes. */
  readonly description?: string;
}

const DATATYPES = { Uint8Array: 2, Int32Array: 8, Float32Array: 16, Int8Array: 256 } as const;
const LARGEST_NIFTI1_DIMENSION = 32767;
const ALIGNED_SPACE = 2;

/**
 * The bytes of a `.nii.gz` file, which depend on nothing but the arguments. It is NIfTI-1 unless a
 * dimension is too long for that.
 */
export async function encodeNifti(
  grid: Grid,
  values: Values,
  { volumes = 1, description = "" }: NiftiOptions = {},
): Promise<Uint8Array> {
  const shape = volumes > 1 ? [...grid.shape, volumes] : [...grid.shape];
  if (values.length !== voxelCount(grid.shape) * volumes) {
    throw new RangeError(`Cannot write ${values.length} values as a ${shape.join("×")} image.`);
  }
  const gzip = createGzip({ level: 1, chunkSize: 2 ** 18 });
  gzip.write(encodeHeader(grid, shape, values, description));
  gzip.end(Buffer.from(values.buffer, values.byteOffset, values.byteLength));
  const packed = await buffer(gzip);
  packed[9] = 0xff; // gzip's note of the operating system: unknown.
  return new Uint8Array(packed.buffer, packed.byteOffset, packed.length);
}

function encodeHeader(grid: Grid, shape: number[], values: Values, description: string): Buffer {
  const version = Math.max(...shape) > LARGEST_NIFTI1_DIMENSION ? 2 : 1;
  const bytes = Buffer.alloc(HEADER_BYTES[version] + 4);
  bytes.write(version === 1 ? "n+1\0" : "n+2\0\r\n\x1a\n", MAGIC_AT[version]);
  bytes.write(description, DESCRIPTION_AT[version], 79);
  const fields = new HeaderFields(bytes, version, true);
  fields.set("sizeof_hdr", HEADER_BYTES[version]);
  fields.set("dim", shape.length, ...shape, ...new Array(7 - shape.length).fill(1));
  fields.set("datatype", DATATYPES[values[Symbol.toStringTag]]);
  fields.set("bitpix", 8 * values.BYTES_PER_ELEMENT);
  fields.set("vox_offset", bytes.length);
  fields.set("scl_slope", 1);
  setGeometry(fields, grid);
  return bytes;
}

function setGeometry(fields: HeaderFields, grid: Grid): void {
  const { shape, spaceCode } = grid;
  const unit = UNITS[grid.fileUnit ?? "millimetres"];
  const inUnit = (own: Affine): Affine => affineOf((i, j) => own[i][j] / unit.millimetres);
  const [affine, rigid] = [inUnit(grid.affine), inUnit(withoutShear(grid))];
  const spacing = voxelSpacing({ ...grid, affine: rigid });
  const qform = toQform(rigid, spacing);
  fields.set("xyzt_units", unit.code);
  fields.set("pixdim", qform.handedness, ...spacing, 1, 1, 1, 1);
  // The map of a scan that states no orientation states none either, so viewers treat them alike.
  const shift = largestShift(affine, assumedAffine(shape, spacing), shape);
  if (spaceCode === 0 && shift < 0.01 * Math.min(...spacing)) return;
  const code = spaceCode || ALIGNED_SPACE;
  fields.set("sform_code", code);
  fields.set("srow", ...affine.slice(0, 3).flat());
  fields.set("qform_code", code);
  fields.set("quatern", ...qform.quaternion, ...qform.offset);
}

/** What ITK places a map by: the scan's own qform if it has one, or else the nearest there is. */
function withoutShear(grid: Grid): Affine {
  const { affine, sheared } = grid;
  if (!isSheared(grid)) return affine;
  if (sheared && `${sheared.sform}` === `${affine}`) return sheared.qform;
  const spacing = voxelSpacing(grid);
  const axes = affine.slice(0, 3).map((row) => spacing.map((step, j) => row[j] / step));
  const { leftSingularVectors, rightSingularVectors } = new SingularValueDecomposition(
    new Matrix(axes),
  );
  const rotation = leftSingularVectors.mmul(rightSingularVectors.transpose());
  return affineOf((i, j) => j === 3 ? affine[i][3] : rotation.get(i, j) * spacing[j]);
}
