/** The entry point of a thread that has a sampler of its own. Its first message sets it up. */
import { StoppedError } from "../errors.ts";
import { openSampler } from "../sampler/choose.ts";
import { ownLane } from "./lane.ts";
import { pack, unpack } from "./parcel.ts";
import { unshare } from "./shared_data.ts";
import type { LaneJob, LaneReply, LaneSetup } from "./worker_lane.ts";

interface WorkerScope {
  onmessage: (event: MessageEvent<LaneSetup | LaneJob>) => void;
  postMessage(reply: LaneReply): void;
}

const scope = self as unknown as WorkerScope;

/** Returns what does a job. A stop is heard only in a job, which can then hand its state back. */
async function setUp(
  { data, settings, plan, stop }: LaneSetup,
): Promise<(job: LaneJob) => Promise<LaneReply>> {
  const engine = { plan, backend: settings.fft };
  const sampler = await openSampler(unshare(data), settings, engine, async () => {});
  const pause = (): Promise<void> =>
    Atomics.load(stop, 0) ? Promise.reject(new StoppedError()) : Promise.resolve();
  const lane = ownLane(sampler, settings, pause);
  const state = sampler.createState();
  return async ({ parcel, stretch }) => {
    unpack(state, parcel);
    try {
      await lane(state, stretch, (draw) => scope.postMessage({ draw }));
    } catch (error) {
      if (!(error instanceof StoppedError)) throw error;
    }
    return { parcel: pack(state, parcel.arrays) };
  };
}

let ready: ReturnType<typeof setUp>;
scope.onmessage = ({ data }) => {
  const done = "settings" in data
    ? ready = setUp(data)
    : ready.then(async (run) => scope.postMessage(await run(data)));
  done.catch((error) =>
    scope.postMessage({ failure: error instanceof Error ? error.message : String(error) })
  );
};
