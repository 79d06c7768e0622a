/** Tells from a few of a study's scans whether they are of one head. */
import { align, realign } from "../formats/alignment.ts";
import { openImage, readVolumes, type Volume } from "../formats/image.ts";
import type { ImageSource } from "../formats/image_file.ts";
import { coordinates, type Triple, triple, voxelCount, voxelSpacing } from "../math/grid.ts";
import { edgeVoxels, indicesOf } from "../math/morphology.ts";
import { median, quantile } from "../math/order.ts";
import { smooth } from "../math/smooth.ts";

/**
 * `one`: the same anatomy, detail for detail. `apart`: on other grids or in other places, as no
 * study of many people is, since it compares them voxel by voxel. `several`: in one place, with
 * other details. `shapeless`: no object against a background.
 */
export type Likeness = "one" | "apart" | "several" | "shapeless";

const COMPARED = 3;
/** Scans are binned to about this size, which keeps the folds and averages the noise away. */
const BIN_MM = 3;
/** Fine detail correlates by 0.65 or more between visits, and by about 0.4 between aligned people. */
const SAME_DETAIL = 0.6;
/** Heads in a common space have centres closer than this many bins. */
const SAME_PLACE = 2;
/** A head fills more of its image than this, and a simulated effect seldom does. */
const LEAST_SHARE = 0.08;

interface Sketch {
  readonly shape: Triple;
  readonly centre: Triple;
  /** What is left after smoothing is taken away, and NaN outside the object and at its rim. */
  readonly detail: Float32Array;
}

export async function likenessOf(
  scans: readonly ImageSource[],
  trustGrid: boolean,
): Promise<Likeness> {
  const first = await read(scans[0]);
  const reference = sketch(first);
  if (!reference) return "shapeless";
  const count = Math.min(COMPARED, scans.length - 1);
  const verdicts: Likeness[] = [];
  for (let k = 1; k <= count; k++) {
    const scan = await read(scans[Math.round(k * (scans.length - 1) / count)]);
    const values = onGridOf(first, scan, trustGrid);
    if (!values) return "apart";
    const other = sketch({ grid: first.grid, values });
    if (!other) return "shapeless";
    const distance = Math.hypot(...triple((axis) => other.centre[axis] - reference.centre[axis]));
    const same = correlation(reference, other) >= SAME_DETAIL;
    verdicts.push(same ? "one" : distance > SAME_PLACE ? "apart" : "several");
  }
  const share = (kind: Likeness): number => verdicts.filter((own) => own === kind).length / count;
  return share("one") > 0.5 ? "one" : share("several") > 0.5 ? "several" : "apart";
}

async function read({ path, volume }: ImageSource): Promise<Volume> {
  const image = await openImage(path);
  let at = 0;
  for await (const values of readVolumes(image)) {
    if (at++ === (volume ?? 0)) return { grid: image.grid, values };
  }
  throw new RangeError(`${path} has no volume ${volume}.`);
}

function onGridOf({ grid }: Volume, other: Volume, trustGrid: boolean): Float32Array | null {
  try {
    const alignment = align(
      { path: "", grid: other.grid },
      { path: "", grid },
      trustGrid,
      () => {},
    );
    if (!alignment) return other.values;
    const values = new Float32Array(voxelCount(grid.shape));
    realign(alignment, other.values, grid.shape, values);
    return values;
  } catch {
    return null;
  }
}

function bin({ grid, values }: Volume): { shape: Triple; values: Float32Array } {
  const spacing = voxelSpacing(grid);
  const step = triple((axis) =>
    Math.max(1, Math.min(Math.round(BIN_MM / spacing[axis]), Math.floor(grid.shape[axis] / 24)))
  );
  const shape = triple((axis) => Math.floor(grid.shape[axis] / step[axis]));
  const sums = new Float32Array(voxelCount(shape));
  for (let z = 0; z < shape[2] * step[2]; z++) {
    for (let y = 0; y < shape[1] * step[1]; y++) {
      const from = grid.shape[0] * (y + grid.shape[1] * z);
      const to = shape[0] * (Math.floor(y / step[1]) + shape[1] * Math.floor(z / step[2]));
      for (let x = 0; x < shape[0] * step[0]; x++) {
        if (Number.isFinite(values[from + x])) {
          sums[to + Math.floor(x / step[0])] += values[from + x];
        }
      }
    }
  }
  return { shape, values: sums };
}

/** Null unless an object stands out from the background at the edges. */
function sketch(volume: Volume): Sketch | null {
  const { shape, values } = bin(volume);
  const edges = edgeVoxels(shape).map((voxel) => values[voxel]);
  if (edges.length < 8) return null;
  const air = median(edges);
  const noise = 1.4826 * median(edges.map((value) => Math.abs(value - air)));
  const offsets = values.map((value) => Math.abs(value - air));
  const brightest = quantile(offsets, 0.98);
  if (!(brightest > 10 * noise)) return null;
  // Where the background is flat, all else is the object, even if it was z-scored around that level.
  const inside = offsets.map((offset) => Number(offset > (noise === 0 ? 0 : brightest / 5)));
  const sums = [0, 0, 0, 0];
  inside.forEach((flag, voxel) => {
    if (flag) [...coordinates(voxel, shape), 1].forEach((part, i) => sums[i] += part);
  });
  if (sums[3] < LEAST_SHARE * values.length) return null;
  const blurred = values.slice();
  smooth(blurred, shape, [1, 1, 1]);
  smooth(inside, shape, [1, 1, 1]);
  return {
    shape,
    centre: triple((axis) => sums[axis] / sums[3]),
    detail: values.map((value, v) => inside[v] > 0.9 ? value - blurred[v] : NaN),
  };
}

/** The highest over small shifts, since visits are seldom in quite the same place. */
function correlation({ shape: [nx, ny], detail }: Sketch, { detail: other }: Sketch): number {
  const inside = indicesOf(Uint8Array.from(detail, (value) => Number(!Number.isNaN(value))));
  const width = 2 * SAME_PLACE + 1;
  let best = -1;
  for (let move = 0; move < width ** 3; move++) {
    const [x, y, z] = coordinates(move, [width, width, width]).map((step) => step - SAME_PLACE);
    let [ab, aa, bb, count] = [0, 0, 0, 0];
    for (const v of inside) {
      const b = other[v + x + nx * (y + ny * z)] ?? NaN;
      if (Number.isNaN(b)) continue;
      ab += detail[v] * b, aa += detail[v] ** 2, bb += b * b, count++;
    }
    if (count > inside.length / 2) best = Math.max(best, ab / Math.sqrt(aa * bb) || 0);
  }
  return best;
}
