/**
 * The paper's Table 1, through the whole pipeline: `deno task bench:table1 [--q 5] [--sets 10]`.
 * `--draws N` fixes the length, and `--first N` is the first data set.
 * Scores are on the observed voxels, and are printed as means with their standard errors.
 */
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import { fit } from "../mod.ts";
import { readVolume } from "../src/formats/image.ts";
import { writeStudy } from "../src/simulate/studies.ts";
import { DrawReader } from "../src/store/draw_reader.ts";
import { peekCheckpoint } from "../src/store/checkpoints.ts";
import type { CheckpointRecord } from "../src/run/record.ts";

/** A chain is behind a sign wall if its mean is under half the truth where that is at least this. */
const STRONG = 0.5;

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** How many chains have a strong voxel whose mean is under half the truth. */
async function walledChains(run: string, truth: readonly number[]): Promise<number> {
  const { ledger } = (await peekCheckpoint<CheckpointRecord>(run, { warn: console.error }))!;
  const source = new DrawReader(run, ledger);
  const draw = new Float32Array(truth.length);
  let walled = 0;
  for (let chain = 0; chain < source.chains; chain++) {
    const means = new Float64Array(truth.length);
    for (let i = 0; i < source.draws; i++) {
      await source.readDraw("time", chain, i, draw);
      draw.forEach((value, v) => means[v] += value / source.draws);
    }
    walled += Number(truth.some((value, v) => value >= STRONG && means[v] < value / 2));
  }
  return walled;
}

/** Fits one data set. */
async function score(
  snr: number,
  q: number,
  seed: number,
  [threads, draws]: (number | undefined)[],
): Promise<Record<string, number>> {
  const folder = await Deno.makeTempDir();
  try {
    const table = await writeStudy("table1", folder, { snr, seed });
    const [run, mask] = [join(folder, "run"), join(folder, "mask.nii.gz")];
    const [start, begun] = [process.cpuUsage(), performance.now()];
    const summary = await fit(table, run, { preset: "paper", q, mask, threads, draws });
    const { user, system } = process.cpuUsage(start);
    const seconds = (performance.now() - begun) / 1000;
    const noise = Object.entries(summary.parameters).filter(([name]) => name.startsWith("noise."));
    const observed = (await readVolume(mask)).values;
    const read = async (path: string): Promise<number[]> =>
      [...(await readVolume(join(folder, `${path}.nii.gz`))).values].filter((_, v) => observed[v]);
    const [truth, estimate, lower, upper] = await Promise.all(
      ["truth", "run/maps/time_mean", "run/maps/time_lower", "run/maps/time_upper"].map(read),
    );
    const all = [...truth.keys()];
    const [inside, zero] = [all.filter((v) => truth[v] !== 0), all.filter((v) => truth[v] === 0)];
    const error = (v: number): number => (estimate[v] - truth[v]) ** 2;
    const flagged = (v: number): number => Number(lower[v] > 0 || upper[v] < 0);
    const covered = (v: number): number => Number(lower[v] <= truth[v] && truth[v] <= upper[v]);
    return {
      "total MSE": mean(all.map(error)),
      "MSE at zero": mean(zero.map(error)),
      "true positives": mean(inside.map(flagged)),
      "false positives": mean(zero.map(flagged)),
      "coverage": mean(all.map(covered)),
      "coverage inside": mean(inside.map(covered)),
      "walled chains": await walledChains(run, truth),
      "R-hat": summary.rhat ?? NaN,
      "noise's R-hat": Math.max(...noise.map(([, { rhat }]) => rhat ?? NaN)),
      "converged": Number(summary.converged),
      "draws": summary.draws,
      "CPU seconds": (user + system) / 1e6,
      "seconds": seconds,
    };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    q: { type: "string", default: "5" },
    snr: { type: "string", default: "1,5,10" },
    sets: { type: "string", default: "10" },
    first: { type: "string", default: "1" },
    threads: { type: "string" },
    draws: { type: "string" },
  },
});
const limits = [flags.threads, flags.draws].map((text) => text ? Number(text) : undefined);
for (const q of flags.q.split(",").map(Number)) {
  for (const snr of flags.snr.split(",").map(Number)) {
    const scores: Record<string, number>[] = [];
    for (let seed = Number(flags.first); scores.length < Number(flags.sets); seed++) {
      scores.push(await score(snr, q, seed, limits));
      console.error(JSON.stringify({ q, snr, seed, ...scores.at(-1) }));
    }
    console.log(`q = ${q}, SNR ${snr}, ${scores.length} data sets`);
    for (const name of Object.keys(scores[0])) {
      const values = scores.map((row) => row[name]);
      const centre = mean(values);
      const error = Math.sqrt(mean(values.map((x) => (x - centre) ** 2)) / (values.length - 1));
      console.log(`  ${name.padEnd(16)} ${centre.toPrecision(3)} (${error.toPrecision(2)})`);
    }
  }
}
