/** The entry point of a worker thread. */
import { serve, type WorkerSetup } from "./team.ts";

interface WorkerScope {
  onmessage: (event: MessageEvent<WorkerSetup>) => void;
  postMessage(message: string): void;
}

const scope = self as unknown as WorkerScope;
scope.onmessage = ({ data }) => serve(data, () => scope.postMessage("ready"));
