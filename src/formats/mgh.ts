/** Reads FreeSurfer's `.mgh` and `.mgz`: a big-endian header of 284 bytes, then the values. */
import { affineOf, isUsable } from "../math/affine.ts";
import { type Grid, type Triple, triple } from "../math/grid.ts";
import { ByteReader, cutShort } from "./byte_reader.ts";
import { latin1, unreadable } from "./files.ts";
import { type ImageFile, splitShape } from "./image_file.ts";
import { checkLength, readBlocks, type StoredType } from "./stored_values.ts";

const AT = { shape: 4, type: 20, placed: 28, spacing: 30, axes: 42, centre: 78, values: 284 };

const TYPES: Partial<Record<number, StoredType>> = {
  0: "uint8",
  1: "int32",
  3: "float32",
  4: "int16",
  10: "uint16",
};

/** What FreeSurfer assumes of a file that is not placed: coronal slices of 1 mm. */
const CORONAL = [[-1, 0, 0], [0, 0, 1], [0, -1, 0]];

/** The format has no signature but its version, which is 1. */
export function isMgh(start: Uint8Array): boolean {
  return latin1(start.subarray(0, 4)) === "\0\0\0\x01";
}

/** `start` holds the first bytes of the file, unpacked. */
export async function openMgh(path: string, start: Uint8Array): Promise<ImageFile> {
  if (start.length < AT.values) throw cutShort(path);
  const header = new DataView(start.buffer, start.byteOffset, start.length);
  const sizes = [0, 1, 2, 3].map((axis) => header.getInt32(AT.shape + 4 * axis));
  const shape = sizes[3] === 1 ? sizes.slice(0, 3) : sizes;
  const { space, volumes } = splitShape(path, shape);
  const dtype = TYPES[header.getInt32(AT.type)];
  if (!dtype) {
    const held = `of MGH's type ${header.getInt32(AT.type)}`;
    throw unreadable(path, `its voxels are ${held}. Save it with one real number a voxel.`);
  }
  const grid = readGrid(header, space);
  if (!isUsable(grid.affine)) {
    throw unreadable(path, "its header does not describe a grid in space. Export the image again.");
  }
  const values = { shape, dtype, littleEndian: false, offset: AT.values, slope: 1, intercept: 0 };
  const open = (): Promise<ByteReader> => ByteReader.open(path);
  checkLength(await open(), values);
  return {
    path,
    files: [path],
    shape,
    dtype,
    grid,
    volumes,
    blocks: () => readBlocks(open, values),
  };
}

/** The header gives each axis's direction, and where the voxel at half the shape lies. */
function readGrid(header: DataView, shape: Triple): Grid {
  const placed = header.getInt16(AT.placed) > 0;
  const number = (at: number, index: number): number => header.getFloat32(at + 4 * index);
  const step = (row: number, axis: number): number =>
    placed ? number(AT.axes, 3 * axis + row) * number(AT.spacing, axis) : CORONAL[row][axis];
  const origin = triple((row) =>
    shape.reduce(
      (place, size, axis) => place - step(row, axis) * size / 2,
      placed ? number(AT.centre, row) : 0,
    )
  );
  const affine = affineOf((row, column) => column === 3 ? origin[row] : step(row, column));
  return { shape, affine, spaceCode: placed ? 1 : 0 };
}
