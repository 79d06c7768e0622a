/** Divides a memory budget: what must be resident, and how many fields can be. */
import { type Triple, voxelCount } from "../math/grid.ts";
import { planBytes } from "./fft_plan.ts";
import { kernelBytes } from "./kernels.ts";
import { CACHE_LINE, createLayout, type Layout, roundUp } from "./layout.ts";
import { LONGEST_SPAN } from "./program.ts";

/** What a model will ask of its engine. */
export interface Demand {
  readonly shape: Triple;
  readonly fields: number;
  readonly tables: number;
  /** The most temporaries that one pass uses. */
  readonly temporaries: number;
}

export interface MemoryPlan {
  readonly layout: Layout;
  readonly threads: number;
  readonly temporaries: number;
  readonly residentFields: number;
  readonly spilledFields: number;
  /** Each thread's room for slabs of spilled fields. */
  readonly windowSlabs: number;
  readonly privateBytes: number;
  readonly sumsBytes: number;
  /** Room for an encoded pass. */
  readonly codeBytes: number;
  /** The size of the shared memory. */
  readonly bytes: number;
  readonly scratchBytes: number;
}

/** WebAssembly addresses 4 GiB. */
const ADDRESSABLE = 2 ** 32 - 2 ** 20;

/** With fewer voxels for each thread, a pass ends before another can join it. */
const SMALLEST_SHARED = 4000;

/** Room for small arrays, such as a spline basis, for each point along an axis. */
const SMALL_BYTES_PER_POINT = 2048;

function planWith(demand: Demand, threads: number, residentFields: number): MemoryPlan {
  const { shape, fields, tables, temporaries } = demand;
  const layout = createLayout(shape);
  const spilledFields = fields - residentFields;
  const windowSlabs = Math.max(spilledFields, LONGEST_SPAN * Math.min(spilledFields, 6));
  const privateBytes = (temporaries + windowSlabs) * layout.slab + kernelBytes(layout);
  const sumsBytes = 8 * (16 + 4 * fields) * Math.max(shape[0], shape[2]);
  const codeBytes = 4 * (6144 + 768 * fields);
  const small = shape.reduce(
    (sum, n) => sum + 2 * planBytes(n) + SMALL_BYTES_PER_POINT * (n + 8),
    0,
  );
  const bytes = small + sumsBytes + codeBytes + threads * privateBytes +
    tables * roundUp(layout.table, CACHE_LINE) + residentFields * layout.field;
  return {
    layout,
    threads,
    temporaries,
    residentFields,
    spilledFields,
    windowSlabs,
    privateBytes,
    sumsBytes,
    codeBytes,
    bytes,
    scratchBytes: spilledFields * layout.field,
  };
}

/** The threads, of those offered, that this lattice can keep busy. */
export function usefulThreads(shape: Triple, threads: number): number {
  return Math.max(1, Math.min(threads, shape[2], Math.floor(voxelCount(shape) / SMALLEST_SHARED)));
}

/**
 * Keeps as many fields in memory as `budget` bytes allow. If nothing fits, gives the smallest plan,
 * whose `bytes` the caller will find too large.
 */
export function planMemory(demand: Demand, threads: number, budget = Infinity): MemoryPlan {
  let smallest = planWith(demand, threads, demand.fields);
  for (let resident = demand.fields; resident >= 0; resident--) {
    const plan = planWith(demand, threads, resident);
    if (plan.bytes <= Math.min(budget, ADDRESSABLE)) return plan;
    if (plan.bytes < smallest.bytes) smallest = plan;
  }
  return smallest;
}
