/**
 * How well the brain mask agrees with masks that others drew.
 *
 *     deno run -A bench/mask.ts [--templates DIR] [--patients DIR]
 *
 * The templates are ch2 and ch2bet of Debian's mricron-data. `--patients` has the folders patient01
 * and patient12 of Lesjak and others (2016). For their FLAIR pairs it runs the stages as `prepare`
 * does, and times them in T.
 */
import { join } from "node:path";
import process from "node:process";
import { parseArgs } from "node:util";
import type { Volume } from "../src/formats/image.ts";
import { determinant } from "../src/math/affine.ts";
import { voxelCount } from "../src/math/grid.ts";
import { resample } from "../src/math/resample.ts";
import { CORRECT } from "../src/prepare/correct/stage.ts";
import { IMPORT } from "../src/prepare/import/stage.ts";
import { chooseMask } from "../src/prepare/mask/choose.ts";
import { Head } from "../src/prepare/mask/head.ts";
import { FIND_BRAIN } from "../src/prepare/mask/stage.ts";
import { REGISTER } from "../src/prepare/register/stage.ts";
import type { Hooks, Stage } from "../src/stage.ts";
import { readStudy } from "../src/study/study.ts";
import {
  type Case,
  patientCases,
  type Reference,
  referenceOf,
  templateCases,
} from "./mask_cases.ts";
import { FULL, timeScipy } from "./peers.ts";

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    templates: { type: "string", default: "/usr/share/mricron/templates" },
    patients: { type: "string" },
  },
});

const HOOKS: Hooks = {
  warn: (message) => console.log(`  Warning: ${message}`),
  threads: 2,
  memory: Infinity,
  progress(): void {},
  reserve(): void {},
};

/** Agreement within the mask's field of view. */
function score(mask: Volume, { brain, change, transform }: Reference): string {
  const moved = resample(mask, brain.grid, "linear", transform);
  let [size, truth, shared, changed, held] = [0, 0, 0, 0, 0];
  moved.forEach((value, i) => {
    if (Number.isNaN(value)) return;
    const [inside, inBrain] = [Number(value >= 0.5), Number(brain.values[i] > 0)];
    const inChange = Number(change !== undefined && change.values[i] > 0);
    size += inside;
    truth += inBrain;
    shared += inside * inBrain;
    changed += inChange;
    held += inside * inChange;
  });
  const voxels = mask.values.reduce((sum, flag) => sum + flag);
  const litres = voxels * Math.abs(determinant(mask.grid.affine)) / 1e6;
  return `${litres.toFixed(2)} L, Dice ${(2 * shared / (size + truth)).toFixed(3)}` +
    (change ? `, ${(100 * held / changed).toFixed(1)}% of the change` : "");
}

function examine({ name, scan: { grid, values }, ...reference }: Case): void {
  const head = new Head(grid);
  head.add(values);
  const { mask, warnings } = chooseMask(head, head.find(), null);
  const found = mask && score({ grid, values: new Float32Array(mask.flags) }, reference);
  console.log(`${name}: ${found ?? "no head"}`);
  warnings.forEach(HOOKS.warn);
}

async function examinePair(folder: string, name: string, scratch: string): Promise<void> {
  const [T, costs] = [await timeScipy(FULL, 10), new Array<string>()];
  async function run<Input, Output>(stage: Stage<Input, Output>, input: Input): Promise<Output> {
    const path = join(scratch, `${name}-${stage.output}`);
    const [start, cpu] = [performance.now(), process.cpuUsage()];
    await stage.make(input, path, HOOKS);
    const [wall, { user, system }] = [performance.now() - start, process.cpuUsage(cpu)];
    const inT = (ms: number): string => `${Math.round(ms / T)} T`;
    costs.push(`${stage.name} ${inT(wall)} (${inT((user + system) / 1000)} of CPU)`);
    return await stage.open(input, path);
  }
  const study = await readStudy(join(folder, "raw", "scans.csv"), {}, HOOKS.warn);
  const options = { register: "auto", trustGrid: false, normalise: "median" } as const;
  const aligned = await run(REGISTER, { study, options });
  const brain = await run(FIND_BRAIN, { study, options, aligned });
  const store = await run(IMPORT, { study, options, aligned, brain });
  await run(CORRECT, store);
  const { grid, voxels } = store.space;
  const values = new Float32Array(voxelCount(grid.shape));
  for (const voxel of voxels) values[voxel] = 1;
  console.log(`${name}, FLAIR pair: ${score({ grid, values }, await referenceOf(folder))}`);
  console.log(`  ${costs.join(", ")}; T is ${T.toFixed(1)} ms`);
}

for await (const each of templateCases(flags.templates)) examine(each);
const scratch = await Deno.makeTempDir();
try {
  for (const name of flags.patients ? ["patient01", "patient12"] : []) {
    const folder = join(flags.patients!, name);
    await examinePair(folder, name, scratch);
    for await (const each of patientCases(folder, name)) examine(each);
  }
} finally {
  await Deno.remove(scratch, { recursive: true });
}
