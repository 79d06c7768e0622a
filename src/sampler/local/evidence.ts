/** Reduces the scans to what they say of the effect at each voxel. The sampler reads nothing else. */
import { InputError } from "../../errors.ts";
import { type Triple, triple, voxelCount } from "../../math/grid.ts";
import { median } from "../../math/order.ts";
import { smooth } from "../../math/smooth.ts";
import type { Regression } from "../../model/design.ts";
import { priorScale } from "../../model/knots.ts";
import { centre } from "../../model/survey.ts";
import type { Pause } from "../../pause.ts";

/** The width, in millimetres, at which errors are measured: about that of the smallest lesion. */
const WIDTH = 1.3;
const SAMPLE = 100_000;

/** The mask's box. */
export interface Geometry {
  readonly shape: Triple;
  /** The voxel's sides, in millimetres of a human head. */
  readonly spacing: Triple;
  /** Each mask voxel's flat index in the box. */
  readonly cells: Uint32Array;
}

/** Masked vectors, in the user's units. */
export interface Evidence {
  /** The least-squares slope less d(v), and its precision if errors are independent. Both are 0 where none is. */
  readonly estimate: Float32Array;
  readonly precision: Float32Array;
  /** σ·s(v), the prior's standard deviation. */
  readonly scale: Float32Array;
  /** The standard deviation of one scan's error, where w is 1. */
  readonly noiseSd: number;
}

/** Smooths masked vectors to the width of a small lesion, over the sd that this leaves white noise. */
export function pool({ shape, spacing, cells }: Geometry, ...vectors: Float32Array[]): void {
  const sigma = triple((axis) => WIDTH / spacing[axis]);
  const impulseShape = triple((axis) => shape[axis] > 1 ? 2 * Math.ceil(3 * sigma[axis]) + 3 : 1);
  const impulse = new Float32Array(voxelCount(impulseShape));
  impulse[impulse.length >> 1] = 1;
  smooth(impulse, impulseShape, sigma);
  const gain = Math.sqrt(impulse.reduce((sum, weight) => sum + weight * weight, 0));
  const volume = new Float32Array(voxelCount(shape));
  for (const values of vectors) {
    volume.fill(0);
    for (let i = 0; i < cells.length; i++) volume[cells[i]] = values[i];
    smooth(volume, shape, sigma);
    for (let i = 0; i < cells.length; i++) values[i] = volume[cells[i]] / gain;
  }
}

/** Each voxel's slope over the scans that have it, and its predictor's sum of squares there. */
async function regress(
  data: Regression,
  times: readonly number[],
  pause: Pause,
): Promise<{ slope: Float32Array; squares: Float32Array }> {
  const [scan, count, meanTime, mean, squares, slope] = Array.from(
    { length: 6 },
    () => new Float32Array(data.space.voxels.length),
  );
  for (const [row, time] of times.entries()) {
    await pause();
    await data.read(row, scan);
    for (let i = 0; i < scan.length; i++) {
      if (Number.isNaN(scan[i])) continue;
      const ahead = time - meanTime[i], rise = scan[i] - mean[i], share = 1 / ++count[i];
      meanTime[i] += share * ahead;
      mean[i] += share * rise;
      squares[i] += (1 - share) * ahead * ahead;
      slope[i] += (1 - share) * ahead * rise;
    }
  }
  for (let i = 0; i < slope.length; i++) slope[i] = squares[i] > 0 ? slope[i] / squares[i] : 0;
  return { slope, squares };
}

/**
 * Real errors are correlated, and the prior has no power where they have least. They are therefore
 * taken as independent, with the variance that gives the right error at the size of a lesion.
 * Where anatomy makes a lesion unlikely, an artefact is likely, so s(v) also divides the error.
 */
export async function gatherEvidence(
  data: Regression,
  predictor: readonly number[],
  geometry: Geometry,
  q: number,
  pause: Pause,
): Promise<Evidence> {
  const times = centre(predictor);
  const { slope: estimate, squares: precision } = await regress(data, times, pause);
  const { tissue, readDiffuse, readShare } = data.lesionPrior!;
  const scale = new Float32Array(estimate.length);
  await readDiffuse(scale);
  for (let i = 0; i < scale.length; i++) if (precision[i] > 0) estimate[i] -= scale[i];
  scale.fill(1);
  await data.readNoiseScale?.(scale);
  for (let i = 0; i < scale.length; i++) {
    precision[i] /= scale[i] * scale[i];
    scale[i] = estimate[i] * Math.sqrt(precision[i]);
  }
  const stride = Math.ceil(scale.length / SAMPLE);
  pool(geometry, scale);
  const sizes = Float32Array.from(
    { length: Math.ceil(scale.length / stride) },
    (_, k) => precision[k * stride] > 0 ? Math.abs(scale[k * stride]) : NaN,
  );
  const measured = 1.4826 * median(sizes);
  if (Number.isNaN(measured)) {
    throw new InputError("Cannot fit these scans: no voxel of the mask is seen at two times.");
  }
  await readShare(scale);
  // Simulations without noise would have a posterior of no width.
  const noiseSd = Math.max(measured, 1e-3 * tissue);
  const sigma = priorScale(q) * tissue / (Math.max(...times) - Math.min(...times));
  for (let i = 0; i < scale.length; i++) {
    precision[i] *= (scale[i] / noiseSd) ** 2;
    scale[i] *= sigma;
  }
  return { estimate, precision, scale, noiseSd };
}
