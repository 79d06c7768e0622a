/** Interprets the text header of a `.nrrd` or `.nhdr` file. */
import { affineOf, assumedAffine, isUsable } from "../../math/affine.ts";
import { type Grid, type Triple, triple } from "../../math/grid.ts";
import { ByteReader, cutShort } from "../byte_reader.ts";
import { latin1, unreadable } from "../files.ts";
import { splitShape } from "../image_file.ts";
import { LIMITS } from "../limits.ts";
import type { StoredType } from "../stored_values.ts";
import { millimetresIn } from "../units.ts";

/** By name, in lower case and without spaces. */
export type Fields = ReadonlyMap<string, string>;

export interface NrrdHeader {
  readonly fields: Fields;
  /** The header's length, with the blank line that ends it. */
  readonly bytes: number;
  readonly dtype: StoredType;
  /** With the volumes last, wherever the file has them. */
  readonly shape: number[];
  readonly volumes: number;
  /** Whether the volumes vary fastest in the file, as in ITK's images of vectors. */
  readonly interleaved: boolean;
  readonly grid: Grid;
}

const TYPES: readonly (readonly [RegExp, StoredType])[] = [
  [/^(signed char|int8(_t)?)$/, "int8"],
  [/^(u(nsigned )?char|uint8(_t)?)$/, "uint8"],
  [/^((signed )?short( int)?|int16(_t)?)$/, "int16"],
  [/^(u(nsigned )?short( int)?|uint16(_t)?)$/, "uint16"],
  [/^((signed )?int|int32(_t)?)$/, "int32"],
  [/^(u(nsigned )?int|uint32(_t)?)$/, "uint32"],
  [/^((signed )?long ?long( int)?|int64(_t)?)$/, "int64"],
  [/^(u(nsigned )?long ?long( int)?|uint64(_t)?)$/, "uint64"],
  [/^float$/, "float32"],
  [/^double$/, "float64"],
];

/** The signs that take each anatomical space to RAS. */
const SPACES: readonly (readonly [RegExp, Triple])[] = [
  [/^(ras|right.anterior.superior)/, [1, 1, 1]],
  [/^(las|left.anterior.superior)/, [-1, 1, 1]],
  [/^(lps|left.posterior.superior|scanner.xyz)/, [-1, -1, 1]],
];

export function isNrrd(start: Uint8Array): boolean {
  return latin1(start.subarray(0, 4)) === "NRRD";
}

/** The error for a field that is absent or makes no sense. */
export function badField(path: string, name: string): Error {
  return unreadable(path, `its NRRD field "${name}" is missing or wrong. Export the image again.`);
}

export async function readHeader(path: string): Promise<NrrdHeader> {
  const { fields, bytes } = await readFields(path);
  const words = (name: string): string[] => wordsOf(fields, name);
  const dtype = TYPES.find(([pattern]) => pattern.test(words("type").join(" ")))?.[1];
  if (!dtype) throw badField(path, "type");
  const sizes = words("sizes").map(Number);
  if (sizes.length !== Number(fields.get("dimension")) || sizes.length > 16) {
    throw badField(path, "sizes");
  }
  const held = words("kinds").find((kind) => /color|complex|quaternion|matrix/.test(kind));
  if (held) {
    const what = held.includes("color") ? "RGB colours" : "complex numbers or tensors";
    throw unreadable(path, `its voxels are ${what}. Save it with one real number a voxel.`);
  }
  const directions = words("spacedirections");
  if (directions.length > 0 && directions.length !== sizes.length) {
    throw badField(path, "space directions");
  }
  const spatial = [...sizes.keys()].filter((axis) =>
    directions[axis] !== "none" && /^(domain|space|none|\?+)$/.test(words("kinds")[axis] ?? "none")
  ).slice(0, 3);
  const others = [...sizes.keys()].filter((axis) => !spatial.includes(axis));
  const shape = spatial.map((axis) => sizes[axis]);
  if (others.length > 0) {
    shape.push(
      ...[1, 1, 1].slice(shape.length),
      ...others.map((a) => sizes[a]),
    );
  }
  const { space, volumes } = splitShape(path, shape);
  const long = others.filter((axis) => sizes[axis] > 1);
  const interleaved = long.some((axis) => axis < spatial.at(-1)!);
  if (interleaved && long.some((axis) => axis > spatial[0])) {
    throw unreadable(
      path,
      "its volumes lie between its axes of space. Save them as the last axis.",
    );
  }
  const grid = readGrid(path, fields, spatial, space);
  if (!isUsable(grid.affine)) throw badField(path, "space directions");
  return { fields, bytes, dtype, shape, volumes, interleaved, grid };
}

async function readFields(path: string): Promise<{ fields: Fields; bytes: number }> {
  using reader = await ByteReader.open(path);
  if (reader.compressed) throw unreadable(path, "it is a gzipped NRRD file. Unpack it first.");
  const start = new Uint8Array(Math.min(reader.capacity, LIMITS.headerBytes));
  await reader.read(start);
  // This decoding has a character for each byte.
  const blank = /\n\r?\n/.exec(new TextDecoder("latin1").decode(start));
  if (!blank && reader.capacity > start.length) {
    throw unreadable(path, "its NRRD header is past the limit of 1 MiB. Export the image again.");
  }
  const fields = new Map<string, string>();
  for (const line of new TextDecoder().decode(start.subarray(0, blank?.index)).split("\n")) {
    const [, name, value] = /^([a-z ]+): (.*)/i.exec(line) ?? [];
    if (name) fields.set(name.toLowerCase().replaceAll(" ", ""), value.trim());
  }
  if (!blank && !fields.has("datafile")) throw cutShort(path);
  return { fields, bytes: blank ? blank.index + blank[0].length : start.length };
}

/** A field's entries: words, vectors in brackets, or text in quotes. */
function wordsOf(fields: Fields, name: string): string[] {
  const entries = (fields.get(name) ?? "").toLowerCase().match(/\([^()]*\)|"[^"]*"|\S+/g) ?? [];
  return entries.map((entry) => entry.replaceAll('"', ""));
}

function readGrid(path: string, fields: Fields, spatial: number[], shape: Triple): Grid {
  const words = (name: string): string[] => wordsOf(fields, name);
  const directions = words("spacedirections");
  if (directions.length === 0) {
    const spacing = triple((axis) => {
      const stated = Math.abs(Number(words("spacings")[spatial[axis]]));
      return stated ? stated * millimetresIn(path, words("units")[spatial[axis]]) : 1;
    });
    return { shape, affine: assumedAffine(shape, spacing), spaceCode: 0 };
  }
  const vector = (text: string): number[] => text.slice(1, -1).split(",").map(parseFloat);
  const origin = vector(words("spaceorigin")[0] ?? "(0,0,0)");
  const given = spatial.map((axis) => triple((row) => vector(directions[axis])[row] ?? 0));
  if (given.length === 0) throw badField(path, "space directions");
  const columns = [...completed(given), origin];
  const signs = SPACES.find(([pattern]) => pattern.test(words("space").join(" ")))?.[1];
  // ITK takes a space without a name as its own, LPS.
  const factors = triple((row) =>
    (signs ?? [-1, -1, 1])[row] * millimetresIn(path, words("spaceunits")[row])
  );
  const affine = affineOf((row, column) => factors[row] * (columns[column][row] ?? 0));
  return { shape, affine, spaceCode: signs ? 1 : 0 };
}

/** Three axes from those of a line or a slice, by adding ones of unit length at right angles. */
function completed(axes: readonly Triple[]): readonly Triple[] {
  if (axes.length === 3) return axes;
  const [a, b] = axes.length === 2
    ? axes
    : [axes[0][0] || axes[0][1] ? [0, 0, 1] : [1, 0, 0], axes[0]];
  const normal = triple((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  return completed([...axes, triple((i) => normal[i] / Math.hypot(...normal))]);
}
