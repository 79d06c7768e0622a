/**
 * How often the defaults detect change that is not there, on the phantom.
 *
 *     deno task bench:alarms [--shape 24,29,24] [--runs 20] [--change] [--threads N]
 *
 * Each run has its own seed and 2 to 12 visits. It is fitted once as it is, and once with visits
 * moved by half a voxel and a strong bias field. `--change` lets five lesions grow or fade.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fit } from "../mod.ts";
import { readVolume } from "../src/input/image.ts";
import { writeStudy } from "../src/simulate/studies.ts";

const VISITS = [2, 3, 4, 6, 12];
const CONDITIONS = { plain: {}, "moved and biased": { misregistration: 0.5, biasField: 0.3 } };

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    shape: { type: "string", default: "24,29,24" },
    runs: { type: "string", default: "20" },
    change: { type: "boolean", default: false },
    threads: { type: "string" },
  },
});

/** Voxels. A detection is false if the true effect, in its direction, is not beyond the least. */
interface Counts {
  readonly detected: number;
  readonly wrong: number;
  readonly changed: number;
}

async function count(seed: number, visits: number, faults: object): Promise<Counts> {
  const folder = await Deno.makeTempDir();
  try {
    const shape = flags.shape.split(",").map(Number);
    const phantom = { shape, seed, visits, noChange: !flags.change, ...faults };
    const table = await writeStudy("phantom", folder, phantom);
    const { terms: [{ minEffect, detectedVoxels }] } = await fit(table, join(folder, "run"), {
      mask: join(folder, "mask.nii.gz"),
      threads: flags.threads ? Number(flags.threads) : undefined,
    });
    const { values: truth } = await readVolume(join(folder, "truth.nii.gz"));
    const { values: signs } = await readVolume(join(folder, "run/maps/time_detected.nii.gz"));
    return {
      detected: detectedVoxels,
      wrong: signs.filter((sign, v) => sign !== 0 && sign * truth[v] <= minEffect).length,
      changed: truth.filter((slope) => Math.abs(slope) > minEffect).length,
    };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const results = Object.entries(CONDITIONS).map(([name, faults]) => (
  { name, faults, runs: [] as Counts[] }
));
for (let seed = 1; seed <= Number(flags.runs); seed++) {
  const visits = VISITS[(seed - 1) % VISITS.length];
  for (const { name, faults, runs } of results) {
    runs.push(await count(seed, visits, faults));
    console.error(JSON.stringify({ name, seed, visits, ...runs.at(-1) }));
  }
}
console.log("| Scans | Runs | Runs that detect | Changed | Detected | False | Mean share false |");
console.log("| --- | --- | --- | --- | --- | --- | --- |");
for (const { name, runs } of results) {
  const sum = (value: (run: Counts) => number): number => runs.reduce((a, r) => a + value(r), 0);
  const cells = [
    runs.length,
    sum(({ detected }) => Number(detected > 0)),
    ...(["changed", "detected", "wrong"] as const).map((figure) => sum((run) => run[figure])),
    (sum(({ wrong, detected }) => wrong / Math.max(1, detected)) / runs.length).toFixed(3),
  ];
  console.log(`| ${[name, ...cells].join(" | ")} |`);
}
