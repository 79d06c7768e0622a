/** Returns memory to the system: after a stage, while images are read, and near a limit. */
import { setTimeout } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { trimHeap } from "./libc.ts";

/** The growth that is worth another collection. */
const WORTH_RELEASING = 15e6;

/** The garbage that can gather between two looks at the process's size. */
const HEADROOM = 80e6;

/** The bytes of images that are read between two such looks. */
const READ_UNWATCHED = 1e6;

/** A worker that was told to end holds its engine's memory about this much longer. */
const WORKER_EXIT_MS = 50;

type Collector = (options: { type: "major"; execution: "sync"; flavor: "last-resort" }) => void;
let collector: Collector | undefined;
let afterLastCollection = Deno.memoryUsage().rss;

/** Collects garbage, shrinks the heap, and returns the process's size. */
function collect(): number {
  if (!collector) {
    // V8 shows its collector only to a new context.
    setFlagsFromString("--expose-gc");
    collector = runInNewContext("globalThis.gc ?? (() => {})") as Collector;
    setFlagsFromString("--no-expose-gc");
  }
  collector({ type: "major", execution: "sync", flavor: "last-resort" });
  trimHeap();
  return afterLastCollection = Deno.memoryUsage().rss;
}

let afterLastStage = afterLastCollection;

/** For the end of a stage. */
export async function releaseMemory(): Promise<void> {
  if (Deno.memoryUsage().rss < afterLastStage + 2 * WORTH_RELEASING) return;
  await setTimeout(WORKER_EXIT_MS);
  afterLastStage = collect();
}

/** A function to call now and then, which collects only when the process nears `budget` bytes. */
export function keepWithin(budget: number): () => void {
  let limit = budget - HEADROOM;
  return () => {
    if (Deno.memoryUsage().rss < limit) return;
    limit = Math.max(budget - HEADROOM, collect() + WORTH_RELEASING);
  };
}

let unwatched = 0;

/**
 * For each image or chunk that has been read. Left to itself, V8 lets their buffers gather by the
 * hundred megabytes, and the peak would grow with the number of scans.
 */
export function releaseAfterReading(bytes: number): void {
  if ((unwatched += bytes) < READ_UNWATCHED) return;
  unwatched = 0;
  if (Deno.memoryUsage().rss >= afterLastCollection + WORTH_RELEASING) collect();
}
