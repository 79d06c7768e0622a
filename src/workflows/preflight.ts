/** Everything that can be checked of a fit before anything is written. */
import { basename, dirname, resolve } from "node:path";
import { InputError } from "../errors.ts";
import { readStudy, type Study } from "../study/study.ts";
import { determinant } from "../math/affine.ts";
import { voxelCount } from "../math/grid.ts";
import { DEFAULTS } from "../run/defaults.ts";
import { checkScans } from "../prepare/import/stage.ts";
import { checkOptions, type FitOptions, warnerOf } from "../run/options.ts";
import type { RunRecord } from "../run/record.ts";
import { designOf } from "./regression.ts";
import { allocate, requireRoomForGrid } from "../run/resources.ts";
import type { Workload } from "../sampler/method.ts";
import { workloadOf } from "../sampler/choose.ts";
import { chooseImport, chooseSettings, namedSettings, usualLengths } from "../run/settings.ts";

/** The record of a new run of this study. */
export function createRecord(
  title: string,
  study: Study,
  warnings: readonly string[],
  options: FitOptions,
): RunRecord {
  const settings = chooseSettings(options, study);
  const { draws, mostDraws } = usualLengths(settings, study);
  return {
    title,
    study,
    warnings,
    import: chooseImport(options),
    settings,
    named: namedSettings(options, settings),
    ...(options.draws === undefined ? { draws, mostDraws } : { draws: options.draws }),
    ...(settings.sampler === "local" && { regionFdr: options.regionFdr ?? DEFAULTS.regionFdr }),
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

/** An adult's brain with its fluid, in cubic millimetres. */
const USUAL_BRAIN = 1.6e6;

export interface ForeseenWorkload extends Workload {
  /** Whether the mask is yet to be found or trimmed, so that it may have far fewer voxels. */
  readonly upperBound: boolean;
  readonly likelyVoxels: number;
}

/**
 * Checks every image's header and grid, and the mask. Without a mask, the workload is that of the
 * whole grid, which is an upper bound.
 */
export async function foreseeWorkload(record: RunRecord): Promise<ForeseenWorkload> {
  // The import repeats these checks, and tells of their warnings then.
  const space = await checkScans(record.study, record.import, () => {});
  const [points, voxels] = [record.study.points?.length, voxelCount(space.grid.shape)];
  if (points !== undefined && points !== voxels) {
    throw new InputError(
      `Cannot use --points: its table has ${points} points, but each scan has ${voxels} values. ` +
        "Give a row for each value, in the same order.",
    );
  }
  const workload = workloadOf(designOf(space, record.study), record.settings);
  const { upperBound, grid } = space;
  const brain = upperBound && record.settings.noise === "mri"
    ? Math.ceil(USUAL_BRAIN / Math.abs(determinant(grid.affine)))
    : Infinity;
  return { ...workload, upperBound, likelyVoxels: Math.min(workload.maskVoxels, brain) };
}

/**
 * Refuses bad images and a budget that cannot work, at once. A mask that is yet to be found is
 * usually far smaller than the grid, so `prepareImages` judges the budget again when it has one.
 */
export async function preflight(record: RunRecord, options: FitOptions): Promise<void> {
  const workload = await foreseeWorkload(record);
  if (workload.upperBound) requireRoomForGrid(workload, options);
  else allocate(workload, options);
}
