/** The entry point of a thread that sweeps chains. Its first message sets it up. */
import { type Sweep, Sweeper, type SweeperSetup } from "./sweeper.ts";

interface WorkerScope {
  onmessage: (event: MessageEvent<Sweep | { setup: SweeperSetup; thread: number }>) => void;
  postMessage(logPosterior: number): void;
}

const scope = self as unknown as WorkerScope;
let sweeper: Sweeper;
scope.onmessage = ({ data }) => {
  if ("setup" in data) sweeper = new Sweeper(data.setup, data.thread);
  else scope.postMessage(sweeper.sweep(data));
};
