/** Hands a batch to Slurm: an array with a task a subject, and then a job for the cohort's pages. */
import { createHash } from "node:crypto";
import { join } from "node:path";
import { InputError } from "../../errors.ts";
import { writeDurably } from "../../store/durable.ts";
import type { RuntimeOptions } from "../../run/options.ts";
import { estimate } from "./estimate.ts";
import { LEDGER, lockLedger, readJson } from "./ledger.ts";
import { cohortScript, MEMORY_PERCENT, taskScript } from "./slurm_script.ts";
import type { Ready } from "./inspection.ts";

/** Slurm's default MaxArraySize allows this many tasks. */
const ARRAY_SIZE = 1000;
const THREADS = 4;
/** Tasks requeue themselves, so a long fit needs no long limit, and short ones are scheduled sooner. */
const MINUTES = { least: 15, most: 240 };
const WARNING_SECONDS = 90;
/** Room for a subject whose mask is larger than those that were read. */
const MEMORY_MARGIN = 1.2;
const SUBMITTED = "slurm.json";

/** What each task asks for. */
export interface Request {
  readonly threads: number;
  readonly mebibytes: number;
  readonly minutes: number;
}

export interface Submission {
  readonly out: string;
  /** The command line to which a task's flags are added. */
  readonly command: readonly string[];
  /** The user's own options for sbatch. They come last, so they prevail. */
  readonly sbatch: readonly string[];
}

/** On Slurm the budget is each task's, and does not follow the machine that submits. */
export function taskBudget({ threads = THREADS, memory = Infinity }: RuntimeOptions): {
  threads: number;
  memory: number;
} {
  return { threads, memory };
}

/** Sized for the largest subject, as the tasks of an array are all alike. */
export function requestFor(ready: readonly Ready[], options: RuntimeOptions): Request {
  const budget = taskBudget(options);
  const needs = ready.map(({ job, workload }) => estimate(job.record, workload, budget));
  const most = (key: "threads" | "memoryBytes" | "seconds"): number =>
    needs.reduce((largest, need) => Math.max(largest, need[key]), 0);
  const bytes = Math.min(budget.memory, MEMORY_MARGIN * most("memoryBytes"));
  const minutes = Math.ceil(2 * most("seconds") / 60);
  return {
    threads: most("threads"),
    mebibytes: Math.ceil(bytes / 2 ** 20 * 100 / MEMORY_PERCENT),
    minutes: Math.min(MINUTES.most, Math.max(MINUTES.least, minutes)),
  };
}

/**
 * Runs a program without the variables that would filter the queue, or pass for the tasks' own
 * allocation. A shell drops them, since reading the environment would need a permission.
 */
const CLEANLY = 'unset "${!SQUEUE_@}" "${!SLURM_MEM_PER_@}" SLURM_CPUS_PER_TASK ' +
  'SLURM_RESTART_COUNT; exec "$@"';
const NOT_FOUND = 127;

async function slurm(program: string, args: string[]): Promise<string> {
  const output = await new Deno.Command("/bin/bash", {
    args: ["-c", CLEANLY, "bash", program, ...args],
    stdin: "null",
  }).output().catch((error) => {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  });
  if (!output || output.code === NOT_FOUND) {
    throw new InputError(`Cannot find ${program}. Use --slurm on a cluster's login node.`);
  }
  const [said, complaint] = [output.stdout, output.stderr]
    .map((bytes) => new TextDecoder().decode(bytes).trim());
  if (output.success) return said;
  throw new InputError(`Slurm's ${program} failed:\n${complaint}`);
}

/** The most tasks in one array, within the site's limits if it shows them. */
async function arraySize(): Promise<number> {
  const settings = await slurm("scontrol", ["show", "config"]).catch(() => "");
  const limits = [...settings.matchAll(/\b(?:MaxArraySize|max_array_tasks)\s*=\s*([1-9]\d*)/g)];
  return Math.min(ARRAY_SIZE, ...limits.map(([, limit]) => Number(limit)));
}

/** Refuses options that would break the array, and returns any limit on tasks at once, as `%N`. */
export function splitThrottle(sbatch: readonly string[]): [string, string[]] {
  const isThrottle = (word: string): boolean => /^--array=%\d+$/.test(word);
  const others = sbatch.filter((word) => !isThrottle(word));
  const wrong = others.find((word) => /^(-a|--array|--wrap|--no-requeue)/.test(word));
  if (wrong !== undefined) {
    throw new InputError(
      `Cannot pass ${wrong} to sbatch: the batch makes its own array of tasks that requeue. ` +
        "To limit how many run at once, pass --array=%N.",
    );
  }
  return [sbatch.findLast(isThrottle)?.slice("--array=".length) ?? "", others];
}

/** Each subject's latest task, as `JOB_INDEX`. */
async function submittedTasks(out: string): Promise<Record<string, string>> {
  return await readJson(join(out, LEDGER, SUBMITTED)) ?? {};
}

/** The subjects whose tasks from an earlier submission are still queued or running. */
export async function queuedSubjects(out: string): Promise<Set<string>> {
  const listed = await slurm("squeue", ["--me", "--all", "--array", "--noheader", "--format=%i"]);
  const live = new Set(listed.split(/\s+/));
  const tasks = Object.entries(await submittedTasks(out));
  return new Set(tasks.filter(([, task]) => live.has(task)).map(([id]) => id));
}

/** Keeps the script under a name that follows from its text, submits it, and returns the job's ID. */
async function submit(out: string, script: string, options: string[]): Promise<string> {
  const digest = createHash("sha256").update(script).digest("hex").slice(0, 12);
  const path = join(out, LEDGER, `slurm-${digest}.sh`);
  await writeDurably(path, script);
  // Slurm expands % in this path, and drops backslashes.
  const log = out.includes("\\") ? "/dev/null" : `${out.replaceAll("%", "%%")}/logs/slurm-%A.out`;
  const fixed = ["--parsable", `--output=${log}`, "--open-mode=append", "--nodes=1", "--ntasks=1"];
  const answer = await slurm("sbatch", [...fixed, ...options, path]);
  const job = /^\d+(?=;|$)/m.exec(answer)?.[0];
  if (job === undefined) throw new InputError(`sbatch submitted no job. It said: ${answer}`);
  return job;
}

/** `out` is absolute. Returns the IDs of the arrays, and that of the job that follows them. */
export async function submitBatch(
  ids: readonly string[],
  { threads, mebibytes, minutes }: Request,
  { out, command, sbatch }: Submission,
): Promise<{ arrays: string[]; cohort: string }> {
  const [throttle, own] = splitThrottle(sbatch);
  // sbatch takes only one way of asking for memory.
  const memory = (asked: number): string[] =>
    own.some((word) => word.startsWith("--mem-per")) ? [] : [`--mem=${asked}M`];
  using _lock = await lockLedger(out);
  const tasks = await submittedTasks(out);
  const arrays: string[] = [];
  const size = await arraySize();
  for (let start = 0; start < ids.length; start += size) {
    const part = ids.slice(start, start + size);
    const job = await submit(
      out,
      taskScript(command, join(out, "logs"), part, mebibytes * 2 ** 20),
      [
        "--job-name=pingmap",
        `--array=0-${part.length - 1}${throttle}`,
        `--cpus-per-task=${threads}`,
        ...memory(mebibytes),
        `--time=${minutes}`,
        `--signal=B:USR2@${WARNING_SECONDS}`,
        "--requeue",
        ...own,
      ],
    );
    arrays.push(job);
    part.forEach((id, index) => tasks[id] = `${job}_${index}`);
    await writeDurably(join(out, LEDGER, SUBMITTED), JSON.stringify(tasks));
  }
  const cohort = await submit(out, cohortScript(command), [
    `--time=${MINUTES.least}`,
    ...own,
    "--job-name=pingmap-cohort",
    "--cpus-per-task=1",
    ...memory(512),
    `--dependency=afterany:${arrays.join(":")}`,
  ]);
  return { arrays, cohort };
}
