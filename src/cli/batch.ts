import { join, resolve } from "node:path";
import { InputError, StoppedError } from "../errors.ts";
import { describeCohort, type Member } from "../results/cohort.ts";
import { listSubjects } from "../workflows/batch/archive.ts";
import { INDEX, readMember, writeCohort } from "../workflows/batch/cohort.ts";
import { requireOwnFolder } from "../workflows/batch/derivative.ts";
import { estimate } from "../workflows/batch/estimate.ts";
import { listIds } from "../workflows/batch/ledger.ts";
import { planLanes, requireRoom, runLanes } from "../workflows/batch/local.ts";
import { prepareBatch } from "../workflows/batch/prepare.ts";
import * as slurm from "../workflows/batch/slurm.ts";
import { type Ready, type Survey, survey } from "../workflows/batch/inspection.ts";
import { checkOptions, flagOf, type RuntimeOptions, warnerOf } from "../run/options.ts";
import { attend } from "./attend.ts";
import { counted, describeDryRun, describePlan } from "./batch_plan.ts";
import { doTask, TASK_FLAGS, taskCommand } from "./batch_task.ts";
import { type Command, command, type Flag, type Values } from "./command.ts";
import {
  DECISION_FLAGS,
  DRAWS_FLAG,
  list,
  MODEL_FLAGS,
  RUNTIME_FLAGS,
  text,
  toggle,
} from "./flags.ts";
import { describeMember, describeRules, describeTroubles } from "./status.ts";

/** The index page is rewritten at most this often while subjects end. */
const REFRESH_MS = 30_000;

const SELECTION_FLAGS = {
  participantLabel: {
    ...list("A B", "the subjects to take, with or without sub- (all)"),
    aliases: ["participant_label"],
  },
  suffix: text("NAME", "BIDS: the kind of image (FLAIR)"),
  space: text("NAME", "BIDS: the space of the images; none for those that name no space"),
  select: list("KEY-VALUE", "BIDS: other parts that names must have, such as desc-preproc,run-1"),
  raw: text("DIR", "BIDS: the raw dataset, if it has the dates of a derivative"),
};

const FIT_FLAGS = { ...MODEL_FLAGS, ...DRAWS_FLAG, ...DECISION_FLAGS };

const SBATCH: Flag<string[]> = {
  value: "OPTION",
  help: "an option for sbatch, as in --sbatch=--partition=long; or give them all after --",
  parse: (texts) => [...texts],
};

const FLAGS = {
  ...SELECTION_FLAGS,
  dryRun: toggle("check every subject and estimate time, memory and disk; write nothing"),
  slurm: toggle("submit a job array; --threads and --memory are then each task's"),
  sbatch: SBATCH,
  ...FIT_FLAGS,
  ...RUNTIME_FLAGS,
  ...TASK_FLAGS,
};

type Options = Values<typeof FLAGS>;

export const BATCH: Command = command({
  summary: "Fit every subject of an archive, here or on Slurm. Run it again and it resumes.",
  operands: ["ARCHIVE", "OUT"],
  details:
    "ARCHIVE is a raw or derived BIDS folder, or a table as for `fit` with `subject` and perhaps\n" +
    "`mask`. Subjects run side by side within --threads and --memory. One bad subject does not\n" +
    "stop the rest: the exit status is then 2 if it was refused, and 1 if it failed.",
  flags: FLAGS,
  rewrite: gatherLists,
  example: "pingmap batch archive results --participant-label 01 02 --dry-run",
  async run([archive, out], options): Promise<void> {
    checkOptions(options);
    const { task, sbatch, dryRun } = options;
    if (task !== undefined) return await doTask(out, task, options, only(RUNTIME_FLAGS, options));
    if (sbatch && !options.slurm) throw new InputError("Options for sbatch need --slurm.");
    slurm.splitThrottle(sbatch ?? []);
    await requireOwnFolder(out);
    if (dryRun) {
      const found = await check(archive, out, options);
      console.log(describeDryRun(found, options));
      return requireNoneRefused(found.refused.length);
    }
    if (options.slurm) return await submit(archive, out, options);
    await attend(
      ({ signal }) => runHere(archive, out, { ...options, signal }),
      "Run the same command again to carry on.",
    );
  },
});

/** The values of one table's flags. */
function only<F extends Partial<typeof FLAGS>>(
  flags: F,
  options: Options,
): Pick<Options, keyof F & keyof Options> {
  const entries = Object.entries(options).filter(([key]) => key in flags);
  return Object.fromEntries(entries) as Pick<Options, keyof F & keyof Options>;
}

async function check(
  archive: string,
  out: string,
  options: Options & RuntimeOptions,
): Promise<Survey> {
  const subjects = await listSubjects(
    archive,
    options,
    options.predictors,
    warnerOf({}),
    await listIds(out),
  );
  const admit = (ready: Ready): void =>
    options.slurm
      ? void estimate(ready.job.record, ready.workload, slurm.taskBudget(options))
      : requireRoom(ready, options);
  const { signal, dryRun: thorough = false } = options;
  const [fit, decisions] = [only(FIT_FLAGS, options), Object.keys(DECISION_FLAGS)];
  return await survey(subjects, { out, fit, decisions, thorough, admit, signal });
}

function requireNoneRefused(count: number): void {
  if (count > 0) {
    throw new InputError(`${counted(count, "subject")} refused, for the reasons given.`);
  }
}

async function runHere(
  archive: string,
  out: string,
  options: Options & RuntimeOptions,
): Promise<void> {
  const found = await check(archive, out, options);
  console.error(describePlan(found, options));
  for (const { id, reason } of found.refused) console.error(`${id}: refused. ${reason}`);
  await prepareBatch(out, found);
  await writeCohort(out);

  const ids = found.ready.map(({ job }) => job.id);
  let [ended, refreshed] = [0, Date.now()];
  await runLanes(ids, planLanes(found.ready, options), {
    out,
    command: taskCommand(archive, out, options.checkpointEvery),
    signal: options.signal,
    async onEnd(id): Promise<void> {
      const member = await readMember(out, id);
      console.error(`[${++ended}/${ids.length}] ${describeMember(member)}`);
      if (Date.now() - refreshed < REFRESH_MS) return;
      refreshed = Date.now();
      await writeCohort(out);
    },
  });
  const taken = new Set([...ids, ...[...found.finished, ...found.refused].map(({ id }) => id)]);
  const cohort = await writeCohort(out);
  const members = cohort.filter(({ id }) => taken.has(id));
  const byVoxel = members.filter(({ terms }) => terms.some(({ kinds }) => !kinds)).length;
  if (options.regionFdr !== undefined && byVoxel > 0) {
    warnerOf({})(
      `--region-fdr has no effect on ${counted(byVoxel, "subject")} without a list of lesions.`,
    );
  }
  conclude(out, members, cohort);
}

/** Prints the result, and throws what gives the exit status. `cohort` has earlier batches' too. */
function conclude(out: string, members: Member[], cohort: Member[]): void {
  const lines = [
    describeCohort(members),
    ...describeRules(cohort),
    ...describeTroubles(members),
    `Index: ${join(out, INDEX)}`,
  ];
  console.log(lines.join("\n"));
  const count = (...states: Member["state"][]): number =>
    members.filter(({ state }) => states.includes(state)).length;
  if (count("waiting", "stopped", "running") > 0) {
    throw new StoppedError("Subjects are unfinished.");
  }
  if (count("failed") > 0) throw new Error(`${counted(count("failed"), "subject")} failed.`);
  requireNoneRefused(count("refused"));
}

async function submit(archive: string, out: string, options: Options): Promise<void> {
  const queued = await slurm.queuedSubjects(out);
  const all = await check(archive, out, options);
  const found = { ...all, ready: all.ready.filter(({ job }) => !queued.has(job.id)) };
  const left = all.ready.length - found.ready.length;
  if (left > 0) console.log(`Slurm has ${counted(left, "subject")} in its queue already.`);
  if (left === 0 || found.ready.length > 0) console.log(describePlan(found, options));
  for (const { id, reason } of found.refused) console.log(`${id}: refused. ${reason}`);
  await prepareBatch(out, found);
  await writeCohort(out);
  if (found.ready.length > 0) {
    const { arrays, cohort } = await slurm.submitBatch(
      found.ready.map(({ job }) => job.id),
      slurm.requestFor(found.ready, options),
      {
        out: resolve(out),
        command: taskCommand(archive, out, options.checkpointEvery),
        sbatch: options.sbatch ?? [],
      },
    );
    console.log(`Submitted array ${arrays.join(", ")}, and job ${cohort} for the cohort's pages.`);
  }
  requireNoneRefused(found.refused.length);
}

/**
 * Rewrites what only `batch` takes into flags that the parser knows: labels parted by spaces and
 * the level `participant`, as BIDS apps have them, and sbatch's options after `--`.
 */
function gatherLists(args: string[]): string[] {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const valued = Object.entries<Flag<unknown>>(FLAGS).filter(([, { value }]) => value)
    .map(([key]) => flagOf(key)).concat("--participant_label");
  const words = args.slice(0, end);
  const [operands, labels]: number[][] = [[], []];
  let listing = false;
  for (let at = 0; at < end; at++) {
    if (!words[at].startsWith("-")) (listing ? labels : operands).push(at);
    else {
      listing = /^--participant[-_]label(=|$)/.test(words[at]);
      if (valued.includes(words[at])) at++;
    }
  }
  // Operands that follow the labels look like more of them.
  const spare = labels.slice(0, Math.max(0, labels.length - Math.max(0, 2 - operands.length)));
  for (const at of spare) words[at] = `--participant-label=${words[at]}`;
  if (words[operands[2]] === "participant") words.splice(operands[2], 1);
  return [...words, ...args.slice(end + 1).map((word) => `--sbatch=${word}`)];
}
