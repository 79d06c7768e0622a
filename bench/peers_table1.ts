/**
 * Effective draws a second on one data set of the paper's Table 1, beside NumPyro's NUTS.
 *
 *     micromamba create -p ENV -c conda-forge numpyro
 *     deno run -A bench/peers_table1.ts ENV/bin/python [Q]
 *
 * Each has one chain on one core. Seconds are CPU seconds after warm-up and compilation, so they hold
 * on a busy machine. Both chains' effective sample sizes come from the same code.
 */
import { join } from "node:path";
import process from "node:process";
import { dot } from "../src/math/dense.ts";
import { median } from "../src/math/order.ts";
import { summariseScalar } from "../src/results/scalar.ts";
import { simulateTable1, TABLE1_NOISE, TABLE1_VARIANCES } from "../src/simulate/table1.ts";
import { sampleInMemory, seriesOf } from "../tests/sampler/in_memory.ts";
import { posteriorEstimate, score } from "./paper/scores.ts";

interface Chain {
  readonly name: string;
  readonly draws: Float64Array;
  readonly seconds: number;
  readonly gradients: number;
}

const [SNR, DRAWS] = [5, 100];
const [python, q] = [Deno.args[0], Number(Deno.args[1] ?? 5)];
if (!python || !(q >= 1)) {
  console.error("Usage: PYTHON [Q], where PYTHON has NumPyro.");
  Deno.exit(2);
}
const variance = TABLE1_VARIANCES.get(SNR)!;
const cube = await simulateTable1(variance, 1);
const truth = [...cube.slope.filter((_, v) => cube.mask[v])];

async function samplePingmap(): Promise<Chain> {
  let [started, seconds] = [0, 0];
  const { x1, n_steps } = await sampleInMemory(
    { ...cube, scalars: [cube.times] },
    { preset: "paper", q, chains: 1, draws: DRAWS },
    (progress) => {
      if (progress.stage !== "sample") return;
      const { user, system } = process.cpuUsage();
      if (progress.chains[0].iteration === progress.warmup) started = user + system;
      seconds = (user + system - started) / 1e6;
    },
  );
  const gradients = n_steps[0].reduce((sum, steps) => sum + steps + 1, 0);
  return { name: "pingmap", draws: x1[0], seconds, gradients };
}

async function sampleNumpyro(): Promise<Chain> {
  const { scans, times, mask, grid } = cube;
  const seen = scans.flatMap((scan) => [...scan.filter((_, v) => mask[v])]);
  const mean = seen.reduce((sum, y) => sum + y) / seen.length;
  const study = {
    q,
    side: grid.shape[0],
    scans: scans.length,
    mask: [...mask],
    estimate: [...mask].map((inside, v) =>
      inside && dot(times, scans.map((y) => y[v])) / times.length
    ),
    spread: Math.sqrt(dot(seen, seen) / seen.length - mean ** 2),
    noise: { ...TABLE1_NOISE, variance },
  };
  const folder = await Deno.makeTempDir();
  try {
    await Deno.writeTextFile(join(folder, "study.json"), JSON.stringify(study));
    const args = [join(import.meta.dirname!, "peers", "table1_numpyro.py"), folder];
    const { success, stdout } = await new Deno.Command(python, { args, stderr: "inherit" })
      .output();
    if (!success) throw new Error(`${python} failed. It needs NumPyro.`);
    const { buffer } = await Deno.readFile(join(folder, "draws.f32"));
    const draws = new Float64Array(new Float32Array(buffer));
    return { ...JSON.parse(new TextDecoder().decode(stdout)), draws };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

console.log(
  "| Sampler | Draws | Gradients | CPU seconds | Total MSE | Median ESS | ESS a second | In the signal |",
);
console.log(`|${" --- |".repeat(8)}`);
for (const sample of [sampleNumpyro, samplePingmap]) {
  const { name, draws, seconds, gradients } = await sample();
  const { mse } = score(posteriorEstimate([[draws]], truth.length), truth);
  const ess = truth.map((_, v) => summariseScalar(seriesOf([draws], v, truth.length)).essBulk ?? 0);
  const [all, signal] = [median(ess), median(ess.filter((_, v) => truth[v] !== 0))];
  const rates = [all, signal].map((size) => (size / seconds).toPrecision(2));
  const cost = [draws.length / truth.length, gradients, seconds.toFixed(0)];
  console.log(`| ${[name, ...cost, mse.toExponential(2), all.toFixed(0), ...rates].join(" | ")} |`);
}
