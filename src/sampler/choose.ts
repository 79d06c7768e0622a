/** Chooses how a regression is sampled, and says what that will take. */
import type { EngineOptions } from "../engine/engine.ts";
import type { MemoryPlan } from "../engine/memory_plan.ts";
import { voxelCount } from "../math/grid.ts";
import { requireDistinct } from "../model/distinct.ts";
import type { Pause } from "../pause.ts";
import type { Sampler } from "./chain.ts";
import { coefficientKeys, type Design, type Regression } from "../model/design.ts";
import type { Workload } from "./method.ts";
import { denseMethod, isDense } from "./dense/method.ts";
import { latticeMethod } from "./lattice/method.ts";
import { isLocal, localMethod } from "./local/method.ts";
import type { Method } from "./method.ts";
import type { Settings } from "../model/settings.ts";

/** @throws {InputError} if the design is too large for the method that the settings call for. */
export function chooseMethod(design: Design, settings: Settings): Method {
  if (isLocal(design, settings)) return localMethod(design, settings);
  const general = settings.sampler === "local"
    ? { ...settings, sampler: "hmc" as const }
    : settings;
  return (isDense(design, general) ? denseMethod : latticeMethod)(design, general);
}

/** What a fit will need. It follows from the mask and the table, so it is known before import. */
export function workloadOf(design: Design, settings: Settings): Workload {
  const { space, terms, count } = design;
  const columns = terms.filter(({ kind }) => kind === "image").length +
    (settings.noise === "mri" ? 2 : 1);
  return {
    gridVoxels: voxelCount(space.grid.shape),
    maskVoxels: space.voxels.length,
    terms: coefficientKeys(design).length,
    imageBytes: 4 * columns * count * space.voxels.length,
    ...chooseMethod(design, settings).needs,
  };
}

export async function openSampler(
  data: Regression,
  settings: Settings,
  engine: EngineOptions & { plan: MemoryPlan },
  pause: Pause,
): Promise<Sampler> {
  await requireDistinct(data, data.terms.map(({ name }) => name), pause);
  return await chooseMethod(data, settings).open(data, engine, pause);
}
