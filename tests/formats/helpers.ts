import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import * as fc from "fast-check";
import { InputError } from "../../src/errors.ts";

/** A temporary folder that is removed with `using`. */
export function scratch() {
  const folder = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "pingmap_input_" }));
  return {
    folder,
    path: (name) => join(folder, name),
    write(name, content) {
      const path = join(folder, name);
      Deno.mkdirSync(join(path, ".."), { recursive: true });
      Deno.writeFileSync(path, typeof content === "string" ? Buffer.from(content) : content);
      return path;
    },
    [Symbol.dispose]: () => Deno.removeSync(folder, { recursive: true }),
  };
}

/** Asserts that a promise or a function is refused with a message that matches every pattern. */
export async function refuses(work, ...patterns) {
  await assert.rejects(async () => await (typeof work === "function" ? work() : work), (error) => {
    assert.equal(error.name, "InputError", error.stack);
    for (const pattern of patterns) assert.match(error.message, pattern);
    return true;
  });
}

export function assertClose(actual, expected, tolerance) {
  const [found, wanted] = [actual, expected].map((values) => [...values].flat());
  assert.equal(found.length, wanted.length);
  const far = found.findIndex((value, i) =>
    !Object.is(value, wanted[i]) && !(Math.abs(value - wanted[i]) <= tolerance)
  );
  assert.equal(far, -1, `entry ${far} is ${found[far]}, not ${wanted[far]}`);
}

export const TYPES = {
  uint8: [2, "Uint8", 1],
  int8: [256, "Int8", 1],
  int16: [4, "Int16", 2],
  uint16: [512, "Uint16", 2],
  int32: [8, "Int32", 4],
  uint32: [768, "Uint32", 4],
  int64: [1024, "BigInt64", 8],
  uint64: [1280, "BigUint64", 8],
  float32: [16, "Float32", 4],
  float64: [64, "Float64", 8],
};

export const IDENTITY = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]];

/** Builds a NIfTI file from the standard's offsets, sharing no code with the reader or writer. */
export function nifti({
  shape = [2, 3, 4],
  values = Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => i),
  dtype = "float32",
  version = 1,
  little = true,
  paired = false,
  extension = 0,
  slope = 1,
  intercept = 0,
  affine = IDENTITY,
  sformCode = 1,
  qformCode = 0,
  quatern = [0, 0, 0, 0, 0, 0],
  pixdim = [1, 1, 1, 1],
  datatype = TYPES[dtype][0],
  intent = 0,
  units = 0,
} = {}) {
  const [, type, width] = TYPES[dtype];
  const size = version === 1 ? 348 : 540;
  const start = size + 4 + extension;
  const bytes = Buffer.alloc(start + values.length * width);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const put = (at, type, list) =>
    [...list].forEach((value, i) => {
      const place = at + i * Number(type.match(/\d+/)) / 8;
      view[`set${type}`](place, type.startsWith("Big") ? BigInt(value) : value, little);
    });
  const dim = [shape.length, ...shape];
  const offset = paired ? 0 : start;
  const geometry = [...quatern, ...affine.slice(0, 3).flat()];
  put(0, "Int32", [size]);
  if (version === 1) {
    put(40, "Int16", dim);
    put(68, "Int16", [intent, datatype, 8 * width]);
    put(76, "Float32", pixdim);
    put(108, "Float32", [offset, slope, intercept]);
    put(123, "Uint8", [units]);
    put(252, "Int16", [qformCode, sformCode]);
    put(256, "Float32", geometry);
  } else {
    put(12, "Int16", [datatype, 8 * width]);
    put(16, "BigInt64", dim);
    put(104, "Float64", pixdim);
    put(168, "BigInt64", [offset]);
    put(176, "Float64", [slope, intercept]);
    put(344, "Int32", [qformCode, sformCode]);
    put(352, "Float64", geometry);
    put(500, "Int32", [units, intent]);
  }
  bytes.write(`n${paired ? "i" : "+"}${version}`, version === 1 ? 344 : 4);
  if (extension) {
    bytes[size] = 1;
    put(size + 4, "Int32", [extension, 6]);
  }
  put(start, type, values);
  return bytes;
}

/** Runs a property, and requires that results and refusals both occurred. */
export async function fuzz(arbitrary, numRuns, attempt) {
  let refused = 0;
  const property = fc.asyncProperty(arbitrary, async (input) => {
    try {
      await attempt(input);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refused++;
    }
  });
  await fc.assert(property, { seed: 20, numRuns });
  assert.ok(refused > 0 && refused < numRuns, `${refused} of ${numRuns} were refused`);
}

/** Text with up to three short stretches replaced by tokens. */
export function edited(texts, tokens) {
  const edit = fc.tuple(fc.nat(200), fc.nat(3), fc.constantFrom("", ...tokens));
  return fc.tuple(fc.constantFrom(...texts), fc.array(edit, { maxLength: 3 })).map((
    [start, edits],
  ) =>
    edits.reduce((text, [place, length, token]) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + token + text.slice(at + length);
    }, start)
  );
}

/** The bytes of numbers of one type. */
export function packed(values, dtype, little = true) {
  const [, type, width] = TYPES[dtype];
  const bytes = Buffer.alloc(values.length * width);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const cast = type.startsWith("Big") ? BigInt : Number;
  values.forEach((value, i) => view[`set${type}`](i * width, cast(value), little));
  return bytes;
}

/** A file cut at a place, or with one bit of it flipped. */
export const DAMAGE = fc.record({ at: fc.nat(), bit: fc.nat(7), cut: fc.boolean() });

export function damage(bytes, { at, bit, cut }) {
  at %= bytes.length;
  return cut ? bytes.subarray(0, at) : bytes.with(at, bytes[at] ^ 1 << bit);
}
