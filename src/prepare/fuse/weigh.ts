/**
 * What a further contrast says of the change in the scans themselves.
 *
 * Over its own tissue's intensity, a contrast is taken to change by λ times what the scans do, with
 * errors of its own. Its change over λ is then a second measurement of theirs.
 */
import type { Pause } from "../../pause.ts";
import { medianSize, spreadSample } from "../correct/robust.ts";
import { measureChange } from "../look/change.ts";
import { Visits, type VisitSource } from "../look/visits.ts";

/** In millimetres: errors are compared at the size of a small lesion. */
const WIDTH = 1.2;
/** A change of this many standard errors is sure. */
const SURE = 6;
/** Within these shares of ordinary tissue's intensity, a voxel of the scans is not fluid. */
const [DARK, BRIGHT] = [0.85, 1.6];
/** The anatomy's estimate of λ counts as much as this many cubic millimetres of sure change. */
const ANATOMY_WORTH = 200;

export interface Column extends VisitSource {
  readNoiseScale(into: Float32Array): Promise<void>;
}

/** Masked vectors. `mean` and `trend` are shares of `level`, and `precision` is that of a share. */
export interface Measured {
  readonly level: Float32Array;
  readonly mean: Float32Array;
  readonly trend: Float32Array;
  readonly precision: Float32Array;
  /** In cubic millimetres. */
  readonly voxelVolume: number;
}

export async function measure(column: Column, pause: Pause): Promise<Measured> {
  const visits = await Visits.open(column, pause);
  const { level, mean, frame } = visits;
  const { trend, spread } = await measureChange(visits, WIDTH);
  const precision = new Float32Array(frame.size);
  await column.readNoiseScale(precision);
  for (let i = 0; i < spread.length; i++) spread[i] /= precision[i] /= level[i];
  // The median of χ²/ν, by Wilson and Hilferty. Images without noise are given a little.
  const shortfall = (1 - 2 / (9 * (visits.list.length - 1))) ** 1.5;
  const sd = Math.max(medianSize(spread) / shortfall, 1e-4 / medianSize(precision));
  for (let i = 0; i < spread.length; i++) {
    precision[i] = Number.isNaN(spread[i]) ? 0 : (sd * precision[i]) ** -2 || 0;
  }
  return { level, mean, trend, precision, voxelVolume: frame.spacing.reduce((a, b) => a * b) };
}

/**
 * λ, from the places where the scans surely changed. Where there are few, anatomy speaks: lesions
 * differ from white matter in the direction in which grey matter does, in every usual contrast.
 */
export function findLoading(scans: Measured, contrast: Measured): number {
  const isTissue = (i: number): boolean =>
    scans.mean[i] > DARK && scans.mean[i] < BRIGHT && contrast.precision[i] > 0;
  const tissue = spreadSample(scans.mean.length, 100_000).filter(isTissue);
  const [x, y] = [scans, contrast].map(({ mean }) => {
    const centre = tissue.reduce((sum, i) => sum + mean[i], 0) / tissue.length;
    return Float64Array.from(tissue, (i) => mean[i] - centre);
  });
  const anatomy = x.reduce((sum, value, k) => sum + value * y[k], 0) /
      x.reduce((sum, value) => sum + value * value, 0) || 0;
  let [products, squares, volume] = [0, 0, 0];
  scans.trend.forEach((change, i) => {
    if (!isTissue(i) || !(change * change * scans.precision[i] > SURE * SURE)) return;
    products += change * contrast.trend[i];
    squares += change * change;
    volume += scans.voxelVolume;
  });
  return (ANATOMY_WORTH * anatomy + (volume * products / squares || 0)) / (ANATOMY_WORTH + volume);
}
