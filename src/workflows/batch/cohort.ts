/** Where each subject of a batch stands, read from its files, and the pages that show it. */
import { basename, dirname, join, resolve } from "node:path";
import { parse } from "csv-parse/sync";
import { cohortPage } from "../../report/cohort_page.ts";
import type { Picture } from "../../report/tiles.ts";
import {
  type CohortRegion,
  cohortRegionsTable,
  cohortTable,
  type Finding,
  type Member,
} from "../../results/cohort.ts";
import { contrastPhrase } from "../../results/regions_csv.ts";
import { readPictures } from "../../run/pictures.ts";
import { FILES, hasRecord } from "../../run/record.ts";
import { readSummary, type Summary, type TermResult } from "../../run/summary.ts";
import { CANDIDATES } from "../../run/verdicts.ts";
import { exists, isAbsence } from "../../store/disk.ts";
import { writeDurably } from "../../store/durable.ts";
import { isLocked } from "../../store/lock.ts";
import { publishMasks } from "./derivative.ts";
import { listIds, lockLedger, logOf, type Outcome, readJob, readOutcome } from "./ledger.ts";

export const INDEX = "index.html";
/** The doubted subjects after these have their pictures in their reports only. */
const MOST_PICTURED = 16;

function ruleOf({ regionFdr }: TermResult, { settings: { fdr, minEffect } }: Summary): string {
  const list = regionFdr === undefined ? "by voxel" : `by region, false share ${regionFdr}`;
  return `${list}, fdr ${fdr}, least effect ${minEffect ?? "default"}`;
}

/** A subject whom nobody has read has no confirmed count, since 0 would pass for a finding. */
function findingOf(term: TermResult, summary: Summary): Finding {
  const { name, unit, regions, detectedVoxels, growingVolume, fadingVolume, kinds, typicalLimit } =
    term;
  const { confirmed = 0, confirmedKinds, confirmedVolume = 0, rejected = 0, unsure = 0 } = term;
  const { unreviewed = regions, flagged = 0, overVisits, contrast } = term;
  const begun = regions === 0 || confirmed + rejected + unsure > 0;
  return {
    ...{ name, unit, regions, detectedVoxels, growingVolume, fadingVolume, kinds, typicalLimit },
    ...(begun && { confirmed, confirmedKinds, confirmedVolume, rejected, unsure }),
    ...{ unreviewed, flagged, overVisits, rule: ruleOf(term, summary) },
    contrast: contrast && contrastPhrase(contrast),
  };
}

/** `held` says that the run's lock is the caller's own, and its work done. */
export async function readMember(out: string, id: string, held = false): Promise<Member> {
  const folder = join(out, id);
  const running = !held && await isLocked(folder);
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
    doubts: result?.doubts ?? [],
    terms: result?.terms.map((term) => findingOf(term, result)) ?? [],
    report: result && await link(`${id}/${FILES.report}`),
    log: await link(logOf(id)),
  };
}

/** It works while a batch is running, and needs no permission to write. */
export async function readCohort(out: string, held?: string): Promise<Member[]> {
  const members: Member[] = [];
  for (const id of await listIds(out)) members.push(await readMember(out, id, id === held));
  return members;
}

async function readRows(path: string): Promise<CohortRegion[]> {
  try {
    const text = await Deno.readTextFile(path);
    return parse(text, { columns: true, bom: true, skip_records_with_error: true });
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}

/** A subject's listed regions, and those under the line that a reader has accepted. */
async function readRegions(out: string, { id, terms }: Member): Promise<CohortRegion[]> {
  if (terms.length === 0) return [];
  const listed = await readRows(join(out, id, FILES.regions));
  const under = terms.some(({ confirmed }) => confirmed)
    ? await readRows(join(out, id, CANDIDATES))
    : [];
  return [...listed, ...under.filter(({ verdict }) => verdict === "accepted")].map((row, n) => (
    { ...row, participant_id: id, listed: String(n < listed.length) }
  ));
}

/** Brings the cohort's tables and the index page up to date. */
export async function writeCohort(out: string, held?: string): Promise<Member[]> {
  using _lock = await lockLedger(out);
  const members = await readCohort(out, held);
  const regions: CohortRegion[] = [];
  for (const member of members) for (const row of await readRegions(out, member)) regions.push(row);
  const pictures = new Map<string, readonly Picture[]>();
  for (const { id } of members.filter(({ doubts }) => doubts?.length).slice(0, MOST_PICTURED)) {
    pictures.set(id, (await readPictures(join(out, id)))?.pictures ?? []);
  }
  await writeDurably(join(out, "cohort.tsv"), cohortTable(members));
  await writeDurably(join(out, "cohort_regions.tsv"), cohortRegionsTable(regions));
  await writeDurably(join(out, INDEX), cohortPage(members, regions, pictures));
  return members;
}

/** The batch that a run is part of, and how its subject last ended; or null. */
export async function batchOf(run: string): Promise<(Outcome & { out: string }) | null> {
  const folder = await Deno.realPath(resolve(run)).catch(() => resolve(run));
  const out = dirname(folder);
  // A lone fit may be allowed to read nothing beside its own folder.
  if (Deno.permissions.querySync({ name: "read", path: out }).state !== "granted") return null;
  const outcome = await readOutcome(out, basename(folder));
  return outcome && { ...outcome, out };
}

/**
 * Tells a batch of new outputs of one of its subjects, whose lock the caller holds. A subject that
 * the batch is itself fitting is not done yet, so the batch's own tasks never read the whole cohort.
 * `mapped` is its summary, if its maps are new too.
 */
export async function refreshBatch(run: string, mapped?: Summary): Promise<void> {
  const batch = await batchOf(run);
  if (batch?.state !== "done") return;
  if (mapped) await publishMasks(batch.out, await readJob(batch.out, batch.id), mapped);
  await writeCohort(batch.out, batch.id);
}
