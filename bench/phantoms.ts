/**
 * Default fits of phantoms whose lesions are known.
 *
 *     deno task bench:phantoms [--shape 46,54,46] [--runs 20] [CONDITION...]
 *
 * Each run has its own seed. The condition `histories` has 3 to 6 visits and changing lesions, under
 * the first three of the others in turn. Those have 2 to 12 visits, and stable lesions alone.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fit } from "../mod.ts";
import { readVolume } from "../src/formats/image.ts";
import { triple } from "../src/math/grid.ts";
import type { PhantomOptions } from "../src/simulate/phantom.ts";
import { writeVisits } from "../src/simulate/studies.ts";
import { type Plan, plantedPhantom } from "../tests/prepare/look/planted.ts";

const VISITS = [2, 3, 4, 6, 12];
const MOVED = { misregistration: 0.5, biasField: 0.3 };

/** The last two come on top of the second. They strike late visits, where they mimic a trend. */
const FAULTS: Record<string, (visits: number) => PhantomOptions> = {
  plain: () => ({}),
  moved: () => MOVED,
  protocol: (visits) => ({
    ...MOVED,
    otherProtocol: [...Array(visits).keys()].slice(Math.ceil(visits / 2)),
  }),
  truncated: (visits) => ({ ...MOVED, truncatedVisit: visits - 1 }),
};

const STABLE: Plan[] = Array(4).fill({ course: "stable" });
const CHANGING: Plan[] = [
  { course: "new", site: "ventricle" },
  { course: "new", contrast: 20 },
  { course: "new", contrast: -60 },
  ...(["new", "enlarging", "shrinking", "resolved", "passing", "stable"] as const)
    .map((course) => ({ course })),
];

const { values: flags, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: {
    shape: { type: "string", default: "46,54,46" },
    runs: { type: "string", default: "20" },
  },
});

/** The changing lesions, those found, those with the right kind and onset, and the false regions. */
async function count(plans: Plan[], options: PhantomOptions): Promise<number[]> {
  const folder = await Deno.makeTempDir();
  try {
    const shape = triple((axis) => Number(flags.shape.split(",")[axis] ?? 1));
    const phantom = plantedPhantom(plans, { ...options, shape });
    await writeVisits(folder, phantom);
    const run = join(folder, "run");
    await fit(join(folder, "scans.csv"), run, { mask: join(folder, "mask.nii.gz") });
    const { values: numbers } = await readVolume(join(run, "maps/time_regions.nii.gz"));
    const [names, ...rows] = (await Deno.readTextFile(join(run, "regions.csv"))).trim()
      .split(/\r?\n/).map((line) => line.split(","));
    const changing = phantom.lesions.filter(({ kind }) => kind);
    const touched = changing.map(({ voxels }) =>
      [...voxels].map((v) => numbers[v]).filter(Boolean)
    );
    const right = changing.filter(({ kind, onsetScan }, k) => {
      const row = rows[Math.min(...touched[k]) - 1];
      return row?.[names.indexOf("kind")] === kind &&
        +row[names.indexOf("onset_scan")] === onsetScan;
    });
    const found = touched.filter((own) => own.length > 0);
    return [
      changing.length,
      found.length,
      right.length,
      rows.length - new Set(touched.flat()).size,
    ];
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

console.log("| Scans | Lesions | Found | Right kind and onset | False regions | Runs with any |");
for (const name of positionals.length > 0 ? positionals : [...Object.keys(FAULTS), "histories"]) {
  const changing = name === "histories";
  if (!changing && !Object.hasOwn(FAULTS, name)) {
    throw new Error(`There is no condition "${name}".`);
  }
  let totals = [0, 0, 0, 0, 0];
  for (let seed = 1; seed <= Number(flags.runs); seed++) {
    const visits = changing ? 3 + seed % 4 : VISITS[(seed - 1) % VISITS.length];
    const faults = (changing ? Object.values(FAULTS)[seed % 3] : FAULTS[name])(visits);
    const counts = await count(changing ? CHANGING : STABLE, { ...faults, seed, visits });
    totals = totals.map((total, k) => total + (counts[k] ?? Math.sign(counts[3])));
  }
  console.log(`| ${[name, ...totals].join(" | ")} |`);
}
