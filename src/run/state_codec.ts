/** Parts a chain's state into its JSON and its arrays, which are named by their paths in it. */
import { StateField } from "../sampler/chain.ts";
import type { ArraySink, ArraySource } from "../store/checkpoint_group.ts";

export type StateArrays = Record<string, ArraySource & ArraySink>;

type Tree = Record<string, unknown>;

function isTree(value: unknown): value is Tree {
  return typeof value === "object" && value !== null;
}

function arrayOf(value: unknown): StateArrays[string] | null {
  if (value instanceof StateField) return value.array;
  if (!(value instanceof Float32Array || value instanceof Float64Array)) return null;
  const access = {
    shape: [value.length],
    dimensions: ["element"],
    read: (first: number, count: number, into: Float32Array | Float64Array): void =>
      into.set(value.subarray(first, first + count)),
    write: (first: number, _: number, values: Float32Array | Float64Array): void =>
      value.set(values, first),
  };
  return value instanceof Float32Array
    ? { dtype: "float32", ...access }
    : { dtype: "float64", ...access };
}

/** The value with null in place of each array. Those that are not empty are added to `arrays`. */
export function takeApart(value: unknown, path: string, arrays: StateArrays): unknown {
  const array = arrayOf(value);
  if (array && array.shape[0] > 0) arrays[path] = array;
  if (array) return null;
  if (Array.isArray(value)) return value.map((item, i) => takeApart(item, `${path}.${i}`, arrays));
  if (!isTree(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, takeApart(item, `${path}.${key}`, arrays)]),
  );
}

/** Copies saved JSON into a new state, around its arrays. */
export function restoreValues(state: object, saved: object): void {
  const target = state as Tree;
  for (const [key, value] of Object.entries(saved)) {
    const current = target[key];
    if (arrayOf(current)) continue;
    if (isTree(current) && isTree(value)) restoreValues(current, value);
    else target[key] = value;
  }
}

/** What `takeApart` gave, with the arrays that `owner` has in their places. Nothing else is `owner`'s. */
export function putTogether(values: unknown, owner: unknown): unknown {
  if (arrayOf(owner)) return owner;
  if (!isTree(values)) return values;
  const part = (item: unknown, key: string | number): unknown =>
    putTogether(item, isTree(owner) ? owner[key] : undefined);
  if (Array.isArray(values)) return values.map(part);
  return Object.fromEntries(Object.entries(values).map(([key, item]) => [key, part(item, key)]));
}
