/** The metadata of a Zarr array or group. Version 2's is put into the terms of version 3. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { explainPointer, statInput, unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";

export const SIZES = z.array(z.int().positive()).min(1).max(7);
const OBJECT = z.record(z.string(), z.unknown());

/** A name alone stands for an object with only that name. */
const NAMED = z.preprocess(
  (value) => typeof value === "string" ? { name: value } : value,
  z.object({ name: z.string(), configuration: OBJECT.default({}) }),
);

export const CODECS = z.array(NAMED).max(16);
const NAMES = z.array(z.string().nullable()).nullish();

const ARRAY = z.object({
  shape: SIZES,
  data_type: NAMED.transform(({ name }) => name),
  chunk_grid: z.object({
    name: z.literal("regular"),
    configuration: z.object({ chunk_shape: SIZES }),
  }),
  chunk_key_encoding: z.preprocess(
    (value) => NAMED.safeParse(value).data,
    z.object({
      name: z.enum(["default", "v2"]),
      configuration: z.object({ separator: z.enum(["/", "."]).optional() }),
    }),
  ),
  fill_value: z.unknown(),
  codecs: CODECS,
  dimension_names: NAMES,
  storage_transformers: z.array(z.never()).optional(),
});

const V2_CODEC = z.looseObject({ id: z.string() })
  .transform(({ id, ...configuration }) => ({ name: `numcodecs.${id}`, configuration }));

const V2_ARRAY = z.object({
  shape: SIZES,
  chunks: SIZES,
  dtype: z.string().regex(/^[<>|][biufc]\d+$/),
  order: z.enum(["C", "F"]),
  fill_value: z.unknown(),
  compressor: V2_CODEC.nullable(),
  filters: z.array(V2_CODEC).nullish(),
  dimension_separator: z.enum(["/", "."]).default("."),
});

const V2_KINDS: Record<string, string> = { i: "int", u: "uint", f: "float", c: "complex" };

export type Codec = z.infer<typeof NAMED>;
export type ArrayMetadata = z.infer<typeof ARRAY>;

export interface Node {
  readonly folder: string;
  /** The files that describe it. */
  readonly files: string[];
  readonly attributes: Record<string, unknown>;
  /** Null for a group. */
  readonly array: ArrayMetadata | null;
}

export type ArrayNode = Node & { readonly array: ArrayMetadata };

/** A value of the schema, or the error that names the field which is not as it should be. */
export function checked<T>(path: string, what: string, schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  const field = [what, ...error.issues[0].path].join(".");
  throw unreadable(path, `its Zarr metadata are not those of an image (see "${field}").`);
}

/** The node in a folder, or null if there is none. `path` is the image to name in messages. */
export async function readNode(path: string, folder: string): Promise<Node | null> {
  const files: string[] = [];
  async function read(name: string): Promise<Record<string, unknown> | null> {
    const file = join(folder, name);
    if (!existsSync(file)) return null;
    files.push(file);
    return checked(path, name, OBJECT, await readJson(file));
  }
  const stated = await read("zarr.json");
  if (stated) {
    const attributes = checked(path, "attributes", OBJECT, stated.attributes ?? {});
    const array = stated.node_type === "group" ? null : checked(path, "array", ARRAY, stated);
    return { folder, files, attributes, array };
  }
  const old = await read(".zarray");
  if (!old && !await read(".zgroup")) return null;
  const attributes = await read(".zattrs") ?? {};
  const array = old && fromVersion2(checked(path, "array", V2_ARRAY, old));
  if (array && attributes._ARRAY_DIMENSIONS) {
    array.dimension_names = checked(path, "_ARRAY_DIMENSIONS", NAMES, attributes._ARRAY_DIMENSIONS);
    // In this version, xarray marks what is missing by the array's own fill value.
    attributes._FillValue ??= old.fill_value;
  }
  return { folder, files, attributes, array };
}

async function readJson(file: string): Promise<unknown> {
  const { isFile, size } = await statInput(file);
  if (!isFile || size > LIMITS.extraBytes) {
    throw unreadable(file, "it is past the limit of 64 MiB.");
  }
  const bytes = await Deno.readFile(file);
  try {
    // Python writes NaN and the infinities bare, which JSON does not allow.
    const quote = (token: string): string => token.startsWith('"') ? token : `"${token}"`;
    const text = new TextDecoder().decode(bytes);
    return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|-?Infinity/g, quote));
  } catch {
    throw unreadable(file, explainPointer(bytes) ?? "it cannot be decoded as JSON. Copy it again.");
  }
}

function fromVersion2(old: z.infer<typeof V2_ARRAY>): ArrayMetadata {
  const [order, kind] = old.dtype;
  const reversed = { name: "transpose", configuration: { order: "F" } };
  const isShuffle = ({ name }: Codec): boolean => name === "numcodecs.shuffle";
  return {
    shape: old.shape,
    data_type: kind === "b" ? "bool" : V2_KINDS[kind] + 8 * Number(old.dtype.slice(2)),
    chunk_grid: { name: "regular", configuration: { chunk_shape: old.chunks } },
    chunk_key_encoding: { name: "v2", configuration: { separator: old.dimension_separator } },
    fill_value: old.fill_value ?? 0,
    codecs: [
      ...old.order === "F" ? [reversed] : [],
      ...old.filters?.filter((filter) => !isShuffle(filter)) ?? [],
      { name: "bytes", configuration: { endian: order === ">" ? "big" : "little" } },
      ...old.filters?.filter(isShuffle) ?? [],
      ...old.compressor ? [old.compressor] : [],
    ],
  };
}
