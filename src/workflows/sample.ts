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
import { share, unshare } from "../run/shared_data.ts";
import { WorkerLane } from "../run/worker_lane.ts";
import { openSampler, workloadOf } from "../sampler/choose.ts";

export async function sample(
  data: Regression,
  sampling: Sampling,
  options: RuntimeOptions,
): Promise<CheckpointRecord> {
  const { folder, record: { settings, draws } } = sampling;
  const workload = workloadOf(data, settings);
  const allocation = allocate(workload, options);
  const { plan, lanes, threads, memoryBytes } = allocation;
  options.onProgress?.({
    stage: "plan",
    lattice: plan.layout.shape,
    threads,
    memoryBytes,
    diskBytes: diskBytes(workload, allocation, settings.chains * draws),
    outOfCore: plan.spilledFields > 0,
  });
  const scratchFolder = join(folder, FILES.scratch);
  await removeDurably(scratchFolder);
  const pause = createPause(options.signal, keepWithin(memoryBudget(options)));
  const engine = { plan, scratchFolder, backend: settings.fft };
  const shared = lanes > 1 ? await share(data, pause) : null;
  using workers = new DisposableStack();
  const others = Array.from(
    { length: lanes - 1 },
    () => workers.use(new WorkerLane({ data: shared!, settings, plan }, pause)).run,
  );
  using sampler = await openSampler(shared ? unshare(shared) : data, settings, engine, pause);
  await releaseMemory();
  return await runChains(sampler, sampling, options, pause, others);
}
