/** One fit in a process of its own. It takes a `Job` as JSON, and prints a `Measured` as JSON. */
import { join } from "node:path";
import process from "node:process";
import { fit, type FitOptions, type Progress } from "../../mod.ts";
import { DEMO_STUDY } from "../../src/cli/demo.ts";
import { ProgressDisplay } from "../../src/cli/progress.ts";
import { writeStudy } from "../../src/simulate/studies.ts";
import { checksum } from "../../src/store/checksum.ts";

export interface Job {
  /** Without a table it is the demo, whose time includes simulating its scans. */
  readonly table?: string;
  readonly out: string;
  readonly options: FitOptions;
}

export interface Cost {
  seconds: number;
  cpuSeconds: number;
  peakBytes: number;
}

export interface Measured {
  readonly stages: Record<string, Cost>;
  readonly converged: boolean;
  readonly draws: number;
  readonly rhat: number | null;
  readonly ess: number | null;
  readonly regions: number;
  /** Of every map and of the list of regions. */
  readonly checksum: number;
}

/** The most that was resident since the last call. Linux keeps the figure, so no peak is missed. */
function takePeak(): number {
  const [, kibibytes] = /VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync("/proc/self/status"))!;
  Deno.writeTextFileSync("/proc/self/clear_refs", "5");
  return 1024 * Number(kibibytes);
}

/** The stage that starts with this report. */
function stageOf(progress: Progress): string {
  if (progress.stage === "plan") return "start";
  if (progress.stage !== "sample") {
    const { stage, done, total } = progress;
    if (done < total) return stage;
    return stage === "summarise" ? "outputs" : stage === "look" ? "first report" : stage;
  }
  const behind = Math.min(...progress.chains.map(({ iteration }) => iteration));
  return behind >= progress.total ? "checkpoint" : behind < progress.warmup ? "warm-up" : "draws";
}

const { table, out, options }: Job = JSON.parse(Deno.args[0]);
const stages: Measured["stages"] = {};
let [stage, before] = ["reading", { seconds: 0, cpuSeconds: 0 }];

function enter(next: string): void {
  if (next === stage) return;
  const { user, system } = process.cpuUsage();
  const now = { seconds: performance.now() / 1e3, cpuSeconds: (user + system) / 1e6 };
  const cost = stages[stage] ??= { seconds: 0, cpuSeconds: 0, peakBytes: 0 };
  cost.seconds += now.seconds - before.seconds;
  cost.cpuSeconds += now.cpuSeconds - before.cpuSeconds;
  cost.peakBytes = Math.max(cost.peakBytes, takePeak());
  [stage, before] = [next, now];
}

const display = new ProgressDisplay();
const scans = table ?? await writeStudy("phantom", join(out, "study"), DEMO_STUDY);
const { converged, draws, rhat, ess, terms, files = [] } = await fit(scans, out, {
  ...options,
  onProgress(progress): void {
    enter(stageOf(progress));
    display.update(progress);
  },
});
enter("");
const measured: Measured = {
  ...{ stages, converged, draws, rhat, ess },
  regions: terms.reduce((sum, { regions }) => sum + regions, 0),
  checksum: files.filter((name) => /^(maps|regions\.csv)/.test(name))
    .reduce((sum, name) => checksum(Deno.readFileSync(join(out, name)), sum), 0),
};
console.log(JSON.stringify(measured));
