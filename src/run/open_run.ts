/** Prepares a run's images, and opens the regression that they pose. */
import { join } from "node:path";
import { DamagedRunError } from "../errors.ts";
import { exists } from "../store/disk.ts";
import { type CorrectedScans, correctScans, openCorrected } from "./corrected.ts";
import { importScans, isImported, openScans, type ScanStore } from "./import.ts";
import { type RuntimeOptions, warnerOf } from "./options.ts";
import { poseProblem, type Problem } from "./problem.ts";
import { FILES, type RunRecord } from "./record.ts";
import { designOf } from "./regression.ts";
import { releaseMemory } from "./release.ts";
import { allocate } from "./resources.ts";
import { workloadOf } from "./sampling.ts";

export interface OpenRun {
  readonly folder: string;
  readonly record: RunRecord;
  readonly problem: Problem;
  readonly inputs: ScanStore["inputs"];
  /** All that the run has warned of. */
  readonly warnings: readonly string[];
}

/**
 * Imports and corrects the scans, where that is not done. Once the mask is known, it refuses a budget
 * too small for the record's model. The caller holds the run's lock.
 */
export async function prepareImages(
  folder: string,
  record: RunRecord,
  options: RuntimeOptions,
): Promise<void> {
  const { signal, onProgress } = options;
  const path = join(folder, FILES.scans);
  if (!(await isImported(path))) {
    await importScans(record.study, record.import, path, {
      warn: warnerOf(options),
      signal,
      onProgress: (done, total) => onProgress?.({ stage: "import", done, total }),
    });
    await releaseMemory();
  }
  const store = await openScans(path);
  allocate(workloadOf(designOf(store.space, record.study), record.settings), options);
  if (record.settings.noise === "mri") {
    await correctScans(store, join(folder, FILES.corrected), options);
    await releaseMemory();
  }
}

/** Opens a run's prepared images. It changes nothing. */
export async function openImages(
  folder: string,
  record: RunRecord,
): Promise<{ store: ScanStore; corrected: CorrectedScans | null }> {
  const prepared = async (name: string): Promise<string> => {
    const path = join(folder, name);
    if (await exists(path)) return path;
    throw new DamagedRunError(`${path} is missing. Restore it from a copy, or start a new run.`);
  };
  const store = await openScans(await prepared(FILES.scans));
  const corrected = record.settings.noise === "mri"
    ? await openCorrected(store, await prepared(FILES.corrected))
    : null;
  return { store, corrected };
}

/** Opens a run whose images are prepared. It changes nothing. */
export async function openRun(folder: string, record: RunRecord): Promise<OpenRun> {
  const { store, corrected } = await openImages(folder, record);
  const problem = poseProblem(store, corrected, record.settings);
  const warnings = [...new Set([...record.warnings, ...store.warnings, ...problem.warnings])];
  return { folder, record, problem, inputs: store.inputs, warnings };
}
