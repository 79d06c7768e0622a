/** What a batch keeps of each subject beside its run: the job to do, and how it last ended. */
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../../errors.ts";
import { exists, isAbsence, listFolder } from "../../store/disk.ts";
import { updateDurably } from "../../store/durable.ts";
import { lockRun } from "../../store/lock.ts";
import type { FitOptions } from "../../run/options.ts";
import type { RunRecord } from "../../run/record.ts";
import { hasOutputs, readSummary } from "../../run/summary.ts";

export const LEDGER = "code/pingmap";
const OUTCOME = ".outcome.json";
const LOCK_WAIT_MS = 120_000;

/** All that a task needs, so that it reads neither the archive's tables nor a command line. */
export interface Job {
  readonly id: string;
  readonly name: string;
  readonly space?: string;
  readonly record: RunRecord;
  readonly options: FitOptions;
  /** What counts as a finding, defaults included. It replaces what the run last had. */
  readonly rule?: Partial<RunRecord>;
  readonly fingerprint: string;
}

export interface Outcome {
  readonly id: string;
  readonly name: string;
  /** `refused` is for bad input, and `failed` for anything else. */
  readonly state: "waiting" | "done" | "refused" | "failed";
  readonly reason?: string;
  /** That of the job that was done. */
  readonly fingerprint?: string;
  /** What it published under BIDS names, from the top of the batch. */
  readonly files?: readonly string[];
}

export function logOf(id: string): string {
  return `logs/${id}.log`;
}

function encoded(path: string, value: unknown): [string, Uint8Array] {
  return [path, new TextEncoder().encode(JSON.stringify(value, null, 1) + "\n")];
}

/** Null if the file is absent or unreadable: the next batch writes it again. */
export async function readJson<T>(path: string): Promise<T | null> {
  try {
    return JSON.parse(await Deno.readTextFile(path));
  } catch (error) {
    if (isAbsence(error) || error instanceof SyntaxError) return null;
    throw error;
  }
}

export function writeJobs(out: string, jobs: readonly Job[]): Promise<void> {
  return updateDurably(jobs.map((job) => encoded(join(out, LEDGER, `${job.id}.job.json`), job)));
}

export async function readJob(out: string, id: string): Promise<Job> {
  const job = await readJson<Job>(join(out, LEDGER, `${id}.job.json`));
  if (job) return job;
  throw new InputError(`${out} has no job for ${id}. Run \`pingmap batch\` without --task.`);
}

export function writeOutcomes(out: string, outcomes: readonly Outcome[]): Promise<void> {
  return updateDurably(outcomes.map((it) => encoded(join(out, LEDGER, it.id + OUTCOME), it)));
}

export function readOutcome(out: string, id: string): Promise<Outcome | null> {
  return readJson(join(out, LEDGER, id + OUTCOME));
}

/** Every subject that any batch has brought to this folder. */
export async function listIds(out: string): Promise<string[]> {
  const names = (await listFolder(join(out, LEDGER))).filter((name) => name.endsWith(OUTCOME));
  return names.map((name) => name.slice(0, -OUTCOME.length))
    .sort(new Intl.Collator("en", { numeric: true }).compare);
}

export function isBatch(folder: string): Promise<boolean> {
  return exists(join(folder, LEDGER));
}

/** Whether a run's record or summary has the job's own rule for findings. */
export function followsRule(settings: object, { rule = {} }: Job): boolean {
  const own = new Map(Object.entries(settings));
  return Object.entries(rule).every(([key, value]) => (own.get(key) ?? null) === (value ?? null));
}

/** Whether this very job was done, and its results are still there. */
export async function isFinished(out: string, job: Job): Promise<boolean> {
  const [outcome, folder] = [await readOutcome(out, job.id), join(out, job.id)];
  if (outcome?.state !== "done" || outcome.fingerprint !== job.fingerprint) return false;
  const summary = await readSummary(folder);
  if (!summary?.finished || !followsRule(summary.settings, job)) return false;
  const published = await Promise.all((outcome.files ?? []).map((name) => exists(join(out, name))));
  return !published.includes(false) && await hasOutputs(folder, summary);
}

/** Batches of different subjects may share a folder, so they take turns at the files they share. */
export async function lockLedger(out: string): Promise<Disposable> {
  for (const deadline = Date.now() + LOCK_WAIT_MS;; await setTimeout(100)) {
    try {
      return await lockRun(join(out, LEDGER));
    } catch (error) {
      const busy = error instanceof InputError && error.cause === undefined;
      if (!busy || Date.now() > deadline) throw error;
    }
  }
}
