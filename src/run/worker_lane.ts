/**
 * Lanes on other threads, for a lattice whose passes are too short to share. Each thread has a
 * sampler of its own, and borrows a chain's state for a stretch, so any lane can take any chain.
 */
import type { MemoryPlan } from "../engine/memory_plan.ts";
import type { Settings } from "../model/settings.ts";
import type { Pause } from "../pause.ts";
import type { Draw } from "../store/draws.ts";
import type { Lane, Stretch } from "./lane.ts";
import { pack, type Parcel, roomFor, unpack } from "./parcel.ts";
import type { SharedData } from "./shared_data.ts";

export interface LaneSetup {
  readonly data: SharedData;
  readonly settings: Settings;
  readonly plan: MemoryPlan;
  /** One word, which is set to end the job at its next pause. */
  readonly stop: Int32Array;
}

export interface LaneJob {
  readonly parcel: Parcel;
  readonly stretch: Stretch;
}

/** A job is answered by its draws, and then by one of the other two. */
export type LaneReply = { draw: Draw } | { parcel: Parcel } | { failure: string };

/** How often a thread that waits for a worker looks for a signal. */
const LISTEN_MS = 50;

export class WorkerLane implements Disposable {
  readonly #worker = new Worker(new URL("./lane_worker.ts", import.meta.url), { type: "module" });
  readonly #stop = new Int32Array(new SharedArrayBuffer(4));
  readonly #replies: LaneReply[] = [];
  #wake = (): void => {};
  #room?: Parcel["arrays"];

  constructor(setup: Omit<LaneSetup, "stop">, private readonly pause: Pause) {
    const receive = (reply: LaneReply): void => {
      this.#replies.push(reply);
      this.#wake();
    };
    this.#worker.onmessage = ({ data }) => receive(data);
    this.#worker.onerror = (event) => {
      event.preventDefault();
      receive({ failure: `A worker thread failed: ${event.message}` });
    };
    this.#worker.postMessage({ ...setup, stop: this.#stop } satisfies LaneSetup);
  }

  [Symbol.dispose](): void {
    this.#worker.terminate();
  }

  /** The next reply, unless none comes for a while. */
  async #listen(): Promise<LaneReply | undefined> {
    if (this.#replies.length === 0) {
      const { promise, resolve } = Promise.withResolvers<void>();
      const timer = setTimeout(this.#wake = resolve, LISTEN_MS);
      await promise;
      clearTimeout(timer);
    }
    return this.#replies.shift();
  }

  readonly run: Lane = async (state, stretch, keep) => {
    const parcel = pack(state, this.#room ??= roomFor(state));
    this.#worker.postMessage({ parcel, stretch } satisfies LaneJob);
    let stopped: unknown;
    while (true) {
      await this.pause().catch((error) => {
        stopped = error;
        Atomics.store(this.#stop, 0, 1);
      });
      const reply = await this.#listen();
      if (!reply) continue;
      if ("failure" in reply) throw new Error(reply.failure);
      if ("draw" in reply) await keep(reply.draw);
      else {
        unpack(state, reply.parcel);
        if (stopped) throw stopped;
        return;
      }
    }
  };
}
