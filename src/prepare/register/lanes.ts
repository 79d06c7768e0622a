/** Reads scans, and shares the jobs on them among threads. No result depends on who did the job. */
import { releaseAfterReading } from "../../engine/release.ts";
import { type ImageFile, readVolumes, type Volume } from "../../formats/image.ts";
import type { ImageSource } from "../../formats/image_file.ts";
import { voxelCount } from "../../math/grid.ts";
import { createPause, type Pause, stopIfAsked } from "../../pause.ts";
import { createRegistrar, type Job, type Rest, type Result, type Results } from "./jobs.ts";
import type { Move } from "./move.ts";
import type { Pose, Relation } from "./pose.ts";

/** One thread, and the room for its scan. */
interface Lane {
  readonly work: (job: Job, scan: Volume) => Promise<Result>;
  buffer: Float32Array;
  reference: ImageSource | null;
}

interface Waiting {
  readonly reference: ImageSource | null;
  readonly start: (lane: Lane) => void;
}

export class Lanes implements Disposable {
  readonly #pause: Pause;
  readonly #workers: Worker[] = [];
  readonly #idle: Lane[] = [];
  readonly #waiting: Waiting[] = [];
  /** Each wakes a job that waits for its thread. */
  readonly #alarms = new Set<() => void>();
  #unopened: number;
  #failure: { readonly error: unknown } | null = null;

  /** A single lane is the caller's own thread. With more, the caller's only reads. */
  constructor(
    private readonly images: ReadonlyMap<string, ImageFile>,
    private readonly count: number,
    private readonly signal?: AbortSignal,
  ) {
    this.#unopened = count;
    this.#pause = createPause(signal);
    signal?.addEventListener("abort", this.#wake);
  }

  rest(source: ImageSource): Promise<Rest> {
    return this.#inLane(source, (lane) => this.#do(lane, { kind: "refer" }, source));
  }

  place(
    source: ImageSource,
    against: ImageSource,
    relation: Relation,
    mayRest: boolean,
  ): Promise<Pose> {
    return this.#inLane(against, async (lane) => {
      if (lane.reference !== against) await this.#do(lane, { kind: "refer" }, against);
      return await this.#do(lane, { kind: "place", relation, mayRest }, source);
    });
  }

  /** The bytes of the moved scan's file. */
  move(source: ImageSource, move: Move): Promise<Uint8Array> {
    return this.#inLane(null, (lane) => this.#do(lane, { kind: "move", move }, source));
  }

  /** Ends the jobs that are under way or waiting, which then throw the first such error. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.#wake();
  }

  [Symbol.dispose](): void {
    this.signal?.removeEventListener("abort", this.#wake);
    for (const worker of this.#workers) worker.terminate();
  }

  readonly #wake = (): void => this.#alarms.forEach((alarm) => alarm());

  #requireRunning(): void {
    if (this.#failure) throw this.#failure.error;
    stopIfAsked(this.signal);
  }

  /** A lane keeps to jobs on the reference that it holds, since that takes a second to prepare. */
  async #inLane<T>(reference: ImageSource | null, use: (lane: Lane) => Promise<T>): Promise<T> {
    if (this.#idle.length === 0 && this.#unopened > 0) this.#idle.push(this.#open());
    const lane = takeFor(reference, this.#idle) ??
      await new Promise<Lane>((start) => this.#waiting.push({ reference, start }));
    try {
      return await use(lane);
    } catch (error) {
      this.fail(error);
      throw error;
    } finally {
      const next = takeFor(lane.reference, this.#waiting);
      if (next) next.start(lane);
      else this.#idle.push(lane);
    }
  }

  async #do<J extends Job>(lane: Lane, job: J, source: ImageSource): Promise<Results[J["kind"]]> {
    this.#requireRunning();
    const scan = await this.#read(source, lane);
    this.#requireRunning();
    if (job.kind !== "place") lane.reference = job.kind === "refer" ? source : null;
    return await lane.work(job, scan) as Results[J["kind"]];
  }

  async #read({ path, volume }: ImageSource, lane: Lane): Promise<Volume> {
    await this.#pause();
    const image = this.images.get(path)!;
    const length = voxelCount(image.grid.shape);
    releaseAfterReading(8 * length);
    if (lane.buffer.length < length) {
      lane.buffer = new Float32Array(new SharedArrayBuffer(4 * largestOf(this.images)));
    }
    let index = 0;
    for await (const values of readVolumes(image, lane.buffer.subarray(0, length))) {
      if (index++ === (volume ?? 0)) return { grid: image.grid, values };
    }
    throw new RangeError(`${path} has no volume ${volume}.`);
  }

  #open(): Lane {
    this.#unopened--;
    const work = this.count === 1 ? createRegistrar(this.#pause) : this.#startWorker();
    return { work, buffer: new Float32Array(0), reference: null };
  }

  #startWorker(): Lane["work"] {
    const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
    this.#workers.push(worker);
    worker.onerror = (event) => {
      event.preventDefault();
      this.fail(new Error(`A registration thread failed: ${event.message}`));
    };
    return async (job, scan) => {
      const { promise, resolve } = Promise.withResolvers<Result | void>();
      this.#alarms.add(resolve);
      worker.onmessage = ({ data }) => resolve(data);
      worker.postMessage({ job, scan });
      const result = await promise;
      this.#alarms.delete(resolve);
      this.#requireRunning();
      return result!;
    };
  }
}

/** The voxels of the largest image. */
export function largestOf(images: ReadonlyMap<string, ImageFile>): number {
  return images.values().reduce((most, { grid }) => Math.max(most, voxelCount(grid.shape)), 0);
}

/** Takes out the first item that has this reference, or else the first of all. */
function takeFor<T extends Pick<Lane, "reference">>(
  reference: ImageSource | null,
  items: T[],
): T | undefined {
  return items.splice(Math.max(0, items.findIndex((item) => item.reference === reference)), 1)[0];
}

/** Like `Promise.all`, but nothing is still under way when it throws. */
export async function allEnded<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return await Promise.all(tasks);
}
