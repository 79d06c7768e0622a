/** `run.json`, which says what a run is, and the names of the other files in its folder. */
import { join } from "node:path";
import { InputError } from "../errors.ts";
import type { Study } from "../study/study.ts";
import { readVersioned, RUN_FORMAT } from "../store/checkpoint_group.ts";
import { seal } from "../store/checksum.ts";
import { exists } from "../store/disk.ts";
import type { DrawLedger } from "../store/draw_ledger.ts";
import { updateDurably } from "../store/durable.ts";
import type { ImportOptions } from "../prepare/import/stage.ts";
import type { Settings } from "../model/settings.ts";

export const FILES = {
  record: "run.json",
  stages: "stages.json",
  aligned: "aligned",
  transforms: "transforms",
  mask: "mask.zarr",
  scans: "scans.zarr",
  corrected: "corrected.zarr",
  fused: "fused.zarr",
  look: "look.zarr",
  scratch: "scratch.zarr",
  chains: "chains.zarr",
  maps: "maps",
  regions: "regions.csv",
  candidates: "candidates.csv",
  places: "regions.json",
  verdicts: "verdicts.json",
  pictures: "pictures.json",
  report: "report.html",
  summary: "summary.json",
} as const;

/** What a run is to end with. It can change while the run lasts. */
export interface Goal {
  /** Kept from each chain. */
  readonly draws: number;
  /** If present, `draws` grows until the run has converged, up to this many. */
  readonly mostDraws?: number;
  readonly fdr: number;
  /** The share of false regions that the list of lesions allows. Format 1 has no such list. */
  readonly regionFdr?: number;
  /** Null leaves it to each term's default. */
  readonly minEffect: number | null;
}

export interface RunRecord extends Goal {
  /** What the report calls the run. */
  readonly title: string;
  readonly study: Study;
  /** A hash of the input files' bytes, taken when the run is started. Format 1 has none. */
  readonly digest?: string;
  /** What reading the table warned of. */
  readonly warnings: readonly string[];
  readonly import: ImportOptions;
  readonly settings: Settings;
  /** The settings that the user chose. */
  readonly named: readonly string[];
}

/** The record of a checkpoint. Each chain's typed arrays and fields are stored beside it. */
export interface CheckpointRecord {
  readonly ledger: DrawLedger;
  readonly chains: readonly { readonly iteration: number }[];
}

export function hasRecord(folder: string): Promise<boolean> {
  return exists(join(folder, FILES.record));
}

export async function readRecord(folder: string): Promise<RunRecord> {
  if (await hasRecord(folder)) return readVersioned<RunRecord>(join(folder, FILES.record));
  const cause = await exists(folder) ? `it has no ${FILES.record}` : "there is no such folder";
  throw new InputError(
    `Cannot open the run ${folder}: ${cause}. Give the folder that \`pingmap fit --out\` made.`,
  );
}

export async function writeRecord(folder: string, record: RunRecord): Promise<void> {
  const text = seal({ ...record, format: RUN_FORMAT });
  await updateDurably([[join(folder, FILES.record), new TextEncoder().encode(text)]]);
}

/** A new run may share a folder with the user's files, but never replaces one. */
export async function requireVacant(folder: string): Promise<void> {
  for (const name of Object.values(FILES)) {
    if (!(await exists(join(folder, name)))) continue;
    throw new InputError(
      `Cannot start a run in ${folder}: it holds ${name}, but no ${FILES.record}. ` +
        "Choose another folder.",
    );
  }
}
