/** Everything that can be checked of a fit before anything is written. */
import { basename, dirname, resolve } from "node:path";
import { readStudy, type Study } from "../input/study.ts";
import { DEFAULTS } from "./defaults.ts";
import { imageWorkload } from "./image_problem.ts";
import { checkScans } from "./import.ts";
import { checkOptions, type FitOptions, warnerOf } from "./options.ts";
import type { RunRecord } from "./record.ts";
import { allocate, type Workload } from "./resources.ts";
import { chooseImport, chooseSettings, namedSettings } from "./settings.ts";

/** The record of a new run of this study. */
export function createRecord(
  title: string,
  study: Study,
  warnings: readonly string[],
  options: FitOptions,
): RunRecord {
  const settings = chooseSettings(options, study);
  return {
    title,
    study,
    warnings,
    import: chooseImport(options),
    settings,
    named: namedSettings(options, settings),
    draws: options.draws ?? DEFAULTS.draws,
    fdr: options.fdr ?? DEFAULTS.fdr,
    minEffect: options.minEffect ?? null,
  };
}

/** Reads a table into the record of a new run. */
export async function recordOfTable(table: string, options: FitOptions): Promise<RunRecord> {
  checkOptions(options);
  const warnings: string[] = [];
  const study = await readStudy(table, options, (message) => warnings.push(message));
  warnings.forEach((message) => warnerOf(options)(message));
  const title = `${basename(dirname(resolve(table)))}/${basename(table)}`;
  return createRecord(title, study, warnings, options);
}

/**
 * Checks every image's header and grid, and the mask. Without a mask, the workload is that of the
 * whole grid, which is an upper bound.
 */
export async function foreseeWorkload(record: RunRecord): Promise<Workload> {
  // The import repeats these checks, and tells of their warnings then.
  const space = await checkScans(record.study, record.import, () => {});
  return imageWorkload(space, record.study, record.settings);
}

/** Refuses bad images and a budget that cannot work, at once. */
export async function preflight(record: RunRecord, options: FitOptions): Promise<void> {
  const workload = await foreseeWorkload(record);
  const known = record.import.mask !== undefined;
  // A mask that is yet to be found is usually far smaller than the grid, so only refuse the hopeless.
  allocate(
    workload,
    known ? options : { ...options, memory: options.memory && 2 * options.memory },
  );
}
