/** One head's visits in the order of time, as deviations from their mean. */
import type { Space } from "../../math/grid.ts";
import type { ReadImage } from "../../model/data.ts";
import type { Pause } from "../../pause.ts";
import { Frame } from "../correct/frame.ts";
import { tissueLevel } from "../correct/template.ts";
import type { CorrectedScans } from "../correct/stage.ts";
import type { ScanStore } from "../import/store.ts";

export interface VisitSource {
  readonly space: Space;
  readonly read: ReadImage;
  /** The intensity that stands for no signal. */
  readonly zero: number;
  /** A row a scan: its time, its value of the term, and the size of its deviations from the mean. */
  readonly times: readonly number[];
  readonly predictor: readonly number[];
  readonly deviations: readonly number[];
  /** The root sum of squares of the scans' `brightSlope`: how far their protocols differ. */
  readonly protocolGap: number;
}

/** The corrected scans of a study that has times, and one term. */
export function visitSource(
  { space, study: { times, terms: [term] } }: ScanStore,
  { read, zero, scans }: CorrectedScans,
): VisitSource {
  const predictor = term.kind === "scalar" ? term.values : [];
  const deviations = scans.map(({ residual }) => residual);
  const protocolGap = Math.hypot(...scans.map(({ brightSlope = 0 }) => brightSlope));
  return { space, read, zero, times: times!.values, predictor, deviations, protocolGap };
}

export interface Visit {
  readonly row: number;
  /** Its precision, with a mean of 1, and its value of the term less their weighted mean. */
  readonly weight: number;
  readonly value: number;
}

/** No visit is trusted more than this many times the usual one, or less. */
const WIDEST_WEIGHT = 10;

/** A deviation from the mean of n has the variance (1 − 2/n)·own + mean/n. Two cannot be told apart. */
function weigh(deviations: readonly number[]): number[] {
  const n = deviations.length, squares = deviations.map((size) => size * size);
  const usual = squares.reduce((a, b) => a + b) / (n - 1);
  if (n < 3 || !(usual > 0)) return squares.map(() => 1);
  // The estimates are rough, so they are taken only three quarters of the way.
  const weights = squares.map((square) => {
    const variance = 0.25 + 0.75 * Math.max(0, square / usual - 1 / n) / (1 - 2 / n);
    return 1 / Math.min(WIDEST_WEIGHT, variance);
  });
  const mean = weights.reduce((a, b) => a + b) / n;
  return weights.map((weight) => weight / mean);
}

export class Visits {
  readonly frame: Frame;
  readonly list: readonly Visit[];
  /** The root of the weighted sum of their squared values. */
  readonly length: number;
  /** Masked vectors: the weight of the visits that have a voxel, and their weighted mean over `level`. */
  readonly weight: Float32Array;
  readonly mean: Float32Array;
  /** The intensity of ordinary tissue nearby. */
  level: Float32Array = new Float32Array();
  readonly #buffer: Float32Array;

  private constructor(readonly source: VisitSource, private readonly pause: Pause) {
    const { times, predictor } = source;
    const weights = weigh(source.deviations);
    const centre = predictor.reduce((sum, x, row) => sum + weights[row] * x, 0) / times.length;
    this.list = [...times.keys()].sort((a, b) => times[a] - times[b])
      .map((row) => ({ row, weight: weights[row], value: predictor[row] - centre }));
    this.length = Math.sqrt(
      this.list.reduce((sum, { weight, value }) => sum + weight * value * value, 0),
    );
    this.frame = new Frame(source.space);
    [this.weight, this.mean, this.#buffer] = [0, 1, 2].map(() => new Float32Array(this.frame.size));
  }

  static async open(source: VisitSource, pause: Pause): Promise<Visits> {
    const visits = new Visits(source, pause);
    const { mean, weight: total, frame } = visits, scan = visits.#buffer;
    for (const { row, weight } of visits.list) {
      await pause();
      await source.read(row, scan);
      for (let i = 0; i < scan.length; i++) {
        if (Number.isNaN(scan[i])) continue;
        mean[i] += (scan[i] - source.zero - mean[i]) * weight / (total[i] += weight);
      }
    }
    for (let i = 0; i < mean.length; i++) if (total[i] === 0) mean[i] = NaN;
    const level = visits.level = tissueLevel(frame, mean);
    for (let i = 0; i < mean.length; i++) mean[i] /= level[i];
    return visits;
  }

  /** Yields each visit's deviation over the tissue level, NaN where it has none, in one reused vector. */
  async *deviations(): AsyncGenerator<[Visit, Float32Array]> {
    const { mean, level, source } = this, scan = this.#buffer;
    for (const visit of this.list) {
      await this.pause();
      await source.read(visit.row, scan);
      for (let i = 0; i < scan.length; i++) scan[i] = (scan[i] - source.zero) / level[i] - mean[i];
      yield [visit, scan];
    }
  }
}
