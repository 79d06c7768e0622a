/** How well a new lesion of a stated size would show. */
import { type Triple, triple, voxelCount } from "../../math/grid.ts";
import { smooth } from "../../math/smooth.ts";
import { shapeFactor } from "./shape.ts";
import type { Visits } from "./visits.ts";

/** The lesion's diameter, in true millimetres. */
const DIAMETER = 5;
/** Points along each side of a voxel, at which the lesion is sampled. */
const POINTS = 5;

/** A ball's share of each voxel. It lies a quarter of a voxel off centre, as is typical. */
function ball(shape: Triple, spacing: Triple, radius: number): Float32Array {
  const [xs, ys, zs] = shape.map((length, axis) =>
    Array.from({ length: length * POINTS }, (_, k) => {
      const offset = (k + 0.5) / POINTS - length / 2 - 0.25;
      return length > 1 ? (offset * spacing[axis]) ** 2 : 0;
    })
  );
  const volume = new Float32Array(voxelCount(shape));
  const cell = (k: number): number => Math.floor(k / POINTS);
  zs.forEach((z, l) =>
    ys.forEach((y, j) =>
      xs.forEach((x, i) => {
        if (x + y + z > radius * radius) return;
        volume[cell(i) + shape[0] * (cell(j) + shape[1] * cell(l))] += 1 / POINTS ** 3;
      })
    )
  );
  return volume;
}

/** For each width, what a lesion of unit contrast in the last visit alone adds to the best contrast. */
export function lesionResponses({ frame, list }: Visits, widths: readonly number[]): number[] {
  const { spacing, unit } = frame;
  const radius = DIAMETER / 2 / unit;
  const shape = triple((a) =>
    frame.strides[a] > 0 ? 2 * Math.ceil((radius + 4) / spacing[a]) + 1 : 1
  );
  const smoothed = widths.map((width) => {
    const volume = ball(shape, spacing, radius);
    smooth(volume, shape, triple((axis) => width / spacing[axis]));
    return volume;
  });
  const centre = voxelCount(shape) >> 1;
  const strides = triple((a) => shape[a] > 1 ? [1, shape[0], shape[0] * shape[1]][a] : 0);
  const shaped = shapeFactor({ strides, spacing }, (step) => smoothed.at(-1)![centre + step]);
  const { weight } = list.at(-1)!;
  const factor = shaped * Math.sqrt(weight * (1 - weight / list.length));
  return smoothed.map((volume) => factor * volume[centre]);
}
