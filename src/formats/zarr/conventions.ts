/** What OME-Zarr and xarray say of an array: which is the image, where it lies, and its values. */
import { Buffer } from "node:buffer";
import { basename, dirname, join, resolve } from "node:path";
import * as zarr from "zarrita";
import { z } from "zod";
import { listFolder } from "../../store/disk.ts";
import { unreadable } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { millimetresIn } from "../units.ts";
import { openArray } from "./chunks.ts";
import { type ArrayNode, checked, type Node, readNode } from "./node.ts";

/** Index i along an axis lies at `origin + i * step`, in millimetres. */
export interface Ruler {
  readonly step: number;
  readonly origin: number;
}

/** An image's array, and what the groups around it say. */
export interface Located {
  readonly node: ArrayNode;
  readonly names: (string | undefined)[];
  /** The ruler of an axis of space, or null if there is none. */
  ruler(axis: number): Promise<Ruler | null>;
  /** The other nodes that were consulted, so far. */
  readonly others: Node[];
}

const NUMBERS = z.array(z.number());
const TRANSFORMS = z.array(z.discriminatedUnion("type", [
  z.object({ type: z.literal("scale"), scale: NUMBERS }),
  z.object({ type: z.literal("translation"), translation: NUMBERS }),
  z.object({ type: z.literal("identity") }),
])).default([]);

const AXIS = z.preprocess(
  (axis) => typeof axis === "string" ? { name: axis } : axis,
  z.object({ name: z.string(), unit: z.string().nullish() }),
);

const MULTISCALES = z.array(z.object({
  axes: z.array(AXIS).default([..."tczyx"].map((name) => ({ name }))),
  datasets: z.array(z.object({ path: z.string(), coordinateTransformations: TRANSFORMS })).min(1),
  coordinateTransformations: TRANSFORMS,
})).min(1).optional();

const NUMBER = z.union([z.number(), z.enum(["NaN", "Infinity", "-Infinity"]).transform(Number)]);

/** xarray writes a float's `_FillValue` as the base 64 of a double. */
const MISSING = z.union([
  NUMBER,
  z.base64().length(12).endsWith("=").transform((text) => Buffer.from(text, "base64"))
    .refine(({ length }) => length === 8).transform((bytes) => bytes.readDoubleLE()),
]);

const PACKING = z.object({
  scale_factor: z.number().default(1),
  add_offset: z.number().default(0),
  _FillValue: MISSING.nullish(),
  missing_value: z.union([MISSING, z.array(MISSING)]).nullish(),
  _Unsigned: z.unknown().optional(),
});

const DEEPEST = 3;
const MOST_MEMBERS = 1000;

/** The array at `path`, or the image of the group there: OME-Zarr's finest, or its only one. */
export async function locate(path: string): Promise<Located> {
  let node = await readNode(path, resolve(path));
  for (let depth = 0; node && !node.array && depth < DEEPEST; depth++) {
    const finest = multiscalesOf(path, node)?.[0].datasets[0].path;
    node = finest ? await readNode(path, join(node.folder, finest)) : await onlyMember(path, node);
  }
  if (!node?.array) throw unreadable(path, "its Zarr array is missing. Copy the whole folder.");
  const image = node as ArrayNode;
  return await inOme(path, image) ?? withCoordinates(path, image);
}

function multiscalesOf(path: string, { attributes }: Node): z.infer<typeof MULTISCALES> {
  const { multiscales } = (attributes.ome ?? attributes) as Record<string, unknown>;
  return checked(path, "multiscales", MULTISCALES, multiscales);
}

async function onlyMember(path: string, group: Node): Promise<Node> {
  const members = new Map<string, Node>();
  for (const name of (await listFolder(group.folder)).slice(0, MOST_MEMBERS)) {
    // xarray keeps coordinates, some of text or with no axis, beside its data. Bio-Formats adds "OME".
    const node = await readNode(path, join(group.folder, name)).catch((error) => {
      if (!/"array\.(shape|dtype)/.test(error.message)) throw error;
    });
    if (node && name !== "OME" && `${node.array?.dimension_names}` !== name) {
      members.set(name, node);
    }
  }
  const wide = [...members].filter(([, { array }]) => array?.shape.length !== 1);
  const images = wide.length > 0 ? wide : [...members];
  if (images.length === 1) return images[0][1];
  const names = images.slice(0, 20).map(([name]) => JSON.stringify(name)).join(", ");
  const held = images.length > 0 ? `several members (${names})` : "no array";
  throw unreadable(path, `it is a Zarr group with ${held}. Give the folder of one array.`);
}

/** Null unless one of the groups just above the array lists it as a level of an image. */
async function inOme(path: string, node: ArrayNode): Promise<Located | null> {
  const real = await Deno.realPath(node.folder);
  for (const folder of [dirname(real), dirname(dirname(real))]) {
    const group = await readNode(path, folder);
    if (!group) break;
    for (const image of multiscalesOf(path, group) ?? []) {
      const level = image.datasets.find((dataset) => resolve(folder, dataset.path) === real);
      if (!level) continue;
      const transforms = [...level.coordinateTransformations, ...image.coordinateTransformations];
      if (image.axes.length !== node.array.shape.length) {
        throw unreadable(path, "its OME-Zarr axes are not those of its array. Write it again.");
      }
      const ruler = (axis: number): Promise<Ruler> => {
        let [step, origin] = [1, 0];
        for (const own of transforms) {
          if (own.type === "scale") [step, origin] = [step, origin].map((x) => x * own.scale[axis]);
          if (own.type === "translation") origin += own.translation[axis];
        }
        const unit = millimetresIn(path, image.axes[axis].unit ?? "");
        return Promise.resolve({ step: step * unit, origin: origin * unit });
      };
      return { node, names: image.axes.map(({ name }) => name), ruler, others: [group] };
    }
  }
  return null;
}

/** As in xarray, an array beside it that is named after an axis gives that axis's positions. */
function withCoordinates(path: string, node: ArrayNode): Located {
  const { shape, dimension_names } = node.array;
  const names = shape.map((_, axis) => dimension_names?.[axis] ?? undefined);
  const others: Node[] = [];
  async function ruler(axis: number): Promise<Ruler | null> {
    const [name, length] = [names[axis], shape[axis]];
    if (!name || basename(name) !== name || name === basename(node.folder)) return null;
    const own = await readNode(path, join(dirname(node.folder), name)) as ArrayNode | null;
    if (`${own?.array?.shape}` !== `${length}` || length > LIMITS.zarrChunks) return null;
    others.push(own!);
    const { data } = await zarr.get(await openArray(path, own!));
    const places = Float64Array.from(data as ArrayLike<number>, Number);
    valueDecoder(path, own!)(places);
    const unit = millimetresIn(path, `${own!.attributes.units ?? ""}`);
    const step = length > 1 ? (places[length - 1] - places[0]) / (length - 1) : 1 / unit;
    if (places.every((at, i) => Math.abs(at - places[0] - i * step) <= 0.01 * Math.abs(step))) {
      return { step: step * unit, origin: places[0] * unit };
    }
    throw unreadable(path, `its positions along ${name} are unevenly spaced. Resample it.`);
  }
  return { node, names, ruler, others };
}

/** Turns stored numbers into values in place, by the CF attributes that xarray writes. */
export function valueDecoder(path: string, node: ArrayNode): (values: Float64Array) => void {
  const packing = checked(path, "attributes", PACKING, node.attributes);
  const { scale_factor, add_offset, _FillValue, missing_value, _Unsigned } = packing;
  const type = node.array.data_type;
  const missing = [_FillValue, missing_value].flat().filter((value) => typeof value === "number")
    .map((value) => type === "float32" ? Math.fround(value) : value);
  const wrap = /^true$/i.test(`${_Unsigned}`) && /^int/.test(type) ? 2 ** Number(type.slice(3)) : 0;
  if (scale_factor === 1 && add_offset === 0 && missing.length === 0 && !wrap) return () => {};
  return (values) =>
    values.forEach((stored, i) => {
      const value = stored < 0 ? stored + wrap : stored;
      const absent = missing.includes(stored) || missing.includes(value);
      values[i] = absent ? NaN : value * scale_factor + add_offset;
    });
}
