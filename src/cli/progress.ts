/** Shows progress on standard error: bars that redraw on a terminal, and plain lines in a log. */
import type { Progress } from "../run/options.ts";
import { formatBytes } from "../run/resources.ts";

const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const LOG_MS = 15_000;

/** The weight of the latest iteration in the running means of acceptance and of pace. */
const SMOOTHING = 0.05;

const STAGES = {
  register: "Registering",
  mask: "Finding the brain",
  import: "Importing",
  correct: "Correcting scans",
  fuse: "Joining contrasts",
  look: "Taking a first look",
  summarise: "Summarising",
};

type Sampling = Extract<Progress, { stage: "sample" }>;

export function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800
    ? `${(seconds / 3600).toFixed(1)} h`
    : `${(seconds / 86400).toFixed(1)} days`;
}

/** A mean of all values at first, and of the recent ones later. */
class RunningMean {
  value = NaN;
  #count = 0;

  add(value: number): void {
    const weight = Math.max(SMOOTHING, 1 / ++this.#count);
    this.value = weight === 1 ? value : this.value + weight * (value - this.value);
  }
}

/** Where the display goes. */
export interface Screen {
  readonly terminal: boolean;
  write(text: string): void;
  /** A clock in milliseconds. The default is the process's. */
  now?(): number;
}

const encoder = new TextEncoder();

const STANDARD_ERROR: Screen = {
  terminal: Deno.stderr.isTerminal(),
  write(text): void {
    try {
      for (let bytes = encoder.encode(text); bytes.length > 0;) {
        bytes = bytes.subarray(Deno.stderr.writeSync(bytes));
      }
    } catch {
      // A closed terminal or a full log is no reason to abandon a fit.
    }
  },
};

export class ProgressDisplay {
  #stage = "";
  #shownAt = -Infinity;
  /** Lines that the next display overwrites. */
  #transient = 0;
  #previous: { at: number; iterations: number[] } | null = null;
  /** Between two reports: the seconds, and the iterations of all the chains that ran side by side. */
  readonly #seconds = new RunningMean();
  readonly #iterations = new RunningMean();
  readonly #acceptance: RunningMean[] = [];

  constructor(private readonly screen: Screen = STANDARD_ERROR) {}

  /** A line that stays. */
  say(message: string): void {
    this.screen.write(`${message}\n`);
    this.#transient = 0;
  }

  update(progress: Progress): void {
    // What is done between two stretches of sampling is no part of their pace.
    if (progress.stage !== "sample") this.#previous = null;
    if (progress.stage === "plan") {
      const { lattice, threads, memoryBytes, diskBytes, outOfCore } = progress;
      return this.say(
        `Sampling on a ${lattice.join("×")} lattice with ${threads} ${
          threads === 1 ? "thread" : "threads"
        }. ` +
          `It needs up to ${formatBytes(memoryBytes)} of memory and ${
            formatBytes(diskBytes)
          } of disk` +
          `${outOfCore ? ", and streams some fields from disk" : ""}.`,
      );
    }
    if (progress.stage !== "sample") {
      const { stage, done, total } = progress;
      return this.#show(stage, done === total, [`${STAGES[stage]} ${this.#count(done, total)}`]);
    }
    this.#track(progress);
    const last = progress.chains.every(({ iteration }) => iteration >= progress.total);
    this.#show("sample", last, this.#chainLines(progress));
  }

  #now(): number {
    return this.screen.now?.() ?? performance.now();
  }

  #track({ chains }: Sampling): void {
    const now = { at: this.#now(), iterations: chains.map(({ iteration }) => iteration) };
    const before = this.#previous ?? now;
    const moved = [...chains.keys()].filter((i) => now.iterations[i] > before.iterations[i]);
    this.#previous = now;
    for (const chain of moved) {
      const { acceptance } = chains[chain];
      if (acceptance !== undefined) (this.#acceptance[chain] ??= new RunningMean()).add(acceptance);
    }
    // A chain's first iteration also finds its start, and says little about the others.
    if (moved.length === 0 || moved.some((chain) => before.iterations[chain] === 0)) return;
    this.#seconds.add((now.at - before.at) / 1000);
    this.#iterations.add(
      moved.reduce((sum, i) => sum + now.iterations[i] - before.iterations[i], 0),
    );
  }

  /** A run that goes on until it has converged can end at its next check, or at its cap. */
  #timeLeft({ chains, total, most = total }: Sampling): string[] {
    const [next, last] = [total, most].map((goal) =>
      chains.reduce((sum, { iteration }) => sum + goal - iteration, 0) *
      this.#seconds.value / this.#iterations.value
    );
    if (!(next > 0)) return [];
    return last > next
      ? [`${formatDuration(next)} to the next check`, `${formatDuration(last)} to the cap`]
      : [`${formatDuration(next)} left`];
  }

  #chainLines(progress: Sampling): string[] {
    const { chains, warmup, total } = progress;
    return chains.map(({ iteration, stepSize }, chain) =>
      [
        `Chain ${chain + 1} ${this.#count(iteration, total)} ${
          iteration < warmup ? "warm-up" : "drawing"
        }`,
        ...(stepSize === undefined ? [] : [`step ${stepSize.toPrecision(2)}`]),
        ...(this.#acceptance[chain] ? [`accept ${this.#acceptance[chain].value.toFixed(2)}`] : []),
        ...this.#timeLeft(progress),
      ].join(", ")
    );
  }

  #count(done: number, total: number): string {
    const filled = Math.round(BAR_WIDTH * done / total);
    const bar = `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} `;
    return `${this.screen.terminal ? bar : ""}${done}/${total}`;
  }

  #show(stage: string, last: boolean, lines: string[]): void {
    const { terminal } = this.screen;
    const fresh = stage !== this.#stage;
    if (!fresh && !last && this.#now() - this.#shownAt < (terminal ? REDRAW_MS : LOG_MS)) {
      return;
    }
    const text = lines.map((line) => `${line}\n`).join("");
    // Wrapping is off while bars are drawn, so that each takes one row of a narrow terminal.
    const rewind = !fresh && this.#transient > 0 ? `\x1b[${this.#transient}F\x1b[J` : "";
    this.screen.write(terminal ? `${rewind}\x1b[?7l${text}\x1b[?7h` : text);
    [this.#stage, this.#shownAt, this.#transient] = [stage, this.#now(), lines.length];
  }
}
