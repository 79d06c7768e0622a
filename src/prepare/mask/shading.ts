/** Brings a head to a scale on which air is 0 and the brain is about 1 everywhere. */
import { type Grid, type Triple, triple, voxelCount } from "../../math/grid.ts";
import { edgeVoxels, indicesOf } from "../../math/morphology.ts";
import { median, quantile } from "../../math/order.ts";
import { smooth } from "../../math/smooth.ts";
import { mode, pick, sampleIndices } from "../import/intensities.ts";
import { type CoarseGrid, STEP } from "./coarse.ts";
import type { Shapes } from "./shapes.ts";

/** Shading is measured in blocks whose side is 2 to this power, in coarse voxels. */
const BLOCK_BITS = 2;
/** In millimetres. Coils' shading is smoother than this, and anatomy is not. */
const SHADING_WIDTH = 18;
/** The weight by which the level returns to 1, far from any tissue. */
const FAINT = 1e-3;
const SAMPLE = 20_000;

/** The volume on the coarse grid, with air at 0 and its bulkiest tissue at 1. Null without one. */
export function rescale(
  volume: Float32Array,
  grid: Grid,
  coarse: CoarseGrid,
  shapes: Shapes,
): Float32Array | null {
  const image = coarse.shrink(volume, misleadingFill(volume, grid.shape));
  const sample = pick(image, sampleIndices(image.length, SAMPLE));
  const [darkest, bright] = [quantile(sample, 0.02), quantile(sample, 0.98)];
  const bulk = shapes.erode(shapes.between(image, darkest + (bright - darkest) / 6, Infinity), 6);
  const tissue = median(sampleOf(image, bulk));
  // Noise lifts the air of a magnitude image above its darkest voxels.
  const air = median(sample.filter((value) => value < darkest + (tissue - darkest) / 4));
  if (!(tissue > air)) return null;
  for (let i = 0; i < image.length; i++) image[i] = (image[i] - air) / (tissue - air);
  return image;
}

/** Some of the image's values within a mask. */
export function sampleOf(image: Float32Array, mask: Uint8Array): Float64Array {
  const voxels = indicesOf(mask);
  return pick(image, sampleIndices(voxels.length, SAMPLE).map((index) => voxels[index]));
}

/** A constant background that is brighter than air, as z-scoring can leave it, or else NaN. */
function misleadingFill(volume: Float32Array, shape: Triple): number {
  const sample = pick(volume, sampleIndices(volume.length, SAMPLE));
  const fill = mode(pick(volume, edgeVoxels(shape)));
  const rest = sample.filter((value) => value !== fill);
  const [dark, bright] = [quantile(rest, 0.02), quantile(rest, 0.98)];
  return rest.length < 0.98 * sample.length && fill > dark + (bright - dark) / 10 ? fill : NaN;
}

/** Divides the image by the level of the `tissue` nearby. */
export function flatten(image: Float32Array, tissue: Uint8Array, shape: Triple): Float32Array {
  const [nx, ny, nz] = shape;
  const blocks = triple((axis) => (shape[axis] >> BLOCK_BITS) + 1);
  const rowOf = (line: number): number =>
    blocks[0] * ((line % ny >> BLOCK_BITS) + blocks[1] * (Math.floor(line / ny) >> BLOCK_BITS));
  const [sums, counts] = [0, 1].map(() => new Float32Array(voxelCount(blocks)));
  for (let line = 0, voxel = 0; line < ny * nz; line++) {
    for (let x = 0, row = rowOf(line); x < nx; x++, voxel++) {
      if (!tissue[voxel]) continue;
      sums[row + (x >> BLOCK_BITS)] += image[voxel];
      counts[row + (x >> BLOCK_BITS)]++;
    }
  }
  const sigma = triple(() => SHADING_WIDTH / (STEP << BLOCK_BITS));
  smooth(sums, blocks, sigma);
  smooth(counts, blocks, sigma);
  const gains = counts.map((count, block) => (count + FAINT) / (sums[block] + FAINT));
  const flat = new Float32Array(image.length);
  for (let line = 0, voxel = 0; line < ny * nz; line++) {
    for (let x = 0, row = rowOf(line); x < nx; x++, voxel++) {
      flat[voxel] = image[voxel] * gains[row + (x >> BLOCK_BITS)];
    }
  }
  return flat;
}
