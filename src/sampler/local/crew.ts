/** Threads that each sweep one chain at a time. With a single one, the caller's own does the work. */
import { type Sweep, Sweeper, type SweeperSetup } from "./sweeper.ts";

export class Crew implements Disposable {
  readonly size: number;
  readonly #own: Sweeper | null = null;
  readonly #workers: Worker[] = [];
  readonly #idle: Worker[] = [];

  constructor(setup: SweeperSetup) {
    this.size = setup.plan.workspaces.length;
    if (this.size === 1) this.#own = new Sweeper(setup, 0);
    for (let thread = 0; !this.#own && thread < this.size; thread++) {
      const worker = new Worker(new URL("./sweep_worker.ts", import.meta.url), { type: "module" });
      worker.postMessage({ setup, thread });
      this.#workers.push(worker);
      this.#idle.push(worker);
    }
  }

  /** Returns the chain's log posterior. No more than `size` sweeps may be under way. */
  async sweep(job: Sweep): Promise<number> {
    if (this.#own) return this.#own.sweep(job);
    const worker = this.#idle.pop()!;
    const logPosterior = await new Promise<number>((resolve, reject) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.onerror = (event) => {
        event.preventDefault();
        reject(new Error(`A worker thread failed: ${event.message}`));
      };
      worker.postMessage(job);
    });
    this.#idle.push(worker);
    return logPosterior;
  }

  [Symbol.dispose](): void {
    for (const worker of this.#workers) worker.terminate();
  }
}
