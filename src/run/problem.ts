/** What the pipeline needs to know of a regression, whichever kind it is. */
import type { EngineOptions } from "../engine/engine.ts";
import type { MemoryPlan } from "../engine/memory_plan.ts";
import type { Space } from "../math/grid.ts";
import type { Pause } from "../pause.ts";
import type { Predictor, ReportScans, TracedScalar } from "../results/report/input.ts";
import type { Sampler } from "../sampler/chain.ts";
import type { DrawSource } from "../store/draw_source.ts";
import type { Workload } from "./resources.ts";

/** A coefficient image. */
export interface ProblemTerm {
  /** Names its draws and its maps. */
  readonly key: string;
  readonly name: string;
  readonly unit: string;
  readonly predictor: Predictor;
  /** The least effect that counts as a finding, unless the user sets one. */
  defaultMinEffect(draws: DrawSource): Promise<number>;
}

export interface Problem {
  readonly space: Space;
  readonly terms: readonly ProblemTerm[];
  readonly workload: Workload;
  openSampler(engine: EngineOptions & { plan: MemoryPlan }, pause: Pause): Promise<Sampler>;
  /** For the report. */
  readonly scans: ReportScans;
  readonly traces: readonly TracedScalar[];
  readonly methods: readonly string[];
  readonly warnings: readonly string[];
}
