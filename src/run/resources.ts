/** Memory, threads and disk: what the machine offers, and what a run will take of it. */
import { totalmem } from "node:os";
import { dirname, join } from "node:path";
import { InputError } from "../errors.ts";
import { type MemoryPlan, planMemory, usefulThreads } from "../engine/memory_plan.ts";
import type { Workload } from "../sampler/method.ts";
import type { RuntimeOptions } from "./options.ts";

const MB = 1e6;

/** The runtime with our code loaded, and room for garbage that has not been collected yet. */
const RUNTIME_BYTES = 150 * MB;
const WORKER_BYTES = 20 * MB;
/** A worker that runs a whole sampler has more code, and garbage of its own. */
const LANE_BYTES = 50 * MB;
/** Workers with samplers read the images from memory, if those are no larger than this. */
const MOST_SHARED_BYTES = 100 * MB;
/** In a small lattice, a chain's own thread does as much as this many that share passes. */
const LANE_WORTH = 3;
/** What reading scans leaves uncollected while sampling, for each voxel of the mask. */
const GARBAGE_BYTES = 20;

/** The peak of the stages before and after sampling, for a voxel of the grid or of the mask. */
const STAGE_BYTES = { grid: 12, mask: 70 };
const BYTES_A_TERM = 25;
const LEAST_BLOCK_BYTES = 8 * MB;

/** The default budget is this share of the machine's memory, or of its cgroup's. */
const DEFAULT_SHARE = 0.8;
const FALLBACK_BYTES = 4000 * MB;

export interface Allocation {
  readonly plan: MemoryPlan;
  /** The threads that each have a sampler of that plan. */
  readonly lanes: number;
  /** Those of all lanes. */
  readonly threads: number;
  /** An estimate of the process's peak. */
  readonly memoryBytes: number;
}

/** Sizes in decimal units, rounded up, as `--memory` reads them. */
export function formatBytes(bytes: number): string {
  return bytes < 1e10 ? `${Math.ceil(bytes / MB)}M` : `${Math.ceil(bytes / 1e9)}G`;
}

function readIfAllowed(path: string): string {
  try {
    const allowed = Deno.permissions.querySync({ name: "read", path }).state === "granted";
    return allowed ? Deno.readTextFileSync(path) : "";
  } catch {
    return "";
  }
}

/** The tightest memory limit of this process's cgroup and those above it, in versions 2 and 1. */
function cgroupLimit(): number {
  let least = Infinity;
  for (const line of readIfAllowed("/proc/self/cgroup").split("\n")) {
    const [, controllers, group] = /^\d+:(|[^:]*\bmemory\b[^:]*):(\/.*)$/.exec(line) ?? [];
    const [mount, file] = controllers ? ["memory", "memory.limit_in_bytes"] : ["", "memory.max"];
    for (let folder = group; folder; folder = folder === "/" ? "" : dirname(folder)) {
      least = Math.min(
        least,
        Number(readIfAllowed(join("/sys/fs/cgroup", mount, folder, file))) || least,
      );
    }
  }
  return least;
}

export function memoryBudget({ memory }: RuntimeOptions): number {
  if (memory !== undefined) return memory;
  const known = Deno.permissions.querySync({ name: "sys", kind: "systemMemoryInfo" });
  const machine = known.state === "granted" ? totalmem() : FALLBACK_BYTES;
  return DEFAULT_SHARE * Math.min(machine, cgroupLimit());
}

export function threadBudget({ threads }: RuntimeOptions): number {
  return threads ?? navigator.hardwareConcurrency;
}

type Sizes = Pick<Workload, "gridVoxels" | "maskVoxels" | "terms">;

function stageBytes({ gridVoxels, maskVoxels, terms }: Sizes): number {
  return RUNTIME_BYTES + STAGE_BYTES.grid * gridVoxels +
    (STAGE_BYTES.mask + BYTES_A_TERM * (terms - 1)) * maskVoxels + LEAST_BLOCK_BYTES;
}

/** The memory in which summaries may hold draws. */
export function blockBytes(sizes: Sizes, options: RuntimeOptions): number {
  return LEAST_BLOCK_BYTES + Math.max(0, memoryBudget(options) - stageBytes(sizes));
}

/** The most threads that fit the budget and share passes. If none do, the smallest allocation. */
function bySlab(workload: Workload, options: RuntimeOptions): Allocation {
  const budget = memoryBudget(options);
  const { demand, threadBytes = 0, mostThreads = Infinity } = workload;
  const offered = Math.min(threadBudget(options), mostThreads);
  for (let threads = usefulThreads(demand.shape, offered);; threads--) {
    const outside = RUNTIME_BYTES + (threads - 1) * (WORKER_BYTES + threadBytes) +
      workload.hostBytes +
      GARBAGE_BYTES * workload.maskVoxels;
    const plan = planMemory(demand, threads, budget - outside);
    const memoryBytes = Math.max(outside + plan.bytes, stageBytes(workload));
    if (memoryBytes <= budget || threads === 1) return { plan, lanes: 1, threads, memoryBytes };
  }
}

/** The most lanes that fit the budget with every field in memory, if two do. */
function byChain(workload: Workload, options: RuntimeOptions): Allocation | null {
  const { demand, mostLanes = 1, hostBytes, imageBytes, checkpointBytes, maskVoxels } = workload;
  const plan = planMemory(demand, 1);
  if (imageBytes > MOST_SHARED_BYTES || plan.spilledFields > 0) return null;
  const sampler = plan.bytes + hostBytes + checkpointBytes + GARBAGE_BYTES * maskVoxels;
  for (let lanes = Math.min(mostLanes, threadBudget(options)); lanes > 1; lanes--) {
    const bytes = RUNTIME_BYTES + imageBytes + lanes * sampler + (lanes - 1) * LANE_BYTES;
    const memoryBytes = Math.max(bytes, stageBytes(workload));
    if (memoryBytes <= memoryBudget(options)) return { plan, lanes, threads: lanes, memoryBytes };
  }
  return null;
}

function nearest(workload: Workload, options: RuntimeOptions): Allocation {
  const [shared, apart] = [bySlab(workload, options), byChain(workload, options)];
  return apart && LANE_WORTH * apart.lanes >= shared.threads ? apart : shared;
}

function refusal(
  budget: number,
  { memoryBytes }: { memoryBytes: number },
  condition = "",
): InputError {
  return new InputError(
    `Cannot fit this study in ${formatBytes(budget)} of memory. ` +
      `The least that works is --memory ${formatBytes(memoryBytes)}${condition}.`,
  );
}

/** What a stage may hold. */
export function spareBytes(options: RuntimeOptions): number {
  return memoryBudget(options) - RUNTIME_BYTES;
}

/** Refuses a budget in which a stage could not hold this many bytes. */
export function reserve(bytes: number, options: RuntimeOptions): void {
  if (bytes <= spareBytes(options)) return;
  throw refusal(memoryBudget(options), { memoryBytes: RUNTIME_BYTES + bytes });
}

/** Fits a workload into the budgets, giving up threads only if it must. */
export function allocate(workload: Workload, options: RuntimeOptions): Allocation {
  const [budget, allocation] = [memoryBudget(options), nearest(workload, options)];
  if (allocation.memoryBytes > budget) throw refusal(budget, allocation);
  return allocation;
}

/** Refuses a budget in which no mask on this grid could be fitted. */
export function requireRoomForGrid(wholeGrid: Workload, options: RuntimeOptions): void {
  const budget = memoryBudget(options);
  if (stageBytes({ ...wholeGrid, maskVoxels: 0 }) <= budget) return;
  throw refusal(budget, nearest(wholeGrid, options), ", if the mask fills the grid");
}

/** The run folder at its largest: images, draws, three checkpoints and scratch. */
export function diskBytes(workload: Workload, { plan }: Allocation, totalDraws: number): number {
  const { imageBytes, checkpointBytes, terms, maskVoxels } = workload;
  return imageBytes + 3 * checkpointBytes + plan.scratchBytes +
    4 * terms * maskVoxels * totalDraws;
}
