/** A chain's state on its way between two threads. */
import type { ChainState } from "../sampler/chain.ts";
import { putTogether, type StateArrays, takeApart } from "./state_codec.ts";

/** What a checkpoint would hold of the state. The arrays are in shared memory, and are reused. */
export interface Parcel {
  readonly values: object;
  readonly arrays: Readonly<Record<string, SharedArrayBuffer>>;
}

function open(state: ChainState): { values: object; arrays: [string, StateArrays[string]][] } {
  const arrays: StateArrays = {};
  return { values: takeApart(state, "", arrays) as object, arrays: Object.entries(arrays) };
}

/** Room for the arrays of this state, and of any other of its sampler. */
export function roomFor(state: ChainState): Parcel["arrays"] {
  return Object.fromEntries(
    open(state).arrays.map(([name, { dtype, shape }]) => [
      name,
      new SharedArrayBuffer(shape.reduce((bytes, n) => bytes * n, dtype === "float32" ? 4 : 8)),
    ]),
  );
}

/** A state's own arrays are read and written at once. */
function move(
  direction: "read" | "write",
  state: ChainState,
  room: Parcel["arrays"],
): object {
  const { values, arrays } = open(state);
  for (const [name, array] of arrays) {
    const [count] = array.shape;
    if (array.dtype === "float32") array[direction](0, count, new Float32Array(room[name]));
    else array[direction](0, count, new Float64Array(room[name]));
  }
  return values;
}

export function pack(state: ChainState, room: Parcel["arrays"]): Parcel {
  return { values: move("read", state, room), arrays: room };
}

export function unpack(state: ChainState, { values, arrays }: Parcel): void {
  Object.assign(state, putTogether(values, state));
  move("write", state, arrays);
}
