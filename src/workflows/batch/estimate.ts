/** What one subject's fit will take. */
import { voxelCount } from "../../math/grid.ts";
import type { RuntimeOptions } from "../../run/options.ts";
import type { RunRecord } from "../../run/record.ts";
import { allocate, diskBytes } from "../../run/resources.ts";
import type { Workload } from "../../sampler/method.ts";

/** A transform of n points with its pointwise passes takes this × n log₂ n on one server core. */
const TRANSFORM_SECONDS = 0.6e-9;
/** An iteration's other updates cost about this many gradients. */
const OTHER_GRADIENTS = 5;
/** Reading, correcting and summarising, for each voxel of each scan. */
const SECONDS_A_VALUE = 0.5e-6;
const START_SECONDS = 1.5;
/** What each further thread adds, as a share of the first. */
const THREAD_GAIN = 0.7;

export interface Estimate {
  /** Those of the offered threads that it can use. */
  readonly threads: number;
  /** A guide only: machines differ by a factor of two or three. */
  readonly seconds: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** Throws an InputError if the fit cannot work in this memory. */
export function estimate(record: RunRecord, workload: Workload, budget: RuntimeOptions): Estimate {
  const { q, chains, warmup, steps } = record.settings;
  const allocation = allocate(workload, budget);
  const { threads } = allocation.plan;
  const points = voxelCount(workload.demand.shape);
  const gradient = (2 * q * workload.terms + 2) * TRANSFORM_SECONDS * points * Math.log2(points);
  const sampling = chains * (warmup + record.draws) * (steps + OTHER_GRADIENTS) * gradient;
  return {
    threads,
    seconds: START_SECONDS + SECONDS_A_VALUE * workload.gridVoxels * record.study.rows.length +
      sampling / (1 + THREAD_GAIN * (threads - 1)),
    memoryBytes: allocation.memoryBytes,
    diskBytes: diskBytes(workload, allocation, chains * record.draws),
  };
}
