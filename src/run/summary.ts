/** `summary.json`: what a run found, how far to trust it, and how it was made. */
import { join } from "node:path";
import { MAP_NAMES } from "../results/maps.ts";
import type { Tally } from "../results/reading.ts";
import type { Interval, Lesion } from "../results/regions.ts";
import type { Contrast } from "../results/regions_csv.ts";
import type { ScalarSummary } from "../results/scalar.ts";
import type { MapDiagnostics } from "../results/summarise.ts";
import { exists, isAbsence } from "../store/disk.ts";
import { writeDurably } from "../store/durable.ts";
import { FILES, type Goal, type RunRecord } from "./record.ts";

/** One coefficient image. Volumes are in cubic millimetres. A stored summary may lack the tally. */
export interface TermResult extends MapDiagnostics, Partial<Tally> {
  /** Names its files in `maps/`. */
  readonly key: string;
  readonly name: string;
  readonly unit: string;
  readonly minEffect: number;
  readonly detectedVoxels: number;
  readonly regions: number;
  readonly growingVolume: Interval;
  readonly fadingVolume: Interval;
  /** For a level of a category: the effect is that level minus the reference. */
  readonly contrast?: Contrast;
  /** Whether it is a change over one person's visits, which is brighter or darker. */
  readonly overVisits?: boolean;
  /** The next four are present where regions were judged as lesions. This counts the listed ones. */
  readonly kinds?: Readonly<Record<Lesion["kind"], number>>;
  /** The share of false regions that the list allows. */
  readonly regionFdr?: number;
  /** The regions just under the line. */
  readonly candidates?: number;
  /** The least contrast, in percent, at which a new 5 mm lesion in white matter is found. */
  readonly typicalLimit?: number;
}

/** The contents of `summary.json`. */
export interface Summary {
  /** False if it was made from an unfinished run. */
  readonly finished: boolean;
  readonly converged: boolean;
  /** The same in sentences, with what to do about it. */
  readonly verdict: string;
  /** The worst over the terms of R-hat's 99th percentile, and of the median bulk ESS. */
  readonly rhat: number | null;
  readonly ess: number | null;
  /** The draws of each chain that it was made from. */
  readonly draws: number;
  /** The maps' shape, which a stored summary may lack. Profiles and points have one long axis. */
  readonly shape?: readonly number[];
  readonly terms: readonly TermResult[];
  /** The reference level of each column of categories, if there are any. */
  readonly references?: Readonly<Record<string, string>>;
  /** By their names in `chains.zarr`. */
  readonly parameters: Readonly<Record<string, ScalarSummary>>;
  /** The means of the sampler's statistics. */
  readonly sampler: Readonly<Record<string, number | null>>;
  readonly warnings: readonly string[];
  /** Those of the warnings that doubt the registration or the mask. */
  readonly doubts?: readonly string[];
  readonly settings: Goal & Readonly<Record<string, unknown>>;
  readonly versions: Readonly<Record<string, string | number>>;
  /** The outputs that it vouches for, by their paths in the run. A stored summary may lack them. */
  readonly files?: readonly string[];
  readonly inputs: readonly {
    readonly path: string;
    readonly bytes: number;
    readonly sha256: string;
  }[];
}

/** The run's summary, or null if it has no readable one. It can always be made again. */
export async function readSummary(folder: string): Promise<Summary | null> {
  try {
    return JSON.parse(await Deno.readTextFile(join(folder, FILES.summary)));
  } catch (error) {
    if (isAbsence(error) || error instanceof SyntaxError) return null;
    throw error;
  }
}

/** A covariate of a scalar response has no map, so only this names its reference. */
export function referencesOf({ terms }: RunRecord["study"]): Pick<Summary, "references"> {
  const pairs = terms.flatMap(({ column, contrast }) =>
    contrast ? [[column, contrast.reference]] : []
  );
  return pairs.length > 0 ? { references: Object.fromEntries(pairs) } : {};
}

const NOT_GOAL = ["format", "title", "study", "digest", "warnings", "import", "settings", "named"];

/** The fields of a record that can change while the run lasts. */
export function goalOf(record: RunRecord): Goal {
  const fields = Object.entries(record).filter(([name]) => !NOT_GOAL.includes(name));
  return Object.fromEntries(fields.sort(([a], [b]) => a < b ? -1 : 1)) as unknown as Goal;
}

/** Whether a summary is that of the run as it is now meant to end. */
export function meetsGoal(summary: Summary | null, record: RunRecord): summary is Summary {
  return summary?.finished === true && summary.draws === record.draws &&
    Object.entries(goalOf(record)).every(([name, value]) =>
      JSON.stringify(summary.settings[name] ?? null) === JSON.stringify(value ?? null)
    );
}

/** Whether the files that a summary vouches for are all still there. */
export async function hasOutputs(folder: string, { terms, files }: Summary): Promise<boolean> {
  const maps = terms.flatMap(({ key }) =>
    MAP_NAMES.map((name) => join(FILES.maps, `${key}_${name}.nii.gz`))
  );
  for (const name of files ?? [FILES.report, FILES.regions, ...maps]) {
    if (!(await exists(join(folder, name)))) return false;
  }
  return true;
}

export function writeSummary(folder: string, summary: Summary): Promise<void> {
  return writeDurably(join(folder, FILES.summary), JSON.stringify(summary, null, 2) + "\n");
}
