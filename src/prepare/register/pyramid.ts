/** A scan at the few resolutions at which it is matched, and where its object lies. */
import type { Volume } from "../../formats/image.ts";
import { affineOf, compose, mapPoint } from "../../math/affine.ts";
import { coordinates, type Triple, triple, voxelCount, voxelSpacing } from "../../math/grid.ts";
import { sortedQuantile } from "../../math/order.ts";
import { blur } from "../../math/resample.ts";

/** The standard deviation of a level's blur, as a share of the distance between its samples. */
const BLUR = 0.55;

/** What stands out from the air. */
export interface Outline {
  /** Intensities over this are the object's. */
  readonly threshold: number;
  /** From the darkest to the brightest, leaving out the extremes. */
  readonly range: number;
  /** Three quarters of the object are darker than this. */
  readonly ceiling: number;
  /** The share of the field of view that the object fills. */
  readonly fill: number;
  /** Some thousands of points that fill it evenly, in millimetres. */
  readonly points: readonly Triple[];
  readonly centre: Triple;
  /** The root mean square distance from the centre: about 70 mm for a head. */
  readonly radius: number;
}

/** Keeps nothing of the volume that it is made from. */
export class Pyramid {
  /** The scan in voxels of about the finest level's size. */
  readonly base: Volume;
  readonly #levels = new Map<string, Volume>();
  #outline?: Outline;

  constructor(scan: Volume, finest: number) {
    this.base = bin(scan, finest, true);
  }

  get outline(): Outline {
    return this.#outline ??= outlineOf(this.base);
  }

  /**
   * The scan blurred for samples `step` millimetres apart. From afar, zeros are air and give the
   * head its outline, and bright fat and fluid are dimmed, so that all contrasts look much alike.
   * From `close`, zeros are where skull-stripping or padding left no measurement.
   */
  level(step: number, close: boolean): Volume {
    const key = `${step} ${close}`;
    if (!this.#levels.has(key)) {
      const level = bin(this.base, step, close, close ? Infinity : this.outline.ceiling);
      const { grid, values } = level;
      if (close) { for (let i = 0; i < values.length; i++) if (values[i] === 0) values[i] = NaN; }
      const spacing = voxelSpacing(grid);
      blur(level, triple((axis) => (BLUR * step / spacing[axis]) ** 2 - 1 / 12));
      this.#levels.set(key, level);
    }
    return this.#levels.get(key)!;
  }
}

/**
 * Averages blocks of about `side` millimetres. A block that is mostly NaN is NaN, and if zeros are
 * `apart`, they enter no mean, and a block that is mostly zero is zero. No value counts for more
 * than `most`.
 */
function bin({ grid, values }: Volume, side: number, apart: boolean, most = Infinity): Volume {
  const spacing = voxelSpacing(grid);
  const [nx, ny] = grid.shape;
  const factors = triple((axis) =>
    Math.min(grid.shape[axis], Math.max(1, Math.round(side / spacing[axis])))
  );
  const shape = triple((axis) => Math.floor(grid.shape[axis] / factors[axis]));
  const [fx, fy, fz] = factors, half = fx * fy * fz / 2;
  const binned = new Float32Array(voxelCount(shape));
  for (let k = 0, voxel = 0; k < shape[2]; k++) {
    for (let j = 0; j < shape[1]; j++) {
      for (let i = 0; i < shape[0]; i++, voxel++) {
        let sum = 0, count = 0, zeros = 0;
        for (let z = k * fz; z < (k + 1) * fz; z++) {
          for (let y = j * fy; y < (j + 1) * fy; y++) {
            for (let at = i * fx + nx * (y + ny * z), end = at + fx; at < end; at++) {
              const value = values[at];
              if (value === 0 && apart) zeros++;
              else if (Number.isFinite(value)) sum += value < most ? value : most, count++;
            }
          }
        }
        binned[voxel] = count >= half ? sum / count : count + zeros >= half ? 0 : NaN;
      }
    }
  }
  const blocks = affineOf((i, j) => j === 3 ? (factors[i] - 1) / 2 : i === j ? factors[i] : 0);
  return { grid: { ...grid, shape, affine: compose(grid.affine, blocks) }, values: binned };
}

/** The outline of a scan. It has no points if the scan is blank. */
export function outlineOf(scan: Volume): Outline {
  const volume = voxelSpacing(scan.grid).reduce((a, b) => a * b, scan.values.length);
  const { grid, values } = bin(scan, Math.cbrt(volume / 60_000), false);
  const sorted = values.filter(Number.isFinite).sort();
  const [dark, bright] = [0.02, 0.98].map((share) => sortedQuantile(sorted, share));
  const threshold = dark + 0.15 * (bright - dark);
  const points: Triple[] = [];
  values.forEach((value, voxel) => {
    if (value > threshold) points.push(mapPoint(grid.affine, coordinates(voxel, grid.shape)));
  });
  const mean = (of: (point: Triple) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const centre = triple((axis) => mean((point) => point[axis]));
  const radius = Math.sqrt(
    mean(([x, y, z]) => (x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2),
  );
  const fill = points.length / sorted.length;
  const ceiling = sortedQuantile(sorted, 1 - fill / 4);
  return { threshold, range: bright - dark, ceiling, fill, points, centre, radius };
}
