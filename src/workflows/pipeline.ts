/** The stages before sampling, in their order. */
import { CORRECT, type CorrectedScans } from "../prepare/correct/stage.ts";
import { IMPORT, type ScanStore } from "../prepare/import/stage.ts";
import type { FirstLook } from "../prepare/look/first_look.ts";
import { hasFirstLook, LOOK } from "../prepare/look/stage.ts";
import { type Brain, FIND_BRAIN } from "../prepare/mask/stage.ts";
import type { Aligned } from "../prepare/register/aligned.ts";
import { REGISTER } from "../prepare/register/stage.ts";
import { allocate } from "../run/resources.ts";
import type { Runner } from "../run/runner.ts";
import { workloadOf } from "../sampler/choose.ts";
import { isLocal } from "../sampler/local/method.ts";
import { designOf } from "./regression.ts";

/** What each stage gave, or null if the run has no such stage. */
export interface Prepared {
  readonly aligned: Aligned | null;
  readonly brain: Brain | null;
  readonly store: ScanStore;
  readonly corrected: CorrectedScans | null;
  readonly look: FirstLook | null;
}

/** Everything before sampling. Each stage is skipped if its committed output is still current. */
export async function prepareImages(run: Runner): Promise<Prepared> {
  const { study, import: options, settings } = run.record;
  const aligned = options.register ? await run.stage(REGISTER, { study, options }) : null;
  const brain = aligned && await run.stage(FIND_BRAIN, { study, options, aligned });
  const store = await run.stage(IMPORT, { study, options, aligned, brain });
  // The mask is known now, and with it whether the sampler will fit the budget.
  if (run.runtime) allocate(workloadOf(designOf(store.space, study), settings), run.runtime);
  const corrected = settings.noise === "mri" ? await run.stage(CORRECT, store) : null;
  const lesions = isLocal({ anatomy: corrected?.corrected ?? false }, settings);
  const look = aligned && hasFirstLook(store)
    ? await run.stage(LOOK, { store, corrected, lesions })
    : null;
  // The model for lesions takes w and s from the first look.
  const weighed = corrected && look?.lesions
    ? { ...corrected, readNoiseScale: look.lesions.readNoiseScale, lesionPrior: look.lesions }
    : corrected;
  return { aligned, brain, store, corrected: weighed, look };
}
