import type { EngineOptions } from "../engine/engine.ts";
import type { Demand, MemoryPlan } from "../engine/memory_plan.ts";
import type { Pause } from "../pause.ts";
import type { Sampler } from "./chain.ts";
import type { Regression } from "../model/design.ts";

/** The sizes that a run's needs follow from. */
export interface Workload {
  readonly gridVoxels: number;
  readonly maskVoxels: number;
  readonly terms: number;
  readonly demand: Demand;
  /** What the sampler holds outside its engine. */
  readonly hostBytes: number;
  /** What it holds beside for each thread after the first, and the most threads that it can use. */
  readonly threadBytes?: number;
  readonly mostThreads?: number;
  /** How many chains can each have a thread and a sampler, where that beats sharing passes. */
  readonly mostLanes?: number;
  /** The imported images, and one checkpoint. */
  readonly imageBytes: number;
  readonly checkpointBytes: number;
}

/** One way to sample one design. */
export interface Method {
  readonly needs: Omit<Workload, "gridVoxels" | "maskVoxels" | "terms" | "imageBytes">;
  /** For the report's methods paragraph, what completes each of three sentences. */
  readonly phrases: {
    /** "The intercept had a … prior." */
    readonly intercept: string;
    /** "Errors were Gaussian …." */
    readonly errors: string;
    /** "The posterior was sampled by …." */
    readonly sampler: string;
  };
  readonly warnings: readonly string[];
  open(
    data: Regression,
    engine: EngineOptions & { plan: MemoryPlan },
    pause: Pause,
  ): Promise<Sampler>;
}
