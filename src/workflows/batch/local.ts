/** Runs subjects side by side, each in a process of its own, within one budget. */
import { join } from "node:path";
import { InputError } from "../../errors.ts";
import type { RuntimeOptions } from "../../run/options.ts";
import { allocate, formatBytes, memoryBudget, threadBudget } from "../../run/resources.ts";
import { estimate } from "./estimate.ts";
import { logOf } from "./ledger.ts";
import type { Ready } from "./inspection.ts";
import { recordCrash } from "./task.ts";

/** What the batch's own process takes of the budget. */
const OWN_BYTES = 150e6;

/** The share of the budget in which subjects run one after another. */
export interface Lane {
  readonly threads: number;
  readonly memory: number;
}

/** Refuses a subject that would not fit even if it ran alone. */
export function requireRoom({ job, workload }: Ready, options: RuntimeOptions): void {
  const memory = memoryBudget(options);
  // A mask that is yet to be found is usually far smaller than the grid, so only refuse the hopeless.
  const slack = job.record.import.mask === undefined ? 2 : 1;
  try {
    allocate(workload, { threads: 1, memory: slack * Math.max(1, memory - OWN_BYTES) });
  } catch (cause) {
    const least = /--memory \w+/.exec(String(cause))?.[0];
    if (!(cause instanceof InputError) || !least) throw cause;
    throw new InputError(
      `Cannot fit it in a batch of ${formatBytes(memory)}: the fit needs ${least}, ` +
        `and the batch ${formatBytes(OWN_BYTES)} more.`,
      { cause },
    );
  }
}

/**
 * As many lanes as have a thread each and hold the largest subject without streaming from disk.
 * Separate fits waste nothing on waiting for each other, as threads of one fit do.
 */
export function planLanes(ready: readonly Ready[], options: RuntimeOptions): Lane[] {
  const [threads, memory] = [threadBudget(options), memoryBudget(options) - OWN_BYTES];
  const largest = ready.reduce(
    (most, { job, workload }) =>
      Math.max(most, estimate(job.record, workload, { threads: 1, memory: Infinity }).memoryBytes),
    0,
  );
  const length = Math.max(1, Math.min(threads, ready.length, Math.floor(memory / largest)));
  return Array.from({ length }, (_, lane) => ({
    threads: Math.floor((threads + lane) / length),
    memory: Math.floor(memory / length),
  }));
}

/** The most that a batch takes whose subjects each take up to `bytes`. */
export function peakBytes(lanes: readonly Lane[], bytes: number): number {
  return OWN_BYTES + lanes.length * bytes;
}

export interface Crew {
  readonly out: string;
  /** The command line to which a task's flags are added. */
  readonly command: readonly string[];
  readonly signal?: AbortSignal;
  onEnd(id: string): Promise<void>;
}

/** Returns when every task has ended, or has stopped because the signal was aborted. */
export async function runLanes(ids: string[], lanes: readonly Lane[], crew: Crew): Promise<void> {
  const waiting = ids.toReversed();
  const ends = lanes.map(async (lane) => {
    for (let id; !crew.signal?.aborted && (id = waiting.pop());) {
      await supervise(id, lane, crew);
      await crew.onEnd(id);
    }
  });
  await Promise.allSettled(ends);
  await Promise.all(ends);
}

/**
 * A task stops at a checkpoint when its standard input ends. That reaches it however early, on any
 * system, and also when this process is killed.
 */
async function supervise(id: string, lane: Lane, { out, command, signal }: Crew): Promise<void> {
  using log = await Deno.open(join(out, logOf(id)), { create: true, append: true });
  if (signal?.aborted) return;
  const flags = [`--task=${id}`, `--threads=${lane.threads}`, `--memory=${lane.memory}`];
  const child = new Deno.Command(command[0], {
    args: [...command.slice(1), ...flags, "--leash"],
    stdin: "piped",
    stdout: "null",
    stderr: "piped",
  }).spawn();
  const release = (): Promise<void> => child.stdin.close().catch(() => {});
  signal?.addEventListener("abort", release);
  // A log that cannot be written is no reason to abandon a fit.
  for await (const bytes of child.stderr) await log.write(bytes).catch(() => {});
  const { code, signal: killer } = await child.status;
  signal?.removeEventListener("abort", release);
  await release();
  const stopped = code === 75 || ["SIGINT", "SIGTERM", "SIGUSR2", "SIGHUP"].includes(killer ?? "");
  if (code !== 0 && !stopped) await recordCrash(out, id, killer ?? String(code));
}
