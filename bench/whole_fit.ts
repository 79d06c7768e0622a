/**
 * Times one fit from its images to its maps, in units of T, and measures its memory.
 *
 *     deno task bench:fit TABLE --out RUN [the flags of fit]
 *
 * It needs Debian's python3-scipy, a new RUN and an otherwise idle machine.
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fit, type Progress } from "../mod.ts";
import { parse } from "../src/cli/command.ts";
import { FIT } from "../src/cli/fit.ts";
import { ProgressDisplay } from "../src/cli/progress.ts";
import { checksum } from "../src/store/checksum.ts";
import { FULL, timeScipy } from "./peers.ts";

const [[table], { out, ...options }] = parse("fit", FIT, Deno.args);
if (existsSync(String(out))) {
  throw new Error(`${out} exists, so only part of a fit would be timed.`);
}
const display = new ProgressDisplay();
const stages = new Map<string, { seconds: number; peakMB: number }>();

function peakMB(): number {
  return Math.round(process.resourceUsage().maxRSS * 1.024e-3);
}

/** The stage that starts with this report. A chain's first iteration also finds its start. */
function stageOf(progress: Progress): string {
  if (progress.stage !== "sample") return progress.stage;
  const behind = Math.min(...progress.chains.map(({ iteration }) => iteration));
  if (behind >= progress.total) return "one checkpoint";
  return behind === 0 ? "start" : behind < progress.warmup ? "warm-up" : "draws";
}

const before = await timeScipy(FULL, 20);
let [stage, since] = ["import", performance.now()];

function enter(next: string): void {
  const seconds = (stages.get(stage)?.seconds ?? 0) + (performance.now() - since) / 1000;
  stages.set(stage, { seconds, peakMB: peakMB() });
  [stage, since] = [next, performance.now()];
}

const { terms, rhat, ess, sampler } = await fit(table, String(out), {
  ...options,
  onProgress(progress): void {
    enter(stageOf(progress));
    display.update(progress);
  },
});
enter("");
const after = await timeScipy(FULL, 20);

const inT = (seconds: number): string =>
  `${seconds.toFixed(1)} s, ${Math.round(2000 * seconds / (before + after))} T`;
const total = stages.values().reduce((sum, { seconds }) => sum + seconds, 0);
const map = await Deno.readFile(join(String(out), "maps", `${terms[0].key}_z.nii.gz`));
console.log(`T is ${before.toFixed(1)} ms before the fit, and ${after.toFixed(1)} ms after it`);
for (const [name, own] of stages) {
  console.log(`  ${name.padEnd(16)} ${inT(own.seconds)}; peak so far ${own.peakMB} MB`);
}
console.log(`Whole fit: ${inT(total)}; peak ${peakMB()} MB`);
console.log(`R-hat ${rhat?.toFixed(3)}, ESS ${ess?.toFixed(0)}`, sampler);
console.log(`Effective draws a second: ${((ess ?? NaN) / total).toPrecision(2)}`);
console.log(`Checksum of the z map: ${checksum(map).toString(16)}`);
