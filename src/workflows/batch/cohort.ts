/** Where each subject of a batch stands, read from its files, and the pages that show it. */
import { join } from "node:path";
import { cohortTable, type Member } from "../../results/cohort.ts";
import { cohortPage } from "../../report/cohort_page.ts";
import { exists } from "../../store/disk.ts";
import { writeDurably } from "../../store/durable.ts";
import { isLocked } from "../../store/lock.ts";
import { FILES, hasRecord } from "../../run/record.ts";
import { readSummary } from "../../run/summary.ts";
import { listIds, lockLedger, logOf, readOutcome } from "./ledger.ts";

export const INDEX = "index.html";

export async function readMember(out: string, id: string): Promise<Member> {
  const folder = join(out, id);
  const running = await isLocked(folder);
  const { name = id, state: last = "waiting", reason } = await readOutcome(out, id) ?? {};
  const summary = last === "done" && !running ? await readSummary(folder) : null;
  const unfinished = last === "waiting" || (last === "done" && !summary?.finished);
  const state = running
    ? "running"
    : !unfinished
    ? last
    : await hasRecord(folder)
    ? "stopped"
    : "waiting";
  const result = state === "done" ? summary : null;
  const link = async (path: string): Promise<string | null> =>
    await exists(join(out, path)) ? path : null;
  return {
    id,
    name,
    state,
    reason: running ? null : reason ?? null,
    converged: result?.converged ?? null,
    rhat: result?.rhat ?? null,
    ess: result?.ess ?? null,
    warnings: result?.warnings ?? [],
    terms: result?.terms.map((
      { name, unit, regions, detectedVoxels, growingVolume, fadingVolume },
    ) => ({ name, unit, regions, detectedVoxels, growingVolume, fadingVolume })) ?? [],
    report: result && await link(`${id}/${FILES.report}`),
    log: await link(logOf(id)),
  };
}

/** It works while a batch is running, and needs no permission to write. */
export async function readCohort(out: string): Promise<Member[]> {
  const members: Member[] = [];
  for (const id of await listIds(out)) members.push(await readMember(out, id));
  return members;
}

/** Brings the cohort table and the index page up to date. */
export async function writeCohort(out: string): Promise<Member[]> {
  using _lock = await lockLedger(out);
  const members = await readCohort(out);
  await writeDurably(join(out, "cohort.tsv"), cohortTable(members));
  await writeDurably(join(out, INDEX), cohortPage(members));
  return members;
}
