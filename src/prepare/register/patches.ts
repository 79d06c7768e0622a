/**
 * Compares two scans in small cubes, by their correlation within each. That needs no common
 * contrast and ignores bias fields, and a cube that a lesion or the jaw has changed counts little.
 */
import type { Volume } from "../../formats/image.ts";
import { type Affine, compose, invert, mapPoint } from "../../math/affine.ts";
import { type Triple, triple } from "../../math/grid.ts";
import type { Outline } from "./pyramid.ts";

/** Samples along a patch's side. */
const SIDE = 5;
const SAMPLES = SIDE ** 3;
/** A patch is compared if both scans show this many of its samples. */
const LEAST_SAMPLES = SAMPLES / 3;
/** A patch is flat if its standard deviation is under this share of the range of intensities. */
const FLAT = 0.01;
/** One whose standard deviation is this share has half of the full detail. */
const DETAILED = 0.06;
const MOST_PATCHES = 4000;
/** Multiples of these, less their whole parts, fill a cube evenly. */
const SCATTER: Triple = [0.8191725134, 0.6710436067, 0.5497004779];

export interface Patch {
  readonly centre: Triple;
  /** For each sample, its intensity and then its gradient. */
  readonly samples: Float32Array;
  /** Three rows of three: how fast a shift makes the patch unlike itself. */
  readonly stiffness: Float64Array;
  /** From 0 if it is flat to 1 if it has a clear edge. */
  readonly detail: number;
}

/** How a patch compares with the other scan. */
export interface Likeness {
  readonly patch: Patch;
  /** The squared correlation. */
  readonly agreement: number;
  /** The share of its samples that were compared. */
  readonly seen: number;
  /** About the stiffness, times the agreement, times the shift from this scan to the other. */
  readonly pull: Triple;
}

/** The patches of the scan to which others are matched, at one resolution. */
export class Patches {
  /** `step` is the distance between a patch's samples, in millimetres. */
  private constructor(readonly all: readonly Patch[], readonly step: number) {}

  static cut(level: Volume, step: number, outline: Outline): Patches {
    const toVoxels = invert(level.grid.affine);
    const cube = new Float32Array((SIDE + 2) ** 3);
    const all: Patch[] = [];
    for (const centre of centresIn(outline, step)) {
      sampleCube(level, toVoxels, centre, step, SIDE + 2, cube);
      const patch = cutPatch(cube, centre, step, outline);
      if (patch) all.push(patch);
    }
    return new Patches(all, step);
  }

  within(region: (centre: Triple) => boolean): Patches {
    return new Patches(this.all.filter(({ centre }) => region(centre)), this.step);
  }

  /** Compares each patch that is in view with the place in `other` where `transform` takes it. */
  compare(other: Volume, transform: Affine): Likeness[] {
    const toVoxels = compose(invert(other.grid.affine), transform);
    const cube = new Float32Array(SAMPLES);
    const found: Likeness[] = [];
    for (const patch of this.all) {
      sampleCube(other, toVoxels, patch.centre, this.step, SIDE, cube);
      const likeness = comparePatch(patch, cube);
      if (likeness) found.push(likeness);
    }
    return found;
  }
}

/** A lattice over the object, scattered so that no alignment of voxels is favoured. */
function* centresIn({ points, centre, radius }: Outline, step: number): Generator<Triple> {
  // Coarse patches are few, so they overlap.
  const least = 2 * radius / Math.cbrt(MOST_PATCHES);
  const gap = Math.max(least, Math.min(SIDE * step, radius / 3));
  const reach = (axis: number, sign: number): number =>
    Math.ceil(points.reduce((most, p) => Math.max(most, sign * (p[axis] - centre[axis])), 0) / gap);
  const [low, high] = [triple((axis) => -reach(axis, -1)), triple((axis) => reach(axis, 1))];
  for (let k = low[2], count = 0; k <= high[2]; k++) {
    for (let j = low[1]; j <= high[1]; j++) {
      for (let i = low[0]; i <= high[0]; i++, count++) {
        yield triple((a) => centre[a] + gap * ([i, j, k][a] + (count * SCATTER[a] % 1 - 0.5) / 2));
      }
    }
  }
}

/** Interpolates a cube of points linearly, with NaN for those out of view. */
function sampleCube(
  { grid: { shape }, values }: Volume,
  toVoxels: Affine,
  centre: Triple,
  step: number,
  side: number,
  into: Float32Array,
): void {
  const nx = shape[0], ny = shape[1], nz = shape[2], plane = nx * ny;
  const corner = mapPoint(toVoxels, triple((axis) => centre[axis] - step * (side - 1) / 2));
  const X = toVoxels[0], Y = toVoxels[1], Z = toVoxels[2];
  const dx = step * X[0], dy = step * Y[0], dz = step * Z[0];
  for (let c = 0, sample = 0; c < side; c++) {
    for (let b = 0; b < side; b++) {
      let x = corner[0] + step * (b * X[1] + c * X[2]);
      let y = corner[1] + step * (b * Y[1] + c * Y[2]);
      let z = corner[2] + step * (b * Z[1] + c * Z[2]);
      for (let a = 0; a < side; a++, sample++, x += dx, y += dy, z += dz) {
        if (!(x >= 0 && y >= 0 && z >= 0 && x < nx - 1 && y < ny - 1 && z < nz - 1)) {
          into[sample] = NaN;
          continue;
        }
        const i = x | 0, j = y | 0, k = z | 0, u = x - i, v = y - j;
        const p = i + nx * j + plane * k, q = p + nx, r = p + plane, s = r + nx;
        const front = values[p] + u * (values[p + 1] - values[p]);
        const back = values[q] + u * (values[q + 1] - values[q]);
        const upperFront = values[r] + u * (values[r + 1] - values[r]);
        const upperBack = values[s] + u * (values[s + 1] - values[s]);
        const lower = front + v * (back - front), upper = upperFront + v * (upperBack - upperFront);
        into[sample] = lower + (z - k) * (upper - lower);
      }
    }
  }
}

/** The patch within a cube that has a margin of one sample, or null if it is flat or air. */
function cutPatch(
  cube: Float32Array,
  centre: Triple,
  step: number,
  { threshold, range }: Outline,
): Patch | null {
  const row = SIDE + 2, plane = row * row;
  const samples = new Float32Array(4 * SAMPLES);
  const sums = new Float64Array(4), products = new Float64Array(16);
  let count = 0, bright = 0;
  for (let c = 1, at = 0; c <= SIDE; c++) {
    for (let b = 1; b <= SIDE; b++) {
      for (let a = 1, p = 1 + b * row + c * plane; a <= SIDE; a++, p++, at += 4) {
        samples[at + 1] = (cube[p + 1] - cube[p - 1]) / (2 * step);
        samples[at + 2] = (cube[p + row] - cube[p - row]) / (2 * step);
        samples[at + 3] = (cube[p + plane] - cube[p - plane]) / (2 * step);
        // The intensity is NaN if any of the four is.
        samples[at] = cube[p] + 0 * (samples[at + 1] + samples[at + 2] + samples[at + 3]);
        if (Number.isNaN(samples[at])) continue;
        count++;
        if (cube[p] > threshold) bright++;
        for (let i = 0; i < 4; i++) {
          sums[i] += samples[at + i];
          for (let j = 0; j < 4; j++) products[4 * i + j] += samples[at + i] * samples[at + j];
        }
      }
    }
  }
  const scatter = (i: number, j: number): number => products[4 * i + j] - sums[i] * sums[j] / count;
  const spread = scatter(0, 0);
  if (count < LEAST_SAMPLES || bright < count / 5 || !(spread > count * (FLAT * range) ** 2)) {
    return null;
  }
  // A shift that only brightens the patch, or raises its contrast, cannot be seen.
  const stiffness = new Float64Array(9).map((_, entry) => {
    const i = 1 + Math.floor(entry / 3), j = 1 + entry % 3;
    return (scatter(i, j) - scatter(i, 0) * scatter(j, 0) / spread) / spread;
  });
  return {
    centre,
    samples,
    stiffness,
    detail: spread / (spread + count * (DETAILED * range) ** 2),
  };
}

function comparePatch(patch: Patch, other: Float32Array): Likeness | null {
  const { samples } = patch;
  let n = 0, f = 0, m = 0, ff = 0, mm = 0, fm = 0;
  for (let i = 0; i < SAMPLES; i++) {
    const own = samples[4 * i], theirs = other[i];
    if (Number.isNaN(own + theirs)) continue;
    n++, f += own, m += theirs, ff += own * own, mm += theirs * theirs, fm += own * theirs;
  }
  if (n < LEAST_SAMPLES) return null;
  const seen = n / SAMPLES;
  const ownSpread = ff - f * f / n, theirSpread = mm - m * m / n, shared = fm - f * m / n;
  if (!(ownSpread > 1e-10 * ff && theirSpread > 1e-10 * mm)) {
    return { patch, agreement: 0, seen, pull: [0, 0, 0] };
  }
  const slope = shared / ownSpread, offset = (m - slope * f) / n;
  let x = 0, y = 0, z = 0;
  for (let i = 0; i < SAMPLES; i++) {
    const residual = other[i] - offset - slope * samples[4 * i];
    if (Number.isNaN(residual)) continue;
    x += residual * samples[4 * i + 1];
    y += residual * samples[4 * i + 2];
    z += residual * samples[4 * i + 3];
  }
  const scale = slope / theirSpread;
  return { patch, agreement: shared * scale, seen, pull: [scale * x, scale * y, scale * z] };
}
