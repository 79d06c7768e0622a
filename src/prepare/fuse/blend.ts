/** Replaces each visit's deviation from the mean by the precision-weighted mean of all contrasts'. */
import type { Pause } from "../../pause.ts";
import { releaseMemory } from "../../engine/release.ts";
import { medianSize } from "../correct/robust.ts";
import { type Column, findLoading, measure } from "./weigh.ts";

/** The bytes that blending holds for each voxel of the mask: at least, and for each contrast. */
export const BLEND_BYTES = { least: 70, each: 12 };

/** λ differs between lesions, so a contrast has this share of its precision, and these degrees of freedom. */
const TRUST = { share: 0.5, tail: 4 };

/** A contrast's images, and for each the row of its visit among the scans. */
export interface FurtherColumn extends Column {
  readonly rows: readonly number[];
}

export interface Contribution {
  /** λ: its change for a unit of the scans', each over its own tissue's intensity. */
  readonly loading: number;
  /** Its share of the precision, at a typical voxel. */
  readonly share: number;
}

/** A contrast y adds (gain·y − weight·x − offset) / total to a scan x. */
interface Part {
  readonly column: FurtherColumn;
  readonly loading: number;
  readonly gain: Float32Array;
  readonly weight: Float32Array;
  readonly offset: Float32Array;
}

/** Some of a column's rows. */
export function rowsOf(column: Column, rows: readonly number[]): Column {
  const pick = (values: readonly number[]): number[] => rows.map((row) => values[row]);
  const { times, predictor, deviations } = column;
  return {
    ...column,
    ...{ times: pick(times), predictor: pick(predictor), deviations: pick(deviations) },
    read: (row, into) => column.read(rows[row], into),
  };
}

/**
 * A contrast may confirm a change or deny it. What it shows beyond either is its own artefact, as
 * where bright fluid moves, and gets the weight of a Student t error.
 */
function trustOf(expected: number, seen: number, precision: number): number {
  const beyond = Math.max(0, seen - Math.max(0, expected), Math.min(0, expected) - seen);
  return TRUST.share / (1 + beyond * beyond * precision / TRUST.tail);
}

/** The contrast is compared with the scans of the visits that have it, and with the same weights. */
async function partOf(scans: Column, column: FurtherColumn, pause: Pause): Promise<Part> {
  const matching = rowsOf(scans, column.rows);
  const own = await measure(matching, pause);
  await releaseMemory();
  const other = await measure({ ...column, deviations: matching.deviations }, pause);
  const loading = findLoading(own, other);
  const [gain, weight, offset] = [other.trend, other.precision, own.trend];
  for (let i = 0; i < gain.length; i++) {
    // Relative to the scans' own precision, so that the parts of other visits add up.
    const trust = trustOf(loading * own.trend[i], other.trend[i], other.precision[i]);
    const relative = own.precision[i] > 0 ? trust * other.precision[i] / own.precision[i] : 0;
    weight[i] = loading * loading * relative;
    gain[i] = loading * relative * own.level[i] / other.level[i];
    offset[i] = gain[i] * (column.zero + other.mean[i] * other.level[i]) -
      weight[i] * (scans.zero + own.mean[i] * own.level[i]);
  }
  return { column, loading, gain, weight, offset };
}

/** Writes each scan in turn. A visit that lacks a contrast, here or everywhere, takes nothing of it. */
export async function blend(
  scans: Column,
  contrasts: readonly FurtherColumn[],
  write: (row: number, scan: Float32Array) => Promise<void>,
  pause: Pause,
): Promise<Contribution[]> {
  const parts: Part[] = [];
  for (const column of contrasts) {
    parts.push(await partOf(scans, column, pause));
    await releaseMemory();
  }
  const vector = (): Float32Array => new Float32Array(scans.space.voxels.length);
  const [total, scan, image, blended] = [vector().fill(1), vector(), vector(), vector()];
  for (const { weight } of parts) for (let i = 0; i < total.length; i++) total[i] += weight[i];
  for (const row of scans.times.keys()) {
    await pause();
    await scans.read(row, scan);
    blended.set(scan);
    for (const { column, gain, weight, offset } of parts) {
      if (!column.rows.includes(row)) continue;
      await column.read(column.rows.indexOf(row), image);
      for (let i = 0; i < scan.length; i++) {
        blended[i] += (gain[i] * image[i] - weight[i] * scan[i] - offset[i]) / total[i] || 0;
      }
    }
    await write(row, blended);
  }
  return parts.map(({ loading, weight }) => (
    { loading, share: medianSize(weight.map((own, i) => own / total[i])) }
  ));
}
