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
  readonly #pace = new RunningMean();
  readonly #acceptance: RunningMean[] = [];

  constructor(private readonly screen: Screen = STANDARD_ERROR) {}

  /** A line that stays. */
  say(message: string): void {
    this.screen.write(`${message}\n`);
    this.#transient = 0;
  }

  update(progress: Progress): void {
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

  #track({ chains }: Sampling): void {
    const now = { at: performance.now(), iterations: chains.map(({ iteration }) => iteration) };
    const moved = now.iterations.findIndex((n, chain) =>
      n > (this.#previous?.iterations[chain] ?? n)
    );
    const acceptance = chains[moved]?.acceptance;
    if (acceptance !== undefined) (this.#acceptance[moved] ??= new RunningMean()).add(acceptance);
    // A chain's first iteration also finds its start, and says little about the others.
    if (now.iterations[moved] > 1) this.#pace.add((now.at - this.#previous!.at) / 1000);
    this.#previous = now;
  }

  #chainLines({ chains, warmup, total }: Sampling): string[] {
    const left = chains.reduce((sum, { iteration }) => sum + total - iteration, 0) *
      this.#pace.value;
    return chains.map(({ iteration, stepSize }, chain) =>
      [
        `Chain ${chain + 1} ${this.#count(iteration, total)} ${
          iteration < warmup ? "warm-up" : "drawing"
        }`,
        ...(stepSize === undefined ? [] : [`step ${stepSize.toPrecision(2)}`]),
        ...(this.#acceptance[chain] ? [`accept ${this.#acceptance[chain].value.toFixed(2)}`] : []),
        ...(left > 0 ? [`${formatDuration(left)} left`] : []),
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
    if (!fresh && !last && performance.now() - this.#shownAt < (terminal ? REDRAW_MS : LOG_MS)) {
      return;
    }
    const text = lines.map((line) => `${line}\n`).join("");
    // Wrapping is off while bars are drawn, so that each takes one row of a narrow terminal.
    const rewind = !fresh && this.#transient > 0 ? `\x1b[${this.#transient}F\x1b[J` : "";
    this.screen.write(terminal ? `${rewind}\x1b[?7l${text}\x1b[?7h` : text);
    [this.#stage, this.#shownAt, this.#transient] = [stage, performance.now(), lines.length];
  }
}
