/** The head of the phantom: FLAIR-like tissues, and lesions in its white matter. */

import { type Grid, type Triple, triple, voxelCount, voxelSpacing } from "../math/grid.ts";
import type { Random } from "../math/random.ts";

export const WHITE_MATTER = 100;
const GREY_MATTER = 122;
const FLUID = 18;
const BONE = 8;
const SCALP = 140;

/** The brain's half-widths, in millimetres. */
const BRAIN: Triple = [73, 90, 75];
/** Heights above the brain's surface, in millimetres. */
const SKULL_TOP = 7;
const SCALP_TOP = 13;
/** How far forward a lopsided head reaches for each millimetre to the right. */
const TORQUE = 0.04;

/** Volumes on the phantom's grid. */
export interface Anatomy {
  readonly intensity: Float32Array;
  readonly mask: Uint8Array;
  readonly whiteMatter: Uint8Array;
}

/** A ball with a soft edge: its centre in voxels, its radius in millimetres. */
export interface Lesion {
  readonly centre: Triple;
  readonly radius: number;
}

/** The widest voxel side among the axes that the grid extends along. */
function coarseness(grid: Grid): number {
  return Math.max(...voxelSpacing(grid).filter((_, axis) => grid.shape[axis] > 1));
}

export interface HeadOptions {
  /** Whether the mask holds the whole head, and not just the brain. */
  readonly scalpInMask?: boolean;
  /** Whether the right side lies further forward and has the larger ventricle, as is common. */
  readonly lopsided?: boolean;
  /** The voxel side of scans that will be made from the drawing, if they are coarser than it. */
  readonly seenAt?: number;
}

/** Draws a head centred in the grid. */
export function drawHead(grid: Grid, options: HeadOptions, random: Random): Anatomy {
  const { scalpInMask = false, lopsided = false, seenAt = 0 } = options;
  const [nx, ny, nz] = grid.shape;
  const [dx, dy, dz] = voxelSpacing(grid);
  const intensity = new Float32Array(voxelCount(grid.shape));
  const mask = new Uint8Array(intensity.length);
  const whiteMatter = new Uint8Array(intensity.length);
  const edge = 1.5 * Math.min(dx, dy, dz);
  /** The share of a voxel that lies inside a surface, given its distance inside. */
  const inside = (distance: number): number => Math.min(1, Math.max(0, 0.5 + distance / edge));
  const toSulcus = foldPattern(Math.max(26, 9 * Math.min(dx, dy, dz), 7 * seenAt), random);
  for (let k = 0, voxel = 0; k < nz; k++) {
    for (let j = 0; j < ny; j++) {
      for (let i = 0; i < nx; i++, voxel++) {
        const x = (i - (nx - 1) / 2) * dx, y = (j - (ny - 1) / 2) * dy, z = (k - (nz - 1) / 2) * dz;
        const depth = brainDepth(x, lopsided ? y - TORQUE * x : y, z);
        if (depth < -SCALP_TOP - edge) continue;
        mask[voxel] = Number(depth > (scalpInMask ? -SCALP_TOP : 0));
        // Sulci close with depth, and the fissure between the hemispheres is one more.
        const sulcus = depth > -edge && depth < 24
          ? Math.min(toSulcus(x, y, z), Math.abs(x)) - 0.9 + Math.max(0, depth - 13)
          : Infinity;
        const pial = Math.min(depth - 1, sulcus);
        const white = inside(pial - 2.5);
        const ventricle = inside(ventricleDepth(x, y, z) + (lopsided && x > 0 ? 2 : 0));
        const tissue = (GREY_MATTER + (WHITE_MATTER - GREY_MATTER) * white - FLUID) * inside(pial);
        intensity[voxel] = SCALP * inside(depth + SCALP_TOP) +
          (BONE - SCALP) * inside(depth + SKULL_TOP) + (FLUID - BONE) * inside(depth + 1) +
          tissue * (1 - ventricle);
        whiteMatter[voxel] = Number(white === 1 && ventricle === 0);
      }
    }
  }
  return { intensity, mask, whiteMatter };
}

/** Roughly the distance inside the brain: an ellipsoid, narrower in front and underneath. */
function brainDepth(x: number, y: number, z: number): number {
  const width = BRAIN[0] * (1 - 0.1 * Math.max(0, y / BRAIN[1]) + 0.1 * Math.min(0, z / BRAIN[2]));
  return ellipsoidDepth(x, y, z, width, BRAIN[1], BRAIN[2]);
}

/** Two arched ventricles, which part towards their ends. */
function ventricleDepth(x: number, y: number, z: number): number {
  return ellipsoidDepth(Math.abs(x) - 8 - y * y / 110, y, z - 5 + y * y / 120, 6, 34, 9);
}

function ellipsoidDepth(x: number, y: number, z: number, a: number, b: number, c: number): number {
  const radius = Math.sqrt((x / a) ** 2 + (y / b) ** 2 + (z / c) ** 2);
  if (radius === 0) return Math.min(a, b, c);
  const steepness = Math.sqrt((x / a / a) ** 2 + (y / b / b) ** 2 + (z / c / c) ** 2) / radius;
  return (1 - radius) / steepness;
}

/** Roughly the distance to the zeros of a sum of plane waves, which wind as sulci do. */
function foldPattern(
  wavelength: number,
  random: Random,
): (x: number, y: number, z: number) => number {
  const frequency = 2 * Math.PI / wavelength;
  const waves = Array.from({ length: 8 }, () => {
    const direction = random.normals(3);
    const [x, y, z] = direction.map((value) => value * frequency / Math.hypot(...direction));
    return { x, y, z, phase: 2 * Math.PI * random.uniform() };
  });
  return (x, y, z) => {
    let sum = 0;
    for (const wave of waves) sum += Math.sin(wave.x * x + wave.y * y + wave.z * z + wave.phase);
    return Math.abs(sum) / (frequency * Math.sqrt(waves.length / 2));
  };
}

/** Centres `count` lesions in deep white matter, apart from each other where there is room. */
export function placeLesions(
  grid: Grid,
  whiteMatter: Uint8Array,
  count: number,
  random: Random,
  seenAt: number = coarseness(grid),
): Lesion[] {
  const spacing = voxelSpacing(grid);
  const [nx, ny] = grid.shape;
  const lesions: Lesion[] = [];
  while (lesions.length < count) {
    const size = random.uniform();
    const radius = Math.max(4 + 4 * size, (1.8 + 0.8 * size) * seenAt);
    let best = { room: -Infinity, centre: triple((axis) => grid.shape[axis] >> 1) };
    for (let attempt = 0; attempt < 2000 && best.room < radius; attempt++) {
      const centre = triple((axis) => Math.floor(random.uniform() * grid.shape[axis]));
      if (!whiteMatter[centre[0] + nx * (centre[1] + ny * centre[2])]) continue;
      const place = triple((axis) => (centre[axis] - (grid.shape[axis] - 1) / 2) * spacing[axis]);
      const gaps = lesions.map((other) =>
        Math.hypot(...triple((a) => (centre[a] - other.centre[a]) * spacing[a])) - other.radius
      );
      const room = Math.min(brainDepth(...place) - 14, -ventricleDepth(...place), ...gaps);
      if (room > best.room) best = { room, centre };
    }
    lesions.push({ centre: best.centre, radius });
  }
  return lesions;
}

/** Visits the voxels of a lesion with their share of its peak: 1 in the core, 0 at the radius. */
export function forEachLesionVoxel(
  grid: Grid,
  { centre, radius }: Lesion,
  visit: (voxel: number, share: number) => void,
): void {
  const spacing = voxelSpacing(grid);
  const [nx, ny] = grid.shape;
  const reach = triple((axis) => Math.floor(radius / spacing[axis]));
  const low = triple((axis) => Math.max(0, centre[axis] - reach[axis]));
  const high = triple((axis) => Math.min(grid.shape[axis] - 1, centre[axis] + reach[axis]));
  for (let k = low[2]; k <= high[2]; k++) {
    for (let j = low[1]; j <= high[1]; j++) {
      for (let i = low[0]; i <= high[0]; i++) {
        const distance = Math.hypot(...[i, j, k].map((at, a) => (at - centre[a]) * spacing[a]));
        const share = Math.min(1, 2.5 * (1 - distance / radius));
        if (share > 0.05) visit(i + nx * (j + ny * k), share);
      }
    }
  }
}
