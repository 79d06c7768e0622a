import type { EngineOptions } from "../../engine/engine.ts";
import type { MemoryPlan } from "../../engine/memory_plan.ts";
import type { Pause } from "../../pause.ts";
import type { Sampler } from "../../sampler/chain.ts";
import type { Regression } from "../regression.ts";
import type { Workload } from "../resources.ts";

/** One way to sample one design. */
export interface Method {
  readonly needs: Pick<Workload, "demand" | "hostBytes" | "checkpointBytes">;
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
