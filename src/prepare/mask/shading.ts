/** Brings a head to a scale on which air is 0 and the brain is about 1 everywhere. */
import { type Grid, type Triple, triple, voxelCount } from "../../math/grid.ts";
import { edgeVoxels } from "../../math/morphology.ts";
import { median, quantile } from "../../math/order.ts";
import { smooth } from "../../math/smooth.ts";
import { mode, pick, sampleIndices } from "../import/intensities.ts";
import { type CoarseGrid, STEP } from "./coarse.ts";
import type { Shapes } from "./shapes.ts";

/** The coarse voxels along a side of the blocks in which shading is measured. */
const BLOCK = 4;
/** In millimetres. Coils' shading is smoother than this, and anatomy is not. */
const SHADING_WIDTH = 18;

/** The volume on the coarse grid, with air at 0 and its bulkiest tissue at 1. Null without one. */
export function rescale(
  volume: Float32Array,
  grid: Grid,
  coarse: CoarseGrid,
  shapes: Shapes,
): Float32Array | null {
  const image = coarse.shrink(withoutFill(volume, grid.shape));
  const sample = pick(image, sampleIndices(image.length));
  const [air, bright] = [quantile(sample, 0.02), quantile(sample, 0.98)];
  const bulk = shapes.erode(shapes.where((i) => image[i] > air + (bright - air) / 6), 6);
  const level = median(image.filter((_, i) => bulk[i] === 1)) - air;
  if (!(level > 0)) return null;
  for (let i = 0; i < image.length; i++) image[i] = (image[i] - air) / level;
  return image;
}

/** A constant background that is not the darkest value, as z-scoring can leave, is no tissue. */
function withoutFill(volume: Float32Array, shape: Triple): Float32Array {
  const sample = pick(volume, sampleIndices(volume.length));
  const fill = mode(pick(volume, edgeVoxels(shape)));
  const rest = sample.filter((value) => value !== fill);
  const [dark, bright] = [quantile(rest, 0.02), quantile(rest, 0.98)];
  const misleads = rest.length < 0.98 * sample.length && fill > dark + (bright - dark) / 10;
  return misleads ? volume.map((value) => value === fill ? NaN : value) : volume;
}

/** Divides the image by the level of the `tissue` nearby. */
export function flatten(image: Float32Array, tissue: Uint8Array, shape: Triple): Float32Array {
  const [nx, ny, nz] = shape;
  const blocks = triple((axis) => Math.ceil(shape[axis] / BLOCK));
  const [sums, counts] = [0, 1].map(() => new Float32Array(voxelCount(blocks)));
  const visit = (action: (voxel: number, block: number) => void): void => {
    for (let z = 0, voxel = 0; z < nz; z++) {
      for (let y = 0; y < ny; y++) {
        const row = blocks[0] * (Math.floor(y / BLOCK) + blocks[1] * Math.floor(z / BLOCK));
        for (let x = 0; x < nx; x++) action(voxel++, row + Math.floor(x / BLOCK));
      }
    }
  };
  visit((voxel, block) => {
    if (!tissue[voxel]) return;
    sums[block] += image[voxel];
    counts[block]++;
  });
  const sigma = triple(() => SHADING_WIDTH / (BLOCK * STEP));
  smooth(sums, blocks, sigma);
  smooth(counts, blocks, sigma);
  const flat = new Float32Array(image.length);
  // Far from the tissue, the level returns to 1.
  const FAINT = 1e-3;
  visit((voxel, block) => {
    flat[voxel] = image[voxel] * (counts[block] + FAINT) / (sums[block] + FAINT);
  });
  return flat;
}
