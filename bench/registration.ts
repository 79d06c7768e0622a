/**
 * How exactly registration recovers a known transform of a real head, how far it lies from the
 * published transforms of the raw patients, and what it costs, beside Debian's elastix.
 *
 *     deno run -A bench/registration.ts [--patients DIR] [--templates DIR] [--threads N] [--alone]
 *
 * The templates are ch2 and ch2bet of Debian's mricron-data. `--patients` has the folders patient01
 * and patient12 of Lesjak and others (2016). `--alone` leaves out elastix, which has one thread.
 */
import { join } from "node:path";
import { parseArgs } from "node:util";
import { readVolume, type Volume } from "../src/formats/image.ts";
import { decodeItkTransform } from "../src/formats/itk_transform.ts";
import { encodeNifti } from "../src/formats/nifti/writer.ts";
import {
  type Affine,
  compose,
  IDENTITY,
  invert,
  mapPoint,
  nearestOrthogonal,
  rmsDistance,
  rotation,
  scaling,
  translation,
} from "../src/math/affine.ts";
import { coordinates, type Grid, type Triple, triple } from "../src/math/grid.ts";
import { Random } from "../src/math/random.ts";
import { resample } from "../src/math/resample.ts";
import { FIND_BRAIN } from "../src/prepare/mask/stage.ts";
import type { Aligned } from "../src/prepare/register/aligned.ts";
import { REGISTER } from "../src/prepare/register/stage.ts";
import { averageOn, pointOnSphere } from "../src/simulate/phantom_raw.ts";
import { applyBiasField, drawNoise } from "../src/simulate/phantom_scanner.ts";
import type { Hooks } from "../src/stage.ts";
import { readStudy, type Study } from "../src/study/study.ts";
import { FULL, timeScipy } from "./peers.ts";
import { elastix } from "./peers/elastix.ts";
import { type Cost, measured } from "./peers/measured.ts";

const { values: flags } = parseArgs({
  args: Deno.args,
  options: {
    templates: { type: "string", default: "/usr/share/mricron/templates" },
    patients: { type: "string" },
    threads: { type: "string", default: "1" },
    alone: { type: "boolean" },
  },
});

/** What the T1 intensities of air, fluid, grey matter, white matter and fat become. */
const T1 = [0, 30, 85, 112, 255];
const CONTRASTS = {
  "same contrast": T1,
  "FLAIR-like": [0, 15, 125, 95, 140],
  "T2-like": [0, 220, 120, 80, 130],
};

const OPTIONS = { register: "auto", trustGrid: false, normalise: "median" } as const;
const HOOKS: Hooks = {
  warn: (message) => console.log(`  Warning: ${message}`),
  threads: 1,
  memory: Infinity,
  progress(): void {},
  reserve(): void {},
};

const scratch = await Deno.makeTempDir();
const T = await timeScipy(FULL, 10) / 1000;

function recolour(value: number, levels: readonly number[]): number {
  const n = Math.max(1, T1.findIndex((level) => level >= value));
  return levels[n - 1] + (levels[n] - levels[n - 1]) * (value - T1[n - 1]) / (T1[n] - T1[n - 1]);
}

function pointsOf({ grid, values }: Volume, transform: Affine = IDENTITY): Triple[] {
  const [toWorld, points] = [compose(transform, grid.affine), [] as Triple[]];
  for (let voxel = 0; voxel < values.length; voxel += 37) {
    if (values[voxel] > 0) points.push(mapPoint(toWorld, coordinates(voxel, grid.shape)));
  }
  return points;
}

/** The rigid transform that is nearest to an affine one over these points. */
function rigidPart(transform: Affine, points: readonly Triple[]): Affine {
  const centre = triple((a) => points.reduce((sum, point) => sum + point[a], 0) / points.length);
  const [from, to] = [centre, mapPoint(transform, centre)].map(translation);
  return compose(to, nearestOrthogonal(transform), invert(from));
}

/** Prints each program's distance from `truth` over the points. Only pingmap also resamples. */
async function compare(
  table: string,
  truth: Affine,
  points: readonly Triple[],
): Promise<{ study: Study; aligned: Aligned }> {
  const off = (found: Affine): string => `${rmsDistance(found, truth, points).toFixed(3)} mm off`;
  const print = (name: string, found: Affine, cost: Cost): void =>
    console.log(
      `  ${name}: ${off(found)}, ${cost.cpuSeconds.toFixed(1)} s of CPU, ` +
        `${Math.round(cost.seconds / T)} T, ${Math.round(cost.megabytes)} MB`,
    );
  const study = await readStudy(table, {}, HOOKS.warn);
  const folder = await Deno.makeTempDir({ dir: scratch }), path = join(folder, "aligned");
  const script = join(import.meta.dirname!, "peers/register_alone.ts");
  const cost = await measured(Deno.execPath(), "run", "-A", script, table, path, flags.threads);
  const aligned = await REGISTER.open({ study, options: OPTIONS }, path);
  aligned.warnings.forEach(HOOKS.warn);
  print("pingmap", aligned.transforms[1], cost);
  console.log(`  its rigid part: ${off(rigidPart(aligned.transforms[1], points))}`);
  for (const freedom of flags.alone ? [] : ["rigid", "affine"] as const) {
    const peer = await elastix(study.rows.map(({ path }) => path), freedom, folder);
    print(`elastix, ${freedom}`, peer.transform, peer);
  }
  return { study, aligned };
}

async function maskDice(study: Study, aligned: Aligned, brain: Volume): Promise<number> {
  const input = { study, options: { ...OPTIONS, keepMask: false }, aligned };
  const path = join(await Deno.makeTempDir({ dir: scratch }), "mask.zarr");
  await FIND_BRAIN.make(input, path, HOOKS);
  const found = (await (await FIND_BRAIN.open(input, path)).read())?.flags ?? [];
  const truth = resample(brain, (await readVolume(aligned.scans[0].path)).grid, "nearest");
  let [both, each] = [0, 0];
  truth.forEach((value, i) => {
    both += Number(value > 0 && found[i] === 1);
    each += Number(value > 0) + Number(found[i] === 1);
  });
  return 2 * both / each;
}

/** Turns the head by 30°, moves it by 100 mm, and scans it in 3 mm slices with bias and noise. */
async function movedHead(levels: readonly number[], stretch: Triple, seed: number): Promise<void> {
  const random = Random.seeded(seed);
  const original = join(flags.templates, "ch2.nii.gz");
  const head = await readVolume(original);
  const brain = await readVolume(join(flags.templates, "ch2bet.nii.gz"));
  const turn = rotation(pointOnSphere(random, Math.PI / 6));
  const truth = compose(translation(pointOnSphere(random, 100)), turn, scaling(stretch));
  const [shape, centre] = [[256, 256, 60] as const, mapPoint(truth, [0, -18, 15])];
  const affine = compose(
    translation(centre),
    scaling([-0.9, -0.9, 3]),
    translation(triple((axis) => (1 - shape[axis]) / 2)),
  );
  const grid: Grid = { shape, affine, spaceCode: 1 };
  const recoloured = { ...head, values: head.values.map((value) => recolour(value, levels)) };
  const values = averageOn(recoloured, grid, invert(truth));
  applyBiasField(values, shape, 0.3, random.for("bias"));
  const noise = drawNoise(shape, 4, random.for("noise"));

  const folder = join(scratch, `ch2-${seed}`), table = join(folder, "scans.csv");
  await Deno.mkdir(folder, { recursive: true });
  const scan = await encodeNifti(grid, values.map((value, i) => Math.abs(value + noise[i])));
  await Deno.writeFile(join(folder, "moved.nii.gz"), scan);
  await Deno.writeTextFile(table, `path,time\n${original},0\nmoved.nii.gz,1\n`);
  const { study, aligned } = await compare(table, truth, pointsOf(brain));
  console.log(`  mask Dice: ${(await maskDice(study, aligned, brain)).toFixed(3)}`);
}

async function patient(folder: string): Promise<void> {
  const [first, second] = [1, 2].map((visit) =>
    decodeItkTransform(
      Deno.readTextFileSync(join(folder, `raw/study${visit}_FLAIR_to_common_space.txt`)),
    )
  );
  const points = pointsOf(await readVolume(join(folder, "brainmask.nii.gz")), first);
  console.log(`${folder}, against the authors' transform`);
  await compare(join(folder, "raw/scans.csv"), compose(second, invert(first)), points);
}

try {
  console.log(`T is ${(1000 * T).toFixed(1)} ms`);
  let seed = 0;
  for (const [name, levels] of Object.entries(CONTRASTS)) {
    console.log(`ch2, ${name}`);
    await movedHead(levels, [1, 1, 1], ++seed);
  }
  console.log("ch2, on a scanner whose scale is up to 2% off");
  await movedHead(T1, [1.01, 0.99, 1.02], ++seed);
  for (const name of flags.patients ? ["patient01", "patient12"] : []) {
    await patient(join(flags.patients!, name));
  }
} finally {
  await Deno.remove(scratch, { recursive: true });
}
