/** What one subject's fit will take. */
import { voxelCount } from "../../math/grid.ts";
import type { RuntimeOptions } from "../../run/options.ts";
import type { RunRecord } from "../../run/record.ts";
import { allocate, diskBytes, memoryBudget } from "../../run/resources.ts";
import type { ForeseenWorkload } from "../preflight.ts";

/** A transform of n points with its pointwise passes takes this × n log₂ n on one server core. */
const TRANSFORM_SECONDS = 0.6e-9;
/** An iteration's other updates cost about this many gradients. */
const OTHER_GRADIENTS = 5;
/** For each voxel of each image: reading it, and for a head registering it and finding the brain. */
const READING_SECONDS = { plain: 0.5e-6, head: 1.2e-6 };
/** For each voxel of the mask in each image: the corrections, and again the search for lesions. */
const CORRECTING_SECONDS = 5e-6;
/** For each voxel of the mask: a component's local sweep, a summary's draw, and the outputs. */
const VOXEL_SECONDS = { sweep: 0.035e-6, draw: 0.02e-6, outputs: 5e-6 };
const START_SECONDS = 1.5;
/** What each further thread adds, as a share of the first. */
const THREAD_GAIN = 0.7;
/** Bounds on what a head's stages reserve: those on the whole grid, and those within the mask. */
const HEAD_BYTES = { runtime: 160e6, grid: 18, search: 40e6, mask: 100, contrast: 12 };

export interface Estimate {
  /** Those of the offered threads that it can use. */
  readonly threads: number;
  /** A guide only: machines differ by a factor of two or three. */
  readonly seconds: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

function preparingSeconds({ study, settings }: RunRecord, workload: ForeseenWorkload): number {
  const images = study.rows.length * (1 + (study.contrasts?.length ?? 0));
  if (settings.noise !== "mri") return READING_SECONDS.plain * workload.gridVoxels * images;
  const passes = settings.sampler === "local" ? 2 : 1;
  return images * (READING_SECONDS.head * workload.gridVoxels +
    passes * CORRECTING_SECONDS * workload.likelyVoxels);
}

/** Under a small mask it is registration that takes the most, and not sampling. */
function preparingBytes(
  { study, settings }: RunRecord,
  { gridVoxels, maskVoxels }: ForeseenWorkload,
): number {
  if (settings.noise !== "mri") return 0;
  const { runtime, grid, search, mask, contrast } = HEAD_BYTES;
  return runtime + Math.max(
    grid * gridVoxels + Math.min(search, grid * gridVoxels),
    (mask + contrast * (study.contrasts?.length ?? 0)) * maskVoxels,
  );
}

/** One iteration of every chain. Local sweeps give each chain a thread, and paths share them all. */
function iterationSeconds(
  { settings }: RunRecord,
  workload: ForeseenWorkload,
  threads: number,
): number {
  const { q, chains, steps, sampler } = settings;
  if (sampler === "local") {
    return Math.ceil(chains / threads) * q * VOXEL_SECONDS.sweep * workload.likelyVoxels;
  }
  const points = voxelCount(workload.demand.shape);
  const gradient = (2 * q * workload.terms + 2) * TRANSFORM_SECONDS * points * Math.log2(points);
  return chains * (steps + OTHER_GRADIENTS) * gradient / (1 + THREAD_GAIN * (threads - 1));
}

/**
 * For a run that ends at `record.draws`. Memory allows for the largest mask that can be found, and
 * time and disk for the likely one. Throws an InputError if the fit cannot work in this memory.
 */
export function estimate(
  record: RunRecord,
  workload: ForeseenWorkload,
  budget: RuntimeOptions,
): Estimate {
  const { draws, settings: { chains, warmup } } = record;
  const { likelyVoxels, maskVoxels, imageBytes, terms } = workload;
  const allocation = allocate(workload, budget);
  const { threads } = allocation;
  const likely = {
    ...workload,
    maskVoxels: likelyVoxels,
    imageBytes: imageBytes * likelyVoxels / maskVoxels,
  };
  return {
    threads,
    seconds: START_SECONDS + preparingSeconds(record, workload) +
      (warmup + draws) * iterationSeconds(record, workload, threads) +
      terms * likelyVoxels * (VOXEL_SECONDS.outputs + chains * draws * VOXEL_SECONDS.draw),
    memoryBytes: Math.max(
      allocation.memoryBytes,
      Math.min(memoryBudget(budget), preparingBytes(record, workload)),
    ),
    diskBytes: diskBytes(likely, allocation, chains * draws),
  };
}
