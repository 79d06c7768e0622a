/** The table of regions. */
import { csvText } from "./csv.ts";
import type { Region } from "./regions.ts";
import type { Side } from "./side.ts";

/** A level of a category, and the one that it is set against. */
export interface Contrast {
  readonly level: string;
  readonly reference: string;
}

export function contrastPhrase({ level, reference }: Contrast): string {
  return `${level} minus ${reference}`;
}

/** A region as the tables have it. */
export interface RegionRow extends Omit<Region, "members"> {
  /** The name of its term. */
  readonly term: string;
  /** For a level of a category, such as "post minus pre". */
  readonly contrast?: string;
  readonly side?: Side;
  readonly verdict?: string;
  readonly note?: string;
}

const COLUMNS: Record<string, (region: RegionRow) => string | number> = {
  term: (region) => region.term,
  region: (region) => region.id,
  direction: (region) => region.direction,
  x_mm: (region) => region.centre[0],
  y_mm: (region) => region.centre[1],
  z_mm: (region) => region.centre[2],
  voxels: (region) => region.voxels,
  volume_mm3: (region) => region.volume.estimate,
  volume_lower_mm3: (region) => region.volume.lower,
  volume_upper_mm3: (region) => region.volume.upper,
  mean_change: (region) => region.meanChange.estimate,
  mean_change_lower: (region) => region.meanChange.lower,
  mean_change_upper: (region) => region.meanChange.upper,
  peak_change: (region) => region.peakChange,
  peak_i: (region) => region.peakVoxel[0],
  peak_j: (region) => region.peakVoxel[1],
  peak_k: (region) => region.peakVoxel[2],
  probability: (region) => region.probability,
  rhat: (region) => region.rhat ?? "",
  kind: ({ lesion }) => lesion?.kind ?? "",
  onset_scan: ({ lesion }) => lesion?.onsetScan ?? "",
  lesion_probability: ({ lesion }) => lesion?.probability ?? "",
  end_scan: ({ lesion }) => lesion?.endScan ?? "",
  percent_change: ({ lesion }) => lesion?.percentChange ?? "",
  side: ({ side }) => side ?? "",
  verdict: ({ verdict }) => verdict ?? "",
  note: ({ note }) => note ?? "",
  contrast: ({ contrast }) => contrast ?? "",
};

export const REGION_COLUMNS: readonly string[] = Object.keys(COLUMNS);

/** The text of `regions.csv` or `candidates.csv`. */
export function regionsCsv(regions: readonly RegionRow[]): string {
  const cells = Object.values(COLUMNS);
  return csvText(REGION_COLUMNS, regions.map((region) => cells.map((cell) => cell(region))));
}
