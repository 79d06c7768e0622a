/** The files in which a run keeps its list of regions, and a reader's verdicts on them. */
import { join } from "node:path";
import { DamagedRunError } from "../errors.ts";
import type { Judgement, Reading, RegionList } from "../results/reading.ts";
import { regionsCsv } from "../results/regions_csv.ts";
import { readVersioned, RUN_FORMAT } from "../store/checkpoint_group.ts";
import { seal } from "../store/checksum.ts";
import { exists } from "../store/disk.ts";
import { removeDurably, writeDurably } from "../store/durable.ts";
import { FILES } from "./record.ts";

export const CANDIDATES = "candidates.csv";
const LIST = "regions.json";
const VERDICTS = "verdicts.json";

/** @throws {DamagedRunError} if they cannot be read: nothing can make them again. */
export async function readJudgements(folder: string): Promise<Judgement[]> {
  const path = join(folder, VERDICTS);
  return await exists(path) ? readVersioned<{ verdicts: Judgement[] }>(path).verdicts : [];
}

export function writeJudgements(folder: string, verdicts: readonly Judgement[]): Promise<void> {
  return writeDurably(join(folder, VERDICTS), seal({ format: RUN_FORMAT, verdicts }));
}

/** Null if the run has no readable one. It can always be made again. */
export async function readRegionList(folder: string): Promise<RegionList | null> {
  const path = join(folder, LIST);
  try {
    return await exists(path) ? readVersioned<{ list: RegionList }>(path).list : null;
  } catch (error) {
    if (error instanceof DamagedRunError) return null;
    throw error;
  }
}

/** Returns the file's name. */
export async function writeRegionList(folder: string, list: RegionList): Promise<string> {
  await writeDurably(join(folder, LIST), seal({ format: RUN_FORMAT, list }));
  return LIST;
}

/** Writes the listed regions and, if there is a `line`, those just under it. Returns the names. */
export async function writeTables(
  folder: string,
  { entries }: Reading,
  line: boolean,
): Promise<string[]> {
  const table = (listed: boolean): string => regionsCsv(entries.filter((e) => e.listed === listed));
  await writeDurably(join(folder, FILES.regions), table(true));
  if (line) await writeDurably(join(folder, CANDIDATES), table(false));
  else await removeDurably(join(folder, CANDIDATES));
  return line ? [FILES.regions, CANDIDATES] : [FILES.regions];
}
