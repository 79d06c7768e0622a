/** The stages before sampling, in their order. */
import type { ReadImage } from "../model/data.ts";
import { CORRECT, type CorrectedScans } from "../prepare/correct/stage.ts";
import { FUSE, type Fused } from "../prepare/fuse/stage.ts";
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
  /** What is fitted. With further contrasts it is a blend, so a reader is `shown` the scans alone. */
  readonly corrected: CorrectedScans | null;
  readonly shown: ReadImage | undefined;
  readonly fused: Fused | null;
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
  const fused = corrected && lesions && study.contrasts?.length
    ? await run.stage(FUSE, { store, corrected })
    : null;
  const joint = corrected && { ...corrected, read: (fused ?? corrected).read };
  const look = aligned && hasFirstLook(store)
    ? await run.stage(LOOK, { store, corrected: joint, lesions })
    : null;
  // The model for lesions takes w and s from the first look.
  const weighed = joint && look?.lesions
    ? { ...joint, readNoiseScale: look.lesions.readNoiseScale, lesionPrior: look.lesions }
    : joint;
  return { aligned, brain, store, corrected: weighed, shown: corrected?.read, fused, look };
}
