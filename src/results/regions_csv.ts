/** The table of regions. */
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

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function csvCell(value: string | number): string {
  if (typeof value === "number") {
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  }
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The text of `regions.csv`: a header, then every region of every term. */
export function regionsCsv(summaries: readonly Pick<TermSummary, "term" | "regions">[]): string {
  const rows = summaries.flatMap(({ term, regions }) =>
    regions.map((region) => [term.name, ...Object.values(COLUMNS).map((cell) => cell(region))])
  );
  const header = ["term", ...Object.keys(COLUMNS)];
  return [header, ...rows].map((row) => row.map(csvCell).join(",") + "\n").join("");
}
