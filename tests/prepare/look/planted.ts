/** Phantoms whose lesions each have a known history. */
import { distanceToZero } from "../../../src/math/distance.ts";
import { coordinates, type Triple, triple, voxelSpacing } from "../../../src/math/grid.ts";
import { Random } from "../../../src/math/random.ts";
import { countListed, type History } from "../../../src/model/lesions.ts";
import { harmonise } from "../../../src/prepare/correct/harmonise.ts";
import { lookForLesions } from "../../../src/prepare/look/lesions.ts";
import { DEFAULTS } from "../../../src/run/defaults.ts";
import {
  centredGrid,
  type Phantom,
  type PhantomOptions,
  scan,
} from "../../../src/simulate/phantom.ts";
import { drawHead } from "../../../src/simulate/phantom_anatomy.ts";

/** Before its onset and from then on: the lesion's radius, as a share of its largest. */
const COURSES = {
  new: [0, 1],
  enlarging: [0.6, 1],
  shrinking: [1, 0.6],
  resolved: [1, 0],
  stable: [1, 1],
  passing: [0, 1],
} as const;

/** Where within a voxel a lesion is sampled. */
const POINTS = Array.from(
  { length: 64 },
  (_, k) => coordinates(k, [4, 4, 4]).map((x) => (x - 1.5) / 4),
);

export interface Plan {
  readonly course: keyof typeof COURSES;
  /** Where white matter is 100; default 45. */
  readonly contrast?: number;
  /** In millimetres; by default 3.5 to 5 voxels. */
  readonly diameter?: number;
  readonly site?: "deep" | "ventricle";
}

export interface Planted extends Plan {
  readonly kind: History["kind"] | null;
  /** From 1. A passing lesion shows in this scan alone. */
  readonly onsetScan: number;
  /** Flat indices in the grid. */
  readonly voxels: Set<number>;
}

export function plantedPhantom(
  plans: readonly Plan[],
  options: PhantomOptions = {},
): Phantom & { lesions: Planted[] } {
  const { shape = [46, 54, 46], seed = 1, visits = 2 } = options;
  const [grid, random] = [centredGrid(shape), Random.seeded(seed).for("planted")];
  const { intensity, mask, whiteMatter } = drawHead(grid, options, random.for("head"));
  const spacing = voxelSpacing(grid), side = Math.max(...spacing);
  const distance = (to: (voxel: number) => boolean): Float32Array => {
    const volume = intensity.map((_, voxel) => Number(!to(voxel)));
    distanceToZero(volume, shape, spacing, 60);
    return volume;
  };
  const [room, depth] = [distance((v) => !whiteMatter[v]), distance((v) => !mask[v])];
  const toVentricle = distance((v) => depth[v] > 35 && intensity[v] < 50);
  const gap = (a: Triple, b: Triple): number =>
    Math.hypot(...a.map((x, axis) => (x - b[axis]) * spacing[axis]));
  const placed: { centre: Triple; radius: number }[] = [];
  const draw = random.for("lesions");
  const lesions = plans.map((plan) => {
    const radius = (plan.diameter ?? side * (3.5 + 1.5 * draw.uniform())) / 2;
    const fits = (v: number): boolean =>
      plan.site === "ventricle"
        ? intensity[v] > 85 && toVentricle[v] <= Math.max(radius, side)
        : room[v] > 0.8 * radius;
    for (let tries = 0; tries < 1e6; tries++) {
      const voxel = Math.floor(draw.uniform() * mask.length);
      if (!fits(voxel)) continue;
      const centre = triple((axis) => coordinates(voxel, shape)[axis] + draw.uniform() - 0.5);
      const apart = radius + 3 * side;
      if (placed.some((other) => gap(other.centre, centre) < other.radius + apart)) continue;
      placed.push({ centre, radius });
      const near = [...mask.keys()].filter((v) =>
        intensity[v] > 50 && mask[v] && gap(coordinates(v, shape), centre) < radius + side / 2
      );
      const lastOnset = plan.course === "passing" ? visits - 1 : visits;
      const kind = plan.course === "stable"
        ? null
        : plan.course === "passing"
        ? "new"
        : plan.course;
      const onsetScan = 2 + Math.floor(draw.uniform() * (lastOnset - 1));
      return { ...plan, kind, onsetScan, voxels: new Set(near) };
    }
    throw new Error("There is no room for the lesions.");
  });
  const times = Array.from({ length: visits }, (_, k) => k);
  const visit = (index: number): Float32Array => {
    const volume = intensity.slice();
    lesions.forEach(({ course, contrast = 45, onsetScan, voxels }, k) => {
      const changed = course === "passing" ? index + 1 === onsetScan : index + 1 >= onsetScan;
      const radius = placed[k].radius * COURSES[course][Number(changed)];
      for (const v of radius > 0 ? voxels : []) {
        const [x, y, z] = coordinates(v, shape);
        const inside = POINTS.filter(([a, b, c]) =>
          gap([x + a, y + b, z + c], placed[k].centre) < radius
        );
        volume[v] += contrast * inside.length / POINTS.length * Math.min(1, intensity[v] / 100);
      }
    });
    scan(volume, shape, index, options, random.for("visits").for(index));
    return volume;
  };
  return { grid, mask, whiteMatter, slope: new Float32Array(mask.length), times, visit, lesions };
}

/** The corrected scans as masked vectors, and what reads them. */
export async function correctPhantom({ grid, mask, times, visit }: Phantom) {
  const voxels = Uint32Array.from(mask.keys()).filter((voxel) => mask[voxel]);
  const scans = times.map((_, k) => visit(k)).map((own) =>
    Float32Array.from(voxels, (v) => own[v])
  );
  const read = (row: number, into: Float32Array) => Promise.resolve(into.set(scans[row]));
  const space = { grid, voxels };
  const { scans: figures, noiseScale } = await harmonise(
    { space, count: times.length, design: times.map((time) => [time]), read },
    (row, corrected) => Promise.resolve(void (scans[row] = corrected.slice())),
  );
  return {
    ...{ space, read, zero: 0, times, predictor: times },
    deviations: figures.map(({ residual }) => residual),
    protocolGap: Math.hypot(...figures.map(({ brightSlope }) => brightSlope!)),
    readNoiseScale: (into: Float32Array) => Promise.resolve(into.set(noiseScale)),
  };
}

export const noPause = () => Promise.resolve();

/** For each planted lesion the first listed region that touches it, and the regions that touch none. */
export async function findPlanted(
  phantom: Phantom & { lesions: Planted[] },
  source?: Awaited<ReturnType<typeof correctPhantom>>,
) {
  source ??= await correctPhantom(phantom);
  const { voxels } = source.space;
  const looked = await lookForLesions(source, noPause);
  const count = countListed(
    looked.candidates.map((own) => own.probability),
    looked.rates,
    DEFAULTS.regionFdr,
  );
  const listed = looked.candidates.slice(0, count);
  const changed = phantom.lesions.filter(({ kind }) => kind);
  const touches = (members: Uint32Array, lesion: Planted): boolean =>
    members.some((i) => lesion.voxels.has(voxels[i]));
  return {
    looked,
    found: changed.map((lesion) => (
      { lesion, region: listed.find(({ members }) => touches(members, lesion)) }
    )),
    wrong: listed.filter(({ members }) => !changed.some((lesion) => touches(members, lesion))),
  };
}
