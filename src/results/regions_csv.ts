/** The table of regions. */
import { csvText } from "./csv.ts";
import type { Region } from "./regions.ts";
import type { TermSummary } from "./summarise.ts";

const COLUMNS: Record<string, (region: Region) => string | number> = {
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
};

/** The text of `regions.csv`: a header, then every region of every term. */
export function regionsCsv(summaries: readonly Pick<TermSummary, "term" | "regions">[]): string {
  const rows = summaries.flatMap(({ term, regions }) =>
    regions.map((region) => [term.name, ...Object.values(COLUMNS).map((cell) => cell(region))])
  );
  return csvText(["term", ...Object.keys(COLUMNS)], rows);
}
