/** How often errors are imputed. Any fixed schedule is a valid Gibbs scan. */
import { voxelCount } from "../../math/grid.ts";
import { OutsideErrors } from "../../model/outside_errors.ts";
import type { Errors } from "./error_updates.ts";

/** The sweeps from one imputation of the signal images to the next, and the scans' work to the paths'. */
const SIZES = { small: { signals: 1, work: 1 }, large: { signals: 3, work: 1 / 3 } };
const SMALL_LATTICE = 100_000;

/** Roughly what it costs to impute one image. */
const TRANSFORMS_AN_IMAGE = 40;

/** The scans' period that would let the noise mix well if the mask filled the lattice. */
const FULL_PERIOD = 6;
/** A chain of longer paths than this has fewer sweeps, so it needs a shorter period. */
const LONG_PATH = 60;
/** Graded components need about this many times the sweeps, so the noise can wait as much longer. */
const GRADED_SWEEPS = 2;
/** Their paths move all that imputing a signal image would, unless there are random effects. */
const CARRIED_PERIOD = 3;
const LONGEST_PERIOD = 48;

/**
 * The noise's parameters move only when all images are imputed, and then the less far the more of
 * the lattice is imputed. That is done as often as they need, within a share of the work.
 */
export function imputationPeriods(
  { model: { bench, survey, loadings, effects }, noiseImages }: Errors,
  steps: number,
): { signals: number; scans: number } {
  const voxels = voxelCount(bench.engine.layout.shape);
  const { work, ...size } = voxels <= SMALL_LATTICE ? SIZES.small : SIZES.large;
  const carried = bench.priors.graded && !effects &&
    OutsideErrors.fields(bench.engine.layout.shape, loadings.length) > 0;
  const signals = carried ? CARRIED_PERIOD : size.signals;
  const images = noiseImages + survey.gaps.filter((count) => count > 0).length;
  const path = 2 * steps * bench.qs.reduce((sum, q) => sum + q, loadings.length);
  const affordable = images * TRANSFORMS_AN_IMAGE / (work * path);
  const full = FULL_PERIOD * Math.min(1, LONG_PATH / steps) *
    (bench.priors.graded ? GRADED_SWEEPS : 1);
  const needed = Math.min(images, full * bench.placement.voxels / voxels);
  const scans = Math.min(LONGEST_PERIOD, Math.max(affordable, needed));
  return { signals, scans: signals * Math.max(1, Math.round(scans / signals)) };
}
