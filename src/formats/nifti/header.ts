/** Interprets a NIfTI-1 or NIfTI-2 header as nibabel does. */
import type { Warn } from "../../errors.ts";
import { type Grid, type Triple, triple, voxelSpacing } from "../../math/grid.ts";
import {
  type Affine,
  affineOf,
  assumedAffine,
  fromQform,
  isUsable,
  largestShift,
} from "../../math/affine.ts";
import { cutShort } from "../byte_reader.ts";
import { explainPointer, latin1, unreadable } from "../files.ts";
import { splitShape } from "../image_file.ts";
import { LIMITS } from "../limits.ts";
import type { StoredType, StoredValues } from "../stored_values.ts";
import { HEADER_BYTES, HeaderFields, MAGIC_AT, UNITS } from "./fields.ts";

export interface NiftiHeader extends StoredValues {
  readonly grid: Grid;
  readonly volumes: number;
  /** Whether the values are in an `.img` file of their own. */
  readonly paired: boolean;
}

const STORED_TYPES: Partial<Record<number, StoredType>> = {
  2: "uint8",
  4: "int16",
  8: "int32",
  16: "float32",
  64: "float64",
  256: "int8",
  512: "uint16",
  768: "uint32",
  1024: "int64",
  1280: "uint64",
};

const OTHER_TYPES: Partial<Record<number, string>> = {
  1: "single bits",
  32: "complex numbers",
  128: "RGB colours",
  1536: "128-bit floats",
  1792: "complex numbers",
  2048: "complex numbers",
  2304: "RGBA colours",
};

/** Formats that get mistaken for NIfTI: where their signature is, what it is, and their name. */
const OTHER_FORMATS: readonly (readonly [number, string, string])[] = [
  [0, "\x89HDF", "an HDF5 or MINC file"],
  [0, "CDF\x01", "a MINC file"],
  [0, "\x89PNG", "a PNG picture"],
  [0, "\xff\xd8\xff", "a JPEG picture"],
  [0, "PK\x03\x04", "a zip archive"],
  [0, "\x1f\x8b", "gzipped twice"],
  [0, "<", "an XML, GIFTI or HTML file"],
];

/** No scan has voxels this large, so a header that says so has the wrong unit. */
const LARGEST_VOXEL_METRES = 0.1;

const CORRUPT = "The header is corrupt; export the image again.";

/** Parses the first 540 bytes of a file, or as many as it has. */
export function parseHeader(path: string, bytes: Uint8Array, warn: Warn): NiftiHeader {
  const fields = recognise(path, bytes);
  const paired = isPaired(path, bytes, fields);
  const intent = fields.get("intent_code");
  if (intent >= 3000 && intent < 3100) {
    throw unreadable(path, "it is a CIFTI file, not a grid of voxels. Use the volume images.");
  }
  const rank = fields.get("dim");
  if (rank < 1 || rank > 7) throw unreadable(path, `it claims ${rank} dimensions. ${CORRUPT}`);
  const shape = Array.from({ length: rank }, (_, axis) => fields.get("dim", axis + 1));
  const { space, volumes } = splitShape(path, shape);
  return {
    shape,
    volumes,
    paired,
    littleEndian: fields.littleEndian,
    dtype: storedType(path, fields.get("datatype")),
    offset: dataOffset(path, fields, paired),
    grid: readGrid(path, fields, space, warn),
    ...readScaling(path, fields),
  };
}

/** Tells the version and byte order from the header's first field, which is its own size. */
function recognise(path: string, bytes: Uint8Array): HeaderFields {
  if (bytes.length === 0) throw unreadable(path, "the file is empty. Copy or download it again.");
  for (const version of [1, 2] as const) {
    for (const littleEndian of [true, false]) {
      const fields = new HeaderFields(bytes, version, littleEndian);
      if (bytes.length < 4 || fields.get("sizeof_hdr") !== HEADER_BYTES[version]) continue;
      if (bytes.length < HEADER_BYTES[version]) throw cutShort(path);
      return fields;
    }
  }
  const format = OTHER_FORMATS.find(([at, signature]) =>
    latin1(bytes.subarray(at, at + signature.length)) === signature
  );
  throw unreadable(
    path,
    explainPointer(bytes) ??
      `it is ${format ? `${format[2]}, ` : ""}not a NIfTI image. Convert it to NIfTI first.`,
  );
}

function isPaired(path: string, bytes: Uint8Array, { version }: HeaderFields): boolean {
  const magic = latin1(bytes.subarray(MAGIC_AT[version], MAGIC_AT[version] + 4));
  if (magic === `n+${version}\0`) return false;
  if (magic === `ni${version}\0`) return true;
  throw unreadable(
    path,
    "it has no NIfTI signature, so it is corrupt or an Analyze 7.5 image, which does not say " +
      "which side is left. Convert it to NIfTI first.",
  );
}

function storedType(path: string, code: number): StoredType {
  const type = STORED_TYPES[code];
  if (type) return type;
  const held = OTHER_TYPES[code] ?? `of the unknown type ${code}`;
  throw unreadable(path, `its voxels are ${held}. Save it with one real number a voxel.`);
}

function dataOffset(path: string, fields: HeaderFields, paired: boolean): number {
  const least = paired ? 0 : HEADER_BYTES[fields.version] + 4;
  const stated = fields.get("vox_offset");
  const offset = stated === 0 ? least : stated;
  if (Number.isInteger(offset) && offset >= least && offset <= LIMITS.extraBytes) return offset;
  throw unreadable(path, `it claims that its data start at byte ${stated}. ${CORRUPT}`);
}

function readScaling(path: string, fields: HeaderFields): { slope: number; intercept: number } {
  const [slope, intercept] = [fields.get("scl_slope"), fields.get("scl_inter")];
  if (slope === 0 || !Number.isFinite(slope)) return { slope: 1, intercept: 0 };
  if (Number.isFinite(intercept)) return { slope, intercept };
  throw unreadable(path, `its scl_slope is ${slope} but its scl_inter ${intercept}. ${CORRUPT}`);
}

/** The sform if there is one, else the qform, else nibabel's assumption. */
function readGrid(path: string, fields: HeaderFields, shape: Triple, warn: Warn): Grid {
  const [sformCode, qformCode] = [fields.get("sform_code"), fields.get("qform_code")]
    .map((code) => code >= 1 && code <= 5 ? code : 0);
  const spacing = triple((axis) => Math.abs(fields.get("pixdim", axis + 1)) || 1);
  const qform = qformCode ? readQform(fields, spacing) : null;
  const affine = sformCode
    ? affineOf((row, column) => fields.get("srow", 4 * row + column))
    : qformCode
    ? qform
    : assumedAffine(shape, triple((axis) => axis < fields.get("dim") ? spacing[axis] : 1));
  if (affine === null || !isUsable(affine)) {
    const source = sformCode ? "sform" : qformCode ? "qform" : "voxel size";
    throw unreadable(path, `its ${source} does not describe a grid in space. ${CORRUPT}`);
  }
  if (qformCode && !(qform && largestShift(affine, qform, shape) < Math.min(...spacing) / 2)) {
    warn(`The qform and sform of ${path} disagree. The sform is used.`);
  }
  const fileUnit = lengthUnit(path, fields, { shape, affine, spaceCode: 0 }, warn);
  const { millimetres } = UNITS[fileUnit ?? "millimetres"];
  const converted = (own: Affine): Affine => affineOf((i, j) => own[i][j] * millimetres);
  const grid = { shape, affine: converted(affine), spaceCode: sformCode || qformCode };
  const sheared = qform && isUsable(qform) && isSheared(grid) &&
    { sform: grid.affine, qform: converted(qform) };
  return { ...grid, ...fileUnit && { fileUnit }, ...sheared && { sheared } };
}

function lengthUnit(path: string, fields: HeaderFields, raw: Grid, warn: Warn): Grid["fileUnit"] {
  const code = fields.get("xyzt_units") & 7;
  if (code === UNITS.micrometres.code) return "micrometres";
  if (code !== UNITS.metres.code) return undefined;
  const size = Math.min(...voxelSpacing(raw));
  if (size < LARGEST_VOXEL_METRES) return "metres";
  warn(`${path} claims voxels of ${Number(size.toPrecision(3))} metres. Millimetres are assumed.`);
}

/** Whether two axes are further from a right angle than rounding explains. */
export function isSheared(grid: Grid): boolean {
  const spacing = voxelSpacing(grid);
  return [[0, 1], [0, 2], [1, 2]].some(([a, b]) => {
    const product = grid.affine.reduce((sum, row) => sum + row[a] * row[b], 0);
    return Math.abs(product) > 1e-5 * spacing[a] * spacing[b];
  });
}

/** The qform's affine, or null if its quaternion is too long for rounding to be the cause. */
function readQform(fields: HeaderFields, spacing: Triple): number[][] | null {
  const quaternion = triple((axis) => fields.get("quatern", axis));
  if (!(Math.hypot(...quaternion) < 1.001)) return null;
  const offset = triple((axis) => fields.get("quatern", 3 + axis));
  return fromQform({ quaternion, spacing, offset, handedness: fields.get("pixdim") < 0 ? -1 : 1 });
}
