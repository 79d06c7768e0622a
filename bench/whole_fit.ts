/**
 * Times whole fits, from the scans to the report, in units of T, and measures their memory.
 *
 *     deno task bench:fit TABLE    a study of your own
 *     deno task bench:fit visits   twelve visits of 182×218×182, and again with --memory 400M
 *     deno task bench:fit demo     the demo, with the simulation of its scans
 *
 * Each takes the flags of `fit`, and keeps its files only with `--out`, which must be a new folder.
 * It needs Linux, Debian's python3-scipy and an otherwise idle machine.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parse } from "../src/cli/command.ts";
import { FIT } from "../src/cli/fit.ts";
import { writeStudy } from "../src/simulate/studies.ts";
import { FULL, timeScipy } from "./peers.ts";
import type { Job, Measured } from "./whole_fit/measure.ts";

const MEASURE = join(import.meta.dirname!, "whole_fit", "measure.ts");
const TIGHT_BYTES = 400e6;

/** Prints what one fit cost. It returns the time in T, and a checksum of the results. */
async function time(title: string, job: Job): Promise<{ cost: number; checksum: number }> {
  const before = await timeScipy(FULL, 20);
  const args = ["run", "-A", MEASURE, JSON.stringify(job)];
  const start = performance.now();
  const child = await new Deno.Command(Deno.execPath(), { args, stderr: "inherit" }).output();
  const total = (performance.now() - start) / 1000;
  if (!child.success) throw new Error(`The fit of ${title} failed.`);
  const after = await timeScipy(FULL, 20);
  const { stages, converged, draws, rhat, ess, regions, checksum }: Measured = JSON.parse(
    new TextDecoder().decode(child.stdout),
  );
  const inT = (seconds: number): number => 2000 * seconds / (before + after);
  const line = (name: string, seconds: number, cpuSeconds: number, peakBytes: number): string =>
    `  ${name.padEnd(14)}${seconds.toFixed(1).padStart(7)} s` +
    `${inT(seconds).toFixed(0).padStart(8)} T${
      (cpuSeconds / seconds).toFixed(1).padStart(6)
    } cores` +
    `${(peakBytes / 1e6).toFixed(0).padStart(6)} MB`;
  const costs = Object.values(stages);
  const sampling = (stages["warm-up"]?.seconds ?? 0) + stages.draws.seconds;
  const rate = (seconds: number): string => ((ess ?? NaN) / seconds).toPrecision(2);
  console.log([
    `${title}: T is ${before.toFixed(1)} ms before the fit, and ${after.toFixed(1)} ms after it`,
    ...Object.entries(stages).map(([name, { seconds, cpuSeconds, peakBytes }]) =>
      line(name, seconds, cpuSeconds, peakBytes)
    ),
    line(
      "whole fit",
      total,
      costs.reduce((sum, { cpuSeconds }) => sum + cpuSeconds, 0),
      Math.max(...costs.map(({ peakBytes }) => peakBytes)),
    ),
    `  ${converged ? "Converged" : "NOT converged"} after ${draws} draws a chain: ` +
    `R-hat ${rhat?.toFixed(3)}, ESS ${ess?.toFixed(0)}, ${regions} regions`,
    `  Effective draws a second: ${rate(sampling)} while sampling, ${
      rate(total)
    } over the whole fit`,
    `  Checksum of the maps and regions: ${checksum.toString(16)}`,
  ].join("\n"));
  return { cost: inT(total), checksum };
}

const [[study], { out: kept, ...options }] = parse("fit", FIT, Deno.args);
if (kept && existsSync(String(kept))) {
  throw new Error(`${kept} exists, so only part of a fit would be timed.`);
}
const out = String(kept ?? await Deno.makeTempDir());
try {
  if (study === "visits") {
    const table = await writeStudy("phantom", join(out, "study"), {});
    const visits = (name: string, memory?: number): Job => ({
      table,
      out: join(out, name),
      options: { mask: join(out, "study", "mask.nii.gz"), ...options, ...(memory && { memory }) },
    });
    const free = await time("Twelve visits", visits("free"));
    const tight = await time("With --memory 400M", visits("tight", TIGHT_BYTES));
    const same = tight.checksum === free.checksum;
    console.log(
      `--memory 400M takes ${(tight.cost / free.cost).toFixed(2)} times as long, with ` +
        `${same ? "the same" : "OTHER"} bits`,
    );
    if (!same) Deno.exitCode = 1;
  } else await time(study, { table: study === "demo" ? undefined : study, out, options });
} finally {
  if (!kept) await Deno.remove(out, { recursive: true });
}
