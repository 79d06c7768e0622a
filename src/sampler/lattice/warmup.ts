/**
 * The stages of warm-up. Their order matters:
 *
 * - Paths grow from three steps. A long path from a start with much energy to shed can flip two
 *   components across a surface inside a true signal, which pins β to zero there for good.
 * - σ, and then φ and ν, are held until the components have reached their prior's typical size.
 *   Freed sooner, ν collapses and every voxel is flagged. Once free, they are led to their mode.
 * - Early on, a path's energy error is judged against the energy that it sheds or gains. A large
 *   image starts with far too little, and exact acceptance would hold its step down for good.
 */

/** Stages, as fractions of the warm-up. */
export const STAGES = {
  noiseFreed: 0.2,
  scaleFreed: 0.15,
  shapeFreed: 0.3,
  fullLength: 0.4,
  exact: 0.5,
  massesFixed: 0.75,
} as const;

const MEASUREMENTS = 12;

/** Where a chain is in its schedule. */
export interface Schedule {
  readonly iteration: number;
  readonly warmup: number;
  /** The steps of a path at its full length. */
  readonly steps: number;
}

/** The share of warm-up that is done; 1 when sampling. */
export function progress({ iteration, warmup }: Pick<Schedule, "iteration" | "warmup">): number {
  return iteration < warmup ? iteration / warmup : 1;
}

/** Whether the masses are measured before this iteration's path. */
export function measuresMasses(schedule: Schedule): boolean {
  const period = Math.ceil(schedule.warmup / MEASUREMENTS);
  return schedule.iteration === 0 ||
    (progress(schedule) < STAGES.massesFixed && schedule.iteration % period === 0);
}
