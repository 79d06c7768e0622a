/** Checks every subject before any is fitted, and writes nothing. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { InputError, StoppedError } from "../../errors.ts";
import { statInput } from "../../formats/files.ts";
import { isMissing, quote, requireColumn } from "../../formats/table/column.ts";
import { checkGrids } from "../../prepare/register/plan.ts";
import { openImage } from "../../formats/image.ts";
import { studyOf } from "../../study/study.ts";
import type { Table } from "../../formats/table/table.ts";
import { voxelCount } from "../../math/grid.ts";
import type { FitOptions } from "../../run/options.ts";
import { createRecord, type ForeseenWorkload, foreseeWorkload } from "../preflight.ts";
import type { RunRecord } from "../../run/record.ts";
import type { Subject } from "./archive.ts";
import { isFinished, type Job } from "./ledger.ts";
import { rehearseImport, requireResumable } from "./rehearsal.ts";

/** Voxels that a survey may read. Past this it reads headers only, so that its time stays short. */
const VOXEL_ALLOWANCE = 1e8;
/** Opening a file costs as much as reading this many. */
const VOXELS_A_FILE = 2e5;
/** Subjects whose headers are read together, so that a slow file system's waits overlap. */
const AT_ONCE = 16;

export interface Ready {
  readonly job: Job;
  readonly workload: ForeseenWorkload;
}

export interface Refusal {
  readonly id: string;
  readonly name: string;
  readonly reason: string;
}

export interface Survey {
  readonly ready: Ready[];
  readonly refused: Refusal[];
  /** Those that the output folder has results for, from the same files and settings. */
  readonly finished: Job[];
  /** How many of the ready were checked by their headers alone. */
  readonly skimmed: number;
}

export interface SurveyOptions {
  readonly out: string;
  /** As plain JSON. */
  readonly fit: FitOptions;
  /** The options that say what counts as a finding. Every subject ends under the same values. */
  readonly decisions?: readonly string[];
  /** Whether to read the images to their ends, as far as the allowance goes. */
  readonly thorough: boolean;
  /** Throws an InputError for a fit that the budget cannot hold. */
  admit(ready: Ready): void;
  readonly signal?: AbortSignal;
}

export async function survey(subjects: Subject[], options: SurveyOptions): Promise<Survey> {
  const found: Omit<Survey, "skimmed"> = { ready: [], refused: [], finished: [] };
  const inspector = new Inspector(options.thorough);
  for (let start = 0; start < subjects.length; start += AT_ONCE) {
    if (options.signal?.aborted) throw new StoppedError("Stopped while checking the subjects.");
    const group = subjects.slice(start, start + AT_ONCE);
    const looks = group.map((subject) => lookAt(subject, options));
    await Promise.allSettled(looks);
    for (const [index, { id, name }] of group.entries()) {
      try {
        const { job, voxels } = await looks[index];
        if (voxels === null) found.finished.push(job);
        else {
          if (options.thorough) await requireResumable(join(options.out, id), job.record);
          const ready = { job, workload: await inspector.inspect(job.record, voxels) };
          options.admit(ready);
          found.ready.push(ready);
        }
      } catch (error) {
        // Whatever one subject's files set off, the others go on.
        const reason = error instanceof InputError ? error.message : `Cannot check it: ${error}`;
        found.refused.push({ id, name, reason });
      }
    }
  }
  return { ...found, skimmed: inspector.skimmed };
}

/** Reads a subject's tables and headers. `voxels` is the size of its grid, or null if it is done. */
async function lookAt(
  subject: Subject,
  { fit, out, decisions = [] }: SurveyOptions,
): Promise<{ job: Job; voxels: number | null }> {
  const job = await jobOf(subject, fit, decisions);
  if (await isFinished(out, job)) return { job, voxels: null };
  const { shape } = await checkGrids(job.record.study, job.record.import);
  return { job, voxels: voxelCount(shape) };
}

async function jobOf(
  { id, name, read }: Subject,
  shared: FitOptions,
  decisions: readonly string[],
): Promise<Job> {
  const warnings: string[] = [];
  const warn = (message: string): void => void warnings.push(message);
  const { table, mask, space } = await read(warn);
  const contrasts = shared.contrasts?.filter((name) => {
    const visits = requireColumn(table, name).cells.filter((cell) => !isMissing(cell)).length;
    if (visits < 2) warn(`The contrast ${quote(name)} is left out: fewer than two visits have it.`);
    return visits >= 2;
  });
  const options = { ...shared, contrasts, mask: shared.mask ?? mask };
  const record = createRecord(name, await studyOf(table, options, warn), warnings, options);
  const rule = Object.fromEntries(
    Object.entries(record).filter(([key]) => decisions.includes(key)),
  );
  return {
    id,
    name,
    space,
    record,
    options,
    rule,
    fingerprint: await fingerprintOf(record, table),
  };
}

function pathsOf({ study, import: { mask, whiteMatter } }: RunRecord): string[] {
  const predictors = study.terms.flatMap((term) => term.kind === "image" ? term.images : []);
  const contrasts = study.contrasts?.flatMap(({ images }) => images) ?? [];
  const paths = [...study.rows, ...predictors, ...contrasts].map((image) => image?.path);
  return [...new Set([...paths, mask, whiteMatter])].filter((path) => path !== undefined);
}

/** Changes when a setting or a cell does, or a file is touched. The fit itself then compares contents. */
async function fingerprintOf(record: RunRecord, { rows }: Table): Promise<string> {
  const cells = rows.map(({ cells }) => cells);
  const hash = createHash("sha256").update(JSON.stringify([record, cells]));
  for (const path of pathsOf(record)) {
    for (const file of (await openImage(path)).files) {
      // A copy can keep a file's time of modification, but not that of its last change of status.
      const { size, mtime, ctime } = await statInput(file);
      hash.update(JSON.stringify([file, size, mtime, ctime]));
    }
  }
  return hash.digest("hex");
}

/** Checks images within the allowance. Past it, studies of like size share one workload. */
class Inspector {
  skimmed = 0;
  #allowance = VOXEL_ALLOWANCE;
  readonly #largest = new Map<string, ForeseenWorkload>();

  constructor(private readonly thorough: boolean) {}

  async inspect(record: RunRecord, voxels: number): Promise<ForeseenWorkload> {
    const paths = pathsOf(record);
    const { rows, terms } = record.study;
    const size = [Math.round(8 * Math.log(voxels)), rows.length, terms.length, paths.length].join();
    const like = this.#largest.get(size);

    this.#allowance -= (voxels + VOXELS_A_FILE) * (this.thorough ? 2 * rows.length + 1 : 1);
    const exact = this.#allowance >= 0;
    if (exact && this.thorough) await rehearseImport(record, paths);
    const workload = like && !exact ? like : await foreseeWorkload(record);
    if (workload.maskVoxels > (like?.maskVoxels ?? 0)) this.#largest.set(size, workload);
    if (!exact) this.skimmed++;
    return workload;
  }
}
