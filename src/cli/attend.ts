/** Attends a long job from a terminal or a scheduler: progress, warnings, signals and its result. */
import { join } from "node:path";
import { StoppedError } from "../errors.ts";
import { dimensions } from "../math/grid.ts";
import { kindsPhrase, limitSentence, signWord } from "../report/words.ts";
import { contrastPhrase } from "../results/regions_csv.ts";
import { resumeCommand } from "../results/verdict.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { FILES } from "../run/record.ts";
import type { Summary, TermResult } from "../run/summary.ts";
import { counted } from "./batch_plan.ts";
import { ProgressDisplay } from "./progress.ts";

const STOP_SIGNALS: readonly Deno.Signal[] = Deno.build.os === "windows"
  ? ["SIGINT", "SIGBREAK"]
  : ["SIGINT", "SIGTERM", "SIGUSR2", "SIGXCPU"];

let underNohup: boolean | undefined;

/** Whether a hang-up was to be ignored. A child shows that, until any signal has a listener. */
function ignoresHangUp(): boolean {
  try {
    const probe = new Deno.Command("/bin/sh", { args: ["-c", "kill -HUP $$"], stdin: "null" });
    return underNohup ??= Deno.permissions.querySync({ name: "run" }).state === "granted" &&
      probe.outputSync().success;
  } catch {
    return false;
  }
}

/** Runs a job that signals stop at its next checkpoint. `again` says how to carry on. */
export async function attend<T>(
  job: (hooks: RuntimeOptions) => Promise<T>,
  again: string,
  hangUp: "stop" | "ignore" = ignoresHangUp() ? "ignore" : "stop",
): Promise<T> {
  const display = new ProgressDisplay();
  const controller = new AbortController();
  const stop = (): void => {
    if (!controller.signal.aborted) display.say("Stopping at a checkpoint.");
    controller.abort();
  };
  // The listeners stay until the process ends, so that a late signal cannot change its exit status.
  for (const signal of STOP_SIGNALS) Deno.addSignalListener(signal, stop);
  if (Deno.build.os !== "windows") {
    Deno.addSignalListener("SIGHUP", hangUp === "stop" ? stop : () => {});
  }
  try {
    return await job({
      signal: controller.signal,
      onProgress: (progress) => display.update(progress),
      onNote: (line) => display.say(line),
      onWarning: (message) => display.say(`Warning: ${message}`),
    });
  } catch (cause) {
    if (!(cause instanceof StoppedError)) throw cause;
    throw new StoppedError(`Stopped, and nothing is lost. ${again}`, { cause });
  }
}

export function termName({ name, contrast }: TermResult): string {
  return contrast ? `${name} (${contrastPhrase(contrast)})` : name;
}

/** A profile and a list of points have no volumes to tell of. */
export function findingLine(term: TermResult, { shape }: Pick<Summary, "shape">): string {
  const { regions, detectedVoxels, growingVolume, fadingVolume, kinds, candidates } = term;
  const name = termName(term);
  const near = candidates ? ` ${counted(candidates, "more region")} just under the line.` : "";
  if (regions === 0) return `${name}: nothing detected.${near.replace("more ", "")}`;
  const sorts = kinds && kindsPhrase(kinds);
  const where = `detected in ${counted(regions, "region")}${sorts ? ` (${sorts})` : ""}`;
  if (shape && dimensions(shape) < 2) return `${name}: ${detectedVoxels} positions ${where}.`;
  const [up, down] = ([["growing", growingVolume], ["fading", fadingVolume]] as const).map((
    [direction, { estimate }],
  ) => `${estimate.toFixed(0)} mm³ ${signWord(direction, term.overVisits ?? false)}`);
  return `${name}: ${detectedVoxels} voxels ${where}; ${up}, ${down}.${near}`;
}

/** Attends a job that ends with a run's summary, and prints what that found. */
export async function attendRun(
  folder: string,
  job: (hooks: RuntimeOptions) => Promise<Summary>,
): Promise<void> {
  const summary = await attend(job, `Carry on with \`${resumeCommand(folder)}\`.`);
  if (!summary.finished) console.log(`The run is unfinished, with ${summary.draws} draws a chain.`);
  for (const term of summary.terms) {
    console.log(findingLine(term, summary));
    if (term.typicalLimit !== undefined) console.log(limitSentence(term.typicalLimit));
  }
  console.log(summary.verdict.replace(resumeCommand("RUN"), () => resumeCommand(folder)));
  console.log(`Report: ${join(folder, FILES.report)}`);
}
