/**
 * The memory that the local sampler's threads share. A field covers the mask's box, in rows of whole
 * vectors, and is zero outside the mask. The evidence is held once, and each thread has two fields.
 */
import { roundUp } from "../../engine/layout.ts";
import type { Triple } from "../../math/grid.ts";
import { type Component, type KnotAxis, knotCount, supportsOf } from "../../model/knots.ts";
import type { Evidence } from "./evidence.ts";

const PAGE = 65536;
/** Kernels read whole vectors, and so up to this many bytes past an array's end. */
const SLACK = 64;
const NORMALS_BYTES = 256;
const LANES_BYTES = 80;

/** The sizes that the memory follows from. */
export interface Sizes {
  readonly shape: Triple;
  readonly components: readonly Component[];
  readonly voxels: number;
  readonly chains: number;
  readonly threads: number;
}

/** Addresses, and the sizes in bytes that kernels need with them. */
export interface Plan {
  readonly rowBytes: number;
  readonly fieldBytes: number;
  readonly knotRowsBytes: number;
  readonly components: number;
  /** For each row of the box, the whole vectors that hold its part of the mask. */
  readonly extents: number;
  readonly precisions: number;
  readonly pulls: number;
  /** Masked vectors: each voxel's index in a field, and what turns the product into the effect. */
  readonly cells: number;
  readonly units: number;
  /** For each component: where its knots start in a state, a flag for each, and its axes' tables. */
  readonly offsets: readonly number[];
  readonly active: readonly number[];
  /** And the weights along x again, for four voxels at a time. */
  readonly lanes: readonly number[];
  readonly axes: readonly (readonly { voxels: number; supports: number; each: number }[])[];
  readonly stateBytes: number;
  readonly states: readonly number[];
  readonly draws: readonly number[];
  /** For each thread, the arguments of the kernels' `setWorkspace`. */
  readonly workspaces: readonly (readonly number[])[];
  readonly bytes: number;
}

export function planArena({ shape, components, voxels, chains, threads }: Sizes): Plan {
  let next = SLACK;
  const take = (bytes: number): number =>
    (next += roundUp(bytes, 64) + SLACK) - roundUp(bytes, 64) - SLACK;
  const times = (count: number, bytes: number): number[] =>
    Array.from({ length: count }, () => take(bytes));
  const rowBytes = 4 * roundUp(shape[0], 4);
  const fieldBytes = rowBytes * shape[1] * shape[2];
  const knotRowsBytes = rowBytes * Math.max(...components.map(([, y]) => y.knots));
  const offsets = components.map((_, k) =>
    components.slice(0, k).reduce((sum, own) => sum + 4 * knotCount(own), 0)
  );
  const stateBytes = offsets.at(-1)! + 4 * knotCount(components.at(-1)!);
  const tables = (axis: KnotAxis): Plan["axes"][number][number] => {
    const widest = Math.max(...supportsOf(axis).map(({ weights }) => weights.length));
    const each = 8 + 4 * roundUp(widest, 4);
    return {
      voxels: take(16 * roundUp(axis.first.length, 4)),
      supports: take(each * axis.knots),
      each,
    };
  };
  const workspace = [
    fieldBytes,
    fieldBytes,
    components.length * knotRowsBytes,
    rowBytes + 16,
    NORMALS_BYTES,
    ...new Array<number>(3).fill(rowBytes * (shape[1] + 1)),
    8 * (shape[1] + 1),
  ];
  return {
    ...{ rowBytes, fieldBytes, knotRowsBytes, offsets, stateBytes },
    components: take(64 * components.length),
    extents: take(8 * shape[1] * shape[2]),
    precisions: take(fieldBytes),
    pulls: take(fieldBytes),
    cells: take(4 * voxels),
    units: take(4 * voxels),
    active: components.map((own) => take(knotCount(own))),
    lanes: times(components.length, LANES_BYTES * rowBytes / 16),
    axes: components.map((own) => own.map(tables)),
    states: times(chains, stateBytes),
    draws: times(chains, 4 * voxels),
    workspaces: Array.from({ length: threads }, () => workspace.map(take)),
    bytes: next,
  };
}

/** `cells` has each mask voxel's flat index in the box. */
export function createArena(
  sizes: Sizes,
  plan: Plan,
  cells: Uint32Array,
  { estimate, precision, scale }: Evidence,
): WebAssembly.Memory {
  const pages = Math.ceil(plan.bytes / PAGE);
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  const [words, floats] = [new Int32Array(memory.buffer), new Float32Array(memory.buffer)];
  sizes.components.forEach((component, k) => {
    const at = plan.components / 4 + 16 * k;
    words.set([plan.offsets[k], plan.active[k], plan.lanes[k]], at + 12);
    writeLanes(words, floats, plan.lanes[k], component[0]);
    component.forEach((axis, a) => {
      const { voxels, supports, each } = plan.axes[k][a];
      words.set([axis.knots, voxels, supports, each], at + 4 * a);
      for (let v = 0; v < roundUp(axis.first.length, 4); v++) {
        words[voxels / 4 + 4 * v] = axis.first[v] ?? axis.knots - 3;
        floats.set(axis.weights[v] ?? [], voxels / 4 + 4 * v + 1);
      }
      supportsOf(axis).forEach(({ start, weights }, knot) => {
        words.set([start, weights.length], (supports + each * knot) / 4);
        floats.set(weights, (supports + each * knot) / 4 + 2);
      });
    });
  });
  const [nx] = sizes.shape;
  for (let i = 0; i < cells.length; i++) {
    const x = cells[i] % nx, row = (cells[i] - x) / nx, extent = plan.extents / 4 + 2 * row;
    const at = words[plan.cells / 4 + i] = row * plan.rowBytes / 4 + x;
    // The likelihood is put in terms of the components' product.
    floats[plan.units / 4 + i] = scale[i];
    floats[plan.precisions / 4 + at] = precision[i] * scale[i] * scale[i];
    floats[plan.pulls / 4 + at] = precision[i] * scale[i] * estimate[i];
    if (words[extent + 1] === 0) words[extent] = x & ~3;
    words[extent + 1] = (x + 4) & ~3;
  }
  sizes.components.forEach((component, k) =>
    markActive(new Uint8Array(memory.buffer, plan.active[k]), component, sizes.shape, cells)
  );
  return memory;
}

/** Four voxels' first knots lie within four knots, so one swizzle of a vector picks them all. */
function writeLanes(
  words: Int32Array,
  floats: Float32Array,
  address: number,
  { first, weights }: KnotAxis,
): void {
  for (let x = 0; x < roundUp(first.length, 4); x++) {
    const at = (address + LANES_BYTES * (x >> 2)) / 4, lane = x & 3, least = first[x - lane];
    weights[x]?.forEach((weight, i) => floats[at + 4 * i + lane] = weight);
    // A lane past the last voxel has no weight, but has to pick a number: stray bytes could be NaN.
    words[at + 12 + lane] = 0x03020100 + 0x04040404 * ((first[x] ?? least) - least);
    words[at + 16] = 4 * least;
  }
}

/** Flags the knots that reach the mask. The others bear on nothing, and stay at zero. */
function markActive(
  flags: Uint8Array,
  [ax, ay, az]: Component,
  [nx, ny]: Triple,
  cells: Uint32Array,
): void {
  const reach = ({ weights }: KnotAxis): number => weights[0][1] === 0 ? 1 : 3;
  const [wide, deep, high] = [ax, ay, az].map(reach);
  for (let i = 0, last = -1; i < cells.length; i++) {
    const x = cells[i] % nx, row = (cells[i] - x) / nx, y = row % ny, z = (row - y) / ny;
    const corner = ax.first[x] + ax.knots * (ay.first[y] + ay.knots * az.first[z]);
    if (corner === last) continue;
    last = corner;
    for (let l = 0; l < high; l++) {
      for (let j = 0; j < deep; j++) {
        const start = corner + ax.knots * (j + ay.knots * l);
        for (let m = 0; m < wide; m++) flags[start + m] = 1;
      }
    }
  }
}
