/** The processes that `batch` starts: how they are called, and what they do. */
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { HAS_LIBC } from "../engine/libc.ts";
import { describeCohort } from "../results/cohort.ts";
import { writeCohort } from "../workflows/batch/cohort.ts";
import { recordCrash, runTask } from "../workflows/batch/task.ts";
import type { RuntimeOptions } from "../run/options.ts";
import { attend } from "./attend.ts";
import type { Values } from "./command.ts";
import { text, toggle } from "./flags.ts";
import { describeRules } from "./status.ts";

const PERMISSIONS = [
  ...["--allow-read", "--allow-write", "--allow-sys=hostname,systemMemoryInfo"],
  // Without this a task could not give freed memory back, and would pass its budget.
  ...HAS_LIBC ? ["--allow-ffi"] : [],
];

export const TASK_FLAGS = {
  task: { ...text("ID", "do one prepared subject, or write the `cohort`'s pages"), hidden: true },
  leash: { ...toggle("stop the task when standard input ends"), hidden: true },
  crashed: { ...text("STATUS", "record that the task died"), hidden: true },
};

/** Starts this very copy of pingmap from any folder, with only what a fit needs. */
export function taskCommand(archive: string, out: string, checkpointEvery?: number): string[] {
  // In the package, every module is part of one cli.js.
  const bundled = import.meta.url.endsWith(".js");
  const file = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
  const program = bundled
    ? ["--no-config", file(import.meta.url)]
    : ["--config", file("../../deno.json"), file("../../cli.ts")];
  return [
    ...[Deno.execPath(), "run", "--quiet", "--no-prompt", ...PERMISSIONS, ...program],
    ...["batch", resolve(archive), resolve(out)],
    ...(checkpointEvery === undefined ? [] : [`--checkpoint-every=${checkpointEvery.toFixed(3)}`]),
  ];
}

function endOfInput(): AbortSignal {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  Deno.stdin.read(new Uint8Array(1)).then(abort, abort);
  return controller.signal;
}

export async function doTask(
  out: string,
  id: string,
  { leash, crashed }: Values<typeof TASK_FLAGS>,
  budget: RuntimeOptions,
): Promise<void> {
  if (id === "cohort") {
    const members = await writeCohort(out);
    return console.log([describeCohort(members), ...describeRules(members)].join("\n"));
  }
  if (crashed !== undefined) return await recordCrash(out, id, crashed);
  await attend(
    (hooks) => {
      const signals = [hooks.signal, leash ? endOfInput() : undefined].filter((one) => !!one);
      return runTask(out, id, { ...budget, ...hooks, signal: AbortSignal.any(signals) });
    },
    "Run the batch again to carry on.",
    // The batch that holds the leash decides what a hang-up means.
    leash ? "ignore" : "stop",
  );
}
