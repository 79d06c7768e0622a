/**
 * Compares the samplers at q = 3, on the studies of the paper's Tables 1 and 3.
 *
 *     deno run -A bench/samplers.ts [ITERATIONS] [SAMPLER,…]
 *
 * Each has one chain with that many iterations of warm-up and of draws. Effective sample sizes are
 * medians over the signal, and seconds are the process's own, warm-up included.
 */
import process from "node:process";
import { median } from "../src/math/order.ts";
import { summariseScalar } from "../src/results/scalar.ts";
import { SIDES, simulatePeaks } from "../src/simulate/table3.ts";
import { sampleInMemory, seriesOf } from "../tests/sampler/in_memory.ts";
import { cubeStudy } from "./paper/cube.ts";
import { posteriorEstimate, score } from "./paper/scores.ts";

const iterations = Number(Deno.args[0] ?? 300);
const wanted = Deno.args[1]?.split(",");
const peaks = simulatePeaks(SIDES.table3, 1, 1);

const STUDIES = [
  {
    name: "Table 1, SNR 5",
    ...await cubeStudy(5, 1),
    key: "x1",
    samplers: ["hmc", "gibbs", "spectral"],
  },
  {
    name: "Table 3, σ = 1",
    arrays: { grid: peaks.grid, scans: peaks.images, response: peaks.response },
    key: "image",
    truth: [...peaks.coefficient],
    samplers: ["hmc", "gibbs"],
  },
] as const;

console.log("| Study | Sampler | Total MSE | Coverage | ESS | ESS a second |");
console.log("| --- | --- | --- | --- | --- | --- |");
for (const { name, arrays, key, truth, samplers } of STUDIES) {
  for (const sampler of samplers.filter((own) => wanted?.includes(own) ?? true)) {
    const started = process.cpuUsage();
    const lengths = { chains: 1, warmup: iterations, draws: iterations };
    const draws =
      (await sampleInMemory(arrays, { preset: "paper", q: 3, sampler, ...lengths }))[key];
    const seconds = process.cpuUsage(started).user / 1e6;
    const { mse, coverage } = score(posteriorEstimate([draws], truth.length), truth);
    const ess = median(
      truth.flatMap((beta, v) =>
        beta ? summariseScalar(seriesOf(draws, v, truth.length)).essBulk ?? 0 : []
      ),
    );
    const figures = [
      mse.toExponential(2),
      coverage!.toFixed(3),
      ess.toFixed(0),
      (ess / seconds).toFixed(1),
    ];
    console.log(`| ${[name, sampler, ...figures].join(" | ")} |`);
  }
}
