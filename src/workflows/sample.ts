/** Fits a regression's sampler into the budgets, and runs its chains. */
import { join } from "node:path";
import { createPause } from "../pause.ts";
import { removeDurably } from "../store/durable.ts";
import { runChains, type Sampling } from "../run/chains.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { type CheckpointRecord, FILES } from "../run/record.ts";
import type { Regression } from "../model/design.ts";
import { keepWithin, releaseMemory } from "../engine/release.ts";
import { allocate, diskBytes, memoryBudget } from "../run/resources.ts";
import { openSampler, workloadOf } from "../sampler/choose.ts";

export async function sample(
  data: Regression,
  sampling: Sampling,
  options: RuntimeOptions,
): Promise<CheckpointRecord> {
  const { folder, record: { settings, draws } } = sampling;
  const workload = workloadOf(data, settings);
  const allocation = allocate(workload, options);
  const { plan, memoryBytes } = allocation;
  options.onProgress?.({
    stage: "plan",
    lattice: plan.layout.shape,
    threads: plan.threads,
    memoryBytes,
    diskBytes: diskBytes(workload, allocation, settings.chains * draws),
    outOfCore: plan.spilledFields > 0,
  });
  const scratchFolder = join(folder, FILES.scratch);
  await removeDurably(scratchFolder);
  const pause = createPause(options.signal, keepWithin(memoryBudget(options)));
  const engine = { plan, scratchFolder, backend: settings.fft };
  using sampler = await openSampler(data, settings, engine, pause);
  await releaseMemory();
  return await runChains(sampler, sampling, options, pause);
}
