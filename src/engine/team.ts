/**
 * Threads that share a pass. The calling thread works too, and each takes the next batch when it
 * is free, so the pass ends even if no worker ever wakes.
 */
import { Runner, type RunnerSetup } from "./runner.ts";

/** Words of the control block, a cache line apart where they are contended. */
enum Word {
  Generation = 0,
  Batches = 1,
  Closed = 2,
  FailureLength = 3,
  Unclaimed = 16,
  Unfinished = 32,
  Size = 48,
}

const FAILURE_BYTES = 2048;

/** Looks before sleeping: between the passes of a gradient, waking costs more than waiting. */
const SPINS = 40_000;

export interface WorkerSetup {
  readonly runner: RunnerSetup;
  readonly control: Int32Array;
  readonly thread: number;
}

function awaitChange(control: Int32Array, word: Word, seen: number): void {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(control, word) !== seen) return;
  Atomics.wait(control, word, seen);
}

function failureText(control: Int32Array): Uint8Array {
  return new Uint8Array(control.buffer, 4 * Word.Size, FAILURE_BYTES);
}

/** Runs batches until none is left. A batch is claimed before the program is read. */
function drain(runner: Runner, control: Int32Array): void {
  for (let left; (left = Atomics.sub(control, Word.Unclaimed, 1)) > 0;) {
    try {
      runner.run(control[Word.Batches] - left);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      const text = new TextEncoder().encode(message || "A pass failed.").slice(0, FAILURE_BYTES);
      if (Atomics.compareExchange(control, Word.FailureLength, 0, text.length) === 0) {
        failureText(control).set(text);
      }
    }
    if (Atomics.sub(control, Word.Unfinished, 1) === 1) Atomics.notify(control, Word.Unfinished);
  }
}

/** A worker's life: joins each pass until the team closes. */
export function serve({ runner: setup, control, thread }: WorkerSetup, ready: () => void): void {
  const runner = new Runner(setup, thread);
  ready();
  while (true) {
    const generation = Atomics.load(control, Word.Generation);
    if (Atomics.load(control, Word.Closed)) return;
    drain(runner, control);
    awaitChange(control, Word.Generation, generation);
  }
}

export class Team {
  readonly #control = new Int32Array(new SharedArrayBuffer(4 * Word.Size + FAILURE_BYTES));
  readonly #workers: Worker[] = [];
  readonly #runner: Runner;

  constructor(private readonly setup: RunnerSetup) {
    this.#runner = new Runner(setup, 0);
  }

  /** Starts workers until the team has this many threads. */
  async recruit(threads: number): Promise<void> {
    const started = Array.from({ length: threads - 1 }, (_, i) => {
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
      this.#workers.push(worker);
      return new Promise((resolve, reject) => {
        worker.onmessage = resolve;
        worker.onerror = (event) => {
          event.preventDefault();
          reject(new Error(`Cannot start a worker thread: ${event.message}`));
        };
        const setup: WorkerSetup = { runner: this.setup, control: this.#control, thread: i + 1 };
        worker.postMessage(setup);
      });
    });
    await Promise.all(started);
  }

  /** Runs the encoded program, and returns when every batch is done. */
  run(batches: number): void {
    const control = this.#control;
    control[Word.Batches] = batches;
    Atomics.store(control, Word.Unfinished, batches);
    Atomics.store(control, Word.Unclaimed, batches);
    if (this.#workers.length > 0 && batches > 1) this.#wake();
    drain(this.#runner, control);
    for (let left; (left = Atomics.load(control, Word.Unfinished)) > 0;) {
      awaitChange(control, Word.Unfinished, left);
    }
    const failure = Atomics.exchange(control, Word.FailureLength, 0);
    if (failure) throw new Error(new TextDecoder().decode(failureText(control).slice(0, failure)));
  }

  #wake(): void {
    Atomics.add(this.#control, Word.Generation, 1);
    Atomics.notify(this.#control, Word.Generation);
  }

  close(): void {
    Atomics.store(this.#control, Word.Closed, 1);
    this.#wake();
    for (const worker of this.#workers) worker.terminate();
  }
}
