/** Blurring and interpolation of volumes in which NaN stands for what was not measured. */
import { type Affine, compose, IDENTITY, invert } from "./affine.ts";
import { type Grid, type Triple, voxelCount } from "./grid.ts";

interface Volume {
  readonly grid: Grid;
  readonly values: Float32Array;
}

export type Interpolation = "nearest" | "linear" | "cubic";

/**
 * Blurs in place by a kernel of exactly this variance along each axis, in voxels squared. NaN stays,
 * and neither it nor what lies beyond a face darkens its neighbours.
 */
export function blur({ grid: { shape }, values }: Volume, variances: Triple): void {
  for (let axis = 0, stride = 1; axis < 3; stride *= shape[axis++]) {
    if (!(variances[axis] > 1e-3) || shape[axis] === 1) continue;
    // Three taps stay bell-shaped up to a variance of a third, so a wider blur is several of them.
    const passes = Math.ceil(3 * variances[axis]);
    for (let pass = 0; pass < passes; pass++) {
      diffuse(values, shape[axis], stride, variances[axis] / passes / 2);
    }
  }
}

/** Neighbours along an axis exchange a share of their difference. */
function diffuse(values: Float32Array, length: number, stride: number, share: number): void {
  const inflow = new Float64Array(stride);
  for (let block = 0; block < values.length; block += length * stride) {
    const last = block + (length - 1) * stride;
    for (let i = block, lane = 0; i < last; i++) {
      const difference = values[i + stride] - values[i];
      const flow = Number.isNaN(difference) ? 0 : share * difference;
      values[i] += flow - inflow[lane];
      inflow[lane] = flow;
      if (++lane === stride) lane = 0;
    }
    for (let lane = 0; lane < stride; lane++) {
      values[last + lane] -= inflow[lane];
      inflow[lane] = 0;
    }
  }
}

/**
 * A volume's values at the voxels of another grid, whose points `transform` takes to the volume's
 * world. They are NaN out of view, and where the nearest voxel is NaN.
 */
export function resample(
  source: Volume,
  target: Grid,
  interpolation: Interpolation,
  transform: Affine = IDENTITY,
): Float32Array {
  const result = new Float32Array(voxelCount(target.shape));
  for (const _ of resampleSlices(source, target, interpolation, transform, result));
  return result;
}

/** {@link resample} into a given volume, which yields after each slice. */
export function* resampleSlices(
  { grid, values }: Volume,
  target: Grid,
  interpolation: Interpolation,
  transform: Affine,
  into: Float32Array,
): Generator<void, void> {
  const toSource = compose(invert(grid.affine), transform, target.affine);
  for (let k = 0; k < target.shape[2]; k++) {
    resampleSlice(values, grid.shape, toSource, interpolation, target.shape, k, into);
    yield;
  }
}

function resampleSlice(
  values: Float32Array,
  shape: Triple,
  [[xi, xj, xk, x0], [yi, yj, yk, y0], [zi, zj, zk, z0]]: Affine,
  interpolation: Interpolation,
  [width, height]: Triple,
  k: number,
  into: Float32Array,
): void {
  const [nx, ny, nz] = shape;
  const [smooth, cubic] = [interpolation !== "nearest", interpolation === "cubic"];
  for (let j = 0, voxel = k * width * height; j < height; j++) {
    for (let i = 0; i < width; i++, voxel++) {
      const x = xi * i + xj * j + xk * k + x0;
      const y = yi * i + yj * j + yk * k + y0;
      const z = zi * i + zj * j + zk * k + z0;
      const a = Math.floor(x + 0.5), b = Math.floor(y + 0.5), c = Math.floor(z + 0.5);
      const inView = a >= 0 && a < nx && b >= 0 && b < ny && c >= 0 && c < nz;
      let value = inView ? values[a + nx * (b + ny * c)] : NaN;
      if (smooth && !Number.isNaN(value)) {
        value = cubic ? cubicAt(values, nx, ny, nz, x, y, z) : NaN;
        if (Number.isNaN(value)) value = linearAt(values, nx, ny, nz, x, y, z);
      }
      into[voxel] = value;
    }
  }
}

/** Between those of the eight voxels around a point that have a value. */
function linearAt(
  values: Float32Array,
  nx: number,
  ny: number,
  nz: number,
  x: number,
  y: number,
  z: number,
): number {
  const i = Math.floor(x), j = Math.floor(y), k = Math.floor(z);
  let sum = 0, total = 0;
  for (let c = Math.max(k, 0); c <= k + 1 && c < nz; c++) {
    for (let b = Math.max(j, 0); b <= j + 1 && b < ny; b++) {
      const across = (1 - Math.abs(z - c)) * (1 - Math.abs(y - b));
      for (let a = Math.max(i, 0); a <= i + 1 && a < nx; a++) {
        const value = values[a + nx * (b + ny * c)];
        if (Number.isNaN(value)) continue;
        const weight = across * (1 - Math.abs(x - a));
        sum += weight * value;
        total += weight;
      }
    }
  }
  return sum / total;
}

/** Catmull and Rom's spline, a share `t` of the way from `b` to `c`. */
function spline(a: number, b: number, c: number, d: number, t: number): number {
  return b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2;
}

/** The faces' voxels are repeated beyond them. */
function cubicAt(
  values: Float32Array,
  nx: number,
  ny: number,
  nz: number,
  x: number,
  y: number,
  z: number,
): number {
  const i = Math.floor(x), j = Math.floor(y), k = Math.floor(z);
  const t = x - i, s = 1 - t;
  const w0 = -t * s * s / 2, w3 = -s * t * t / 2;
  const w1 = s - 2 * w0 + w3, w2 = t - 2 * w3 + w0;
  const i0 = Math.max(i - 1, 0), i1 = Math.max(i, 0);
  const i2 = Math.min(i + 1, nx - 1), i3 = Math.min(i + 2, nx - 1);
  let p0 = 0, p1 = 0, p2 = 0, p3 = 0;
  for (let c = k - 1; c <= k + 2; c++) {
    const plane = ny * Math.min(Math.max(c, 0), nz - 1);
    let r0 = 0, r1 = 0, r2 = 0, r3 = 0;
    for (let b = j - 1; b <= j + 2; b++) {
      const row = nx * (plane + Math.min(Math.max(b, 0), ny - 1));
      r0 = r1, r1 = r2, r2 = r3;
      r3 = w0 * values[row + i0] + w1 * values[row + i1] + w2 * values[row + i2] +
        w3 * values[row + i3];
    }
    p0 = p1, p1 = p2, p2 = p3;
    p3 = spline(r0, r1, r2, r3, y - j);
  }
  return spline(p0, p1, p2, p3, z - k);
}
