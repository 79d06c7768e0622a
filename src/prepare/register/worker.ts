/** A thread that does registration's jobs, on scans in memory that it shares with the stage. */
import type { Volume } from "../../formats/image.ts";
import { createPause } from "../../pause.ts";
import { createRegistrar, type Job } from "./jobs.ts";

const work = createRegistrar(createPause());
const scope = self as unknown as Worker;

scope.onmessage = async ({ data: { job, scan } }: MessageEvent<{ job: Job; scan: Volume }>) => {
  const result = await work(job, scan);
  scope.postMessage(result, result instanceof Uint8Array ? [result.buffer as ArrayBuffer] : []);
};
