/** The report's one pass over the scans: images to show, and each region's mean in every scan. */
import { hearSignals } from "../pause.ts";
import type { ReportInput, ReportTerm } from "./input.ts";

/** An image to draw under the effect. */
export interface Backdrop {
  readonly title: string;
  readonly detail: string;
  readonly values: Float32Array;
}

/** What the scans hold in one region. Arrays have an element for each scan. */
export interface RegionCourse {
  readonly intensity: Float64Array;
  /** For each term, the region's mean of what its coefficient multiplies. */
  readonly predictors: readonly Float64Array[];
}

export interface ScanReadings {
  readonly backdrops: readonly Backdrop[];
  /** By term, then by region. */
  readonly courses: readonly (readonly RegionCourse[])[];
}

/** The mean over the members that are not missing. */
export function meanOver(values: Float32Array, members: Uint32Array): number {
  let sum = 0;
  let present = 0;
  for (const member of members) {
    if (!Number.isFinite(values[member])) continue;
    sum += values[member];
    present++;
  }
  return sum / present;
}

/** Takes each scan in turn, and keeps what the viewer will show. */
interface BackdropMaker {
  add(row: number, scan: Float32Array): void;
  readonly backdrops: Backdrop[];
}

function firstAndLast(times: number[], labels: readonly string[], voxels: number): BackdropMaker {
  const byTime = [...times.keys()].sort((a, b) => times[a] - times[b]);
  const rows = [byTime[0], byTime[byTime.length - 1]];
  const backdrops = ["First visit", "Last visit"].map((title, i) => (
    { title, detail: labels[rows[i]], values: new Float32Array(voxels) }
  ));
  return {
    backdrops,
    add: (row, scan) => backdrops.forEach(({ values }, i) => rows[i] === row && values.set(scan)),
  };
}

function meanScan(voxels: number): BackdropMaker {
  const values = new Float32Array(voxels).fill(NaN);
  const seen = new Uint32Array(voxels);
  return {
    backdrops: [{ title: "Mean image", detail: "", values }],
    add(_row, scan): void {
      for (let i = 0; i < voxels; i++) {
        if (!Number.isFinite(scan[i])) continue;
        values[i] = seen[i]++ === 0 ? scan[i] : values[i] + (scan[i] - values[i]) / seen[i];
      }
    },
  };
}

/** A scalar predictor's values, which all regions share, or room for a region's own. */
function predictorColumn({ predictor }: ReportTerm, rows: number): () => Float64Array {
  if (predictor.kind === "image" || predictor.kind === "scans") return () => new Float64Array(rows);
  const values = predictor.kind === "category"
    ? Float64Array.from(predictor.values, (level) => Number(level === predictor.level))
    : Float64Array.from(predictor.values);
  return () => values;
}

/** Holds one scan at a time. Follows the first `regionLimit` regions of each term. */
export async function readScans(input: ReportInput, regionLimit: number): Promise<ScanReadings> {
  const { scans: { labels, times, read }, terms, space } = input;
  const voxels = space.voxels.length;
  const maker = times ? firstAndLast(Array.from(times), labels, voxels) : meanScan(voxels);
  const columns = terms.map((term) => predictorColumn(term, labels.length));
  const courses = terms.map(({ summary }) =>
    summary.regionDetails.slice(0, regionLimit).map(({ members }) => ({
      members,
      intensity: new Float64Array(labels.length),
      predictors: columns.map((column) => column()),
    }))
  );
  const all = courses.flat();
  const scan = new Float32Array(voxels);
  for (let row = 0; row < labels.length; row++) {
    await hearSignals(input.signal);
    await read(row, scan);
    maker.add(row, scan);
    for (const { intensity, members } of all) intensity[row] = meanOver(scan, members);
    for (const [term, { predictor }] of terms.entries()) {
      if (predictor.kind !== "image" || all.length === 0) continue;
      await predictor.read(row, scan);
      for (const { predictors, members } of all) predictors[term][row] = meanOver(scan, members);
    }
  }
  return { backdrops: maker.backdrops, courses };
}
