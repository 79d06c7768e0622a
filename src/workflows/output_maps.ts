/** Writes the images in a run's `maps/`. Each function returns the paths, in the run, that it wrote. */
import { join } from "node:path";
import { stopIfAsked } from "../pause.ts";
import { contrastOf, type ReportTerm } from "../report/input.ts";
import { summariseCombination } from "../results/combination.ts";
import { regionNumbers, writeMap, writeMaps } from "../results/maps.ts";
import { contrastPhrase } from "../results/regions_csv.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { FILES } from "../run/record.ts";
import type { DrawReader } from "../store/draw_reader.ts";
import { removeDurably } from "../store/durable.ts";
import type { OpenRun } from "./open_run.ts";

/** A map that the run no longer has is removed, so that none is left from other settings. */
async function keep(
  { folder, problem }: OpenRun,
  name: string,
  values: Parameters<typeof writeMap>[2] | undefined,
): Promise<string[]> {
  const path = `${FILES.maps}/${name}.nii.gz`;
  if (values) await writeMap(join(folder, path), problem.data.space, values);
  else await removeDurably(join(folder, path));
  return values ? [path] : [];
}

/** The mask and the first look, which need no draws. */
export async function writeFirstMaps(run: OpenRun): Promise<string[]> {
  const { prepared: { look }, problem: { terms, data: { space } } } = run;
  const files = await keep(run, "mask", new Uint8Array(space.voxels.length).fill(1));
  for (const [index, { key }] of terms.entries()) {
    const quick = look ? new Float32Array(space.voxels.length) : undefined;
    await look?.readQuick(index, quick!);
    files.push(...await keep(run, `${key}_quick`, quick));
  }
  return files;
}

export async function writeFittedMaps(
  run: OpenRun,
  terms: readonly ReportTerm[],
  draws: DrawReader,
  { signal }: RuntimeOptions,
): Promise<string[]> {
  const { folder, problem: { combinations, data: { space } } } = run;
  const files: string[] = [];
  for (const term of terms) {
    stopIfAsked(signal);
    const [{ summary }, contrast] = [term, contrastOf(term)];
    const { term: { key }, regions, listing } = summary;
    files.push(
      ...await writeMaps(folder, space, key, summary, contrast && contrastPhrase(contrast)),
      ...await keep(run, `${key}_regions`, regionNumbers(space, regions)),
      ...await keep(run, `${key}_candidates`, listing && regionNumbers(space, listing.candidates)),
      ...await keep(run, `${key}_limit`, listing?.limit),
    );
  }
  for (const [name, combination] of draws.draws > 0 ? combinations : []) {
    const size = space.voxels.length;
    const { mean, sd } = await summariseCombination(draws, combination, size, signal);
    const z = mean.map((value, v) => value / sd[v] || 0);
    files.push(...await writeMaps(folder, space, name, { mean, sd, z }));
  }
  return files;
}
