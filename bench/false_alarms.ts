/**
 * How often the defaults detect change that is not there, on the phantom.
 *
 *     deno task bench:alarms [--shape 24,29,24] [--runs 20] [--change] [--threads N] [CONDITION...]
 *
 * Each run has its own seed and 2 to 12 visits, and is fitted under each condition, by default all.
 * `--change` lets five lesions grow or fade.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fit } from "../mod.ts";
import { readVolume } from "../src/formats/image.ts";
import { triple } from "../src/math/grid.ts";
import { createPhantom, type PhantomOptions } from "../src/simulate/phantom.ts";
import { writeVisits } from "../src/simulate/studies.ts";

const VISITS = [2, 3, 4, 6, 12];
const MOVED = { misregistration: 0.5, biasField: 0.3 };

/** The last three come on top of the second. They strike late visits, where they mimic a trend. */
const CONDITIONS: Record<string, (visits: number) => PhantomOptions> = {
  plain: () => ({}),
  moved: () => MOVED,
  protocol: (visits) => ({
    ...MOVED,
    otherProtocol: [...Array(visits).keys()].slice(Math.ceil(visits / 2)),
  }),
  scalp: () => ({ ...MOVED, scalpInMask: true }),
  truncated: (visits) => ({ ...MOVED, truncatedVisit: visits - 1 }),
};

const { values: flags, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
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

async function count(options: PhantomOptions): Promise<Counts> {
  const folder = await Deno.makeTempDir();
  try {
    const shape = triple((axis) => Number(flags.shape.split(",")[axis] ?? 1));
    const phantom = createPhantom({ ...options, shape, change: flags.change });
    await writeVisits(folder, phantom);
    const run = join(folder, "run");
    const { terms: [{ minEffect, detectedVoxels }] } = await fit(join(folder, "scans.csv"), run, {
      mask: join(folder, "mask.nii.gz"),
      threads: flags.threads ? Number(flags.threads) : undefined,
    });
    const { values: signs } = await readVolume(join(run, "maps/time_detected.nii.gz"));
    return {
      detected: detectedVoxels,
      wrong: signs.filter((sign, v) => sign !== 0 && sign * phantom.slope[v] <= minEffect).length,
      changed: phantom.slope.filter((slope) => Math.abs(slope) > minEffect).length,
    };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

const results = (positionals.length > 0 ? positionals : Object.keys(CONDITIONS)).map((name) => {
  if (!Object.hasOwn(CONDITIONS, name)) throw new Error(`There is no condition "${name}".`);
  return { name, runs: [] as Counts[] };
});
for (let seed = 1; seed <= Number(flags.runs); seed++) {
  const visits = VISITS[(seed - 1) % VISITS.length];
  for (const { name, runs } of results) {
    runs.push(await count({ ...CONDITIONS[name](visits), seed, visits }));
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
