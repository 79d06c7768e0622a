/** Finds the intensity of no signal in scans where it is no longer 0, as after z-scoring. */
import { median, quantile } from "../../math/order.ts";
import { centreAndSpread, correlation, mode, pick, sampleIndices } from "./intensities.ts";
import type { Scaling } from "./normalise.ts";

/** The darkest share of a brain, which is taken for fluid with no signal. */
const DARKEST = 0.002;
/** The share that stands for fluid when two scans are compared. It is wider, to quieten noise. */
const DARK = 0.02;
/** Visits of one head correlate better than this, and images of noise and effects do not. */
const SAME_HEAD = 0.5;
/** The darker part of air spans less than this share of the way from fluid to tissue. Noise spans a third. */
const FLAT = 0.15;

/** A scan at the voxels that normalisation looks at, and its intensity of no signal. */
export interface Probed {
  readonly values: Float64Array;
  readonly zero: number;
  /** Whether the zero is only that of the darkest fluid, since no air is in view. */
  readonly guessed: boolean;
}

/** A head lies in air or in padding, and a signed map goes on around the mask. `span` is from fluid to tissue. */
function goesOn(around: Float64Array, span: number): boolean {
  const fill = mode(around);
  const isPadded = around.filter((x) => x === fill || Number.isNaN(x)).length > around.length / 4;
  return !isPadded && quantile(around, 0.25) - quantile(around, 0.05) > FLAT * span;
}

/** `region` flags the tissue, and `probes` are voxels of it. */
export function probe(volume: Float32Array, probes: Uint32Array, region: Uint8Array): Probed {
  const values = pick(volume, probes);
  const [darkest, dark, middle] = [DARKEST, DARK, 0.5].map((share) => quantile(values, share));
  const around = pick(volume, sampleIndices(volume.length).filter((voxel) => !region[voxel]));
  const air = quantile(around, 0.1);
  // A magnitude is never negative, but for the ripples that interpolation leaves.
  const isSigned = Math.min(dark, air || 0) < -Math.abs(middle) / 10;
  if (!isSigned || goesOn(around, middle - darkest)) return { values, zero: 0, guessed: false };
  // The zeros around a brain that was stripped, and then z-scored, lie amid its intensities.
  const guessed = !(air < dark);
  return { values, zero: guessed ? darkest : air, guessed };
}

/**
 * Brings a scan to the zero and the scale of a reference. It is null if both have their zero at 0,
 * or if they do not show the same head.
 */
export function matchZeros(scan: Probed, reference: Probed): Scaling | null {
  if (scan.zero === 0 && reference.zero === 0) return null;
  const shared = (_: number, i: number): boolean =>
    !Number.isNaN(scan.values[i] + reference.values[i]);
  const [x, y] = [scan.values.filter(shared), reference.values.filter(shared)];
  if (!(correlation(x, y) > SAME_HEAD)) return null;
  const [from, to] = scan.guessed || reference.guessed
    ? sharedFluid(x, y)
    : [scan.zero, reference.zero];
  const gain = median(x.map((value, i) => (y[i] - to) / (value - from)));
  return gain > 0 && gain < Infinity ? { offset: to - gain * from, gain } : null;
}

/** Each scan's intensity in the voxels that are darkest in both. */
function sharedFluid(x: Float64Array, y: Float64Array): [number, number] {
  const [ofX, ofY] = [x, y].map((values) => centreAndSpread(values).spread);
  const together = x.map((value, i) => value / ofX + y[i] / ofY);
  const limit = quantile(together, DARK);
  const inFluid = (values: Float64Array): number =>
    median(values.filter((_, i) => together[i] <= limit));
  return [inFluid(x), inFluid(y)];
}
