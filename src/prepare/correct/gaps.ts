/** The parts of the mask that a scan did not see, and the border that resampling dimmed. */

import type { Frame } from "./frame.ts";
import { quantiles } from "./robust.ts";
import type { Template } from "./template.ts";

/** The share of the mask from which zeros are a missing part of the image, and not dark noise. */
const EMPTY_SHARE = 0.001;
/**
 * A layer of voxels is dimmed if it has less than this share of the next one's brightness. A strong
 * bias field takes about half as much from one thick slice to the next.
 */
const DIMMED = 0.95;
/** In layers. Thick slices that were resampled to fine voxels fade over several. */
const WIDEST_BORDER = 6;
/** A gap runs on unseen outside the mask, so its border runs on along the surface, by this many. */
const SURFACE_REACH = 4;

/** Copies a scan with NaN for its zeros, which resampling leaves beyond the field of view. */
export function withoutZeros(scan: Float32Array, into: Float32Array): Float32Array {
  const [bright] = quantiles(scan.length, (i) => Math.abs(scan[i]) || NaN, [0.9]);
  for (let i = 0; i < scan.length; i++) into[i] = Math.abs(scan[i]) > 1e-4 * bright ? scan[i] : NaN;
  return into;
}

/**
 * Marks as missing a scan's zeros, if it is zero where the others show tissue, and then the dimmed
 * border of all its gaps. Returns the share of the mask that was tissue and is lost to those zeros.
 */
export function dropEmptyParts(
  frame: Frame,
  { mean, level }: Template,
  scan: Float32Array,
  scratch: Float32Array,
  keepZeros: boolean,
): number {
  const measured = keepZeros ? scan : withoutZeros(scan, scratch);
  let lost = 0;
  for (let i = 0; i < scan.length; i++) {
    if (Number.isNaN(mean[i])) measured[i] = scan[i];
    if (Number.isNaN(measured[i]) && !Number.isNaN(scan[i]) && mean[i] > level[i] / 2) lost++;
  }
  const empty = lost >= EMPTY_SHARE * scan.length;
  if (empty) scan.set(measured);
  dropBorder(frame, mean, scan, scratch);
  return empty ? lost / scan.length : 0;
}

/** Interpolation mixes padding into the voxels beside it, which would pass for a fading sheet. */
function dropBorder(
  frame: Frame,
  mean: Float32Array,
  scan: Float32Array,
  layers: Float32Array,
): void {
  for (let i = 0; i < scan.length; i++) {
    layers[i] = Number.isNaN(mean[i]) ? NaN : Number.isNaN(scan[i]) ? 0 : Infinity;
  }
  if (!layers.includes(0)) return;
  /** Numbers the next layer from the gaps, and returns its brightness over the template's. */
  const addLayer = (layer: number): number => {
    const volume = frame.spread(layers);
    const [x, y, z] = frame.strides;
    const touches = (cell: number, by: number): boolean =>
      volume[cell - by] < layer || volume[cell + by] < layer;
    let [own, usual] = [0, 0];
    frame.cells.forEach((cell, i) => {
      if (layers[i] !== Infinity) return;
      if (!touches(cell, x) && !touches(cell, y) && !touches(cell, z)) return;
      layers[i] = layer;
      own += scan[i];
      usual += mean[i];
    });
    return own / usual;
  };
  let [width, brightness] = [0, addLayer(1)];
  while (width < WIDEST_BORDER) {
    const behind = addLayer(width + 2);
    if (!(brightness < DIMMED * behind)) break;
    [width, brightness] = [width + 1, behind];
  }
  if (width === 0) return;
  for (let layer = width + 2; layer <= width + SURFACE_REACH; layer++) addLayer(layer);
  const volume = frame.spread(layers);
  const isShallow = (cell: number): boolean => {
    for (let k = 1; k <= width; k++) {
      if (frame.strides.some((by) => Number.isNaN(volume[cell - k * by] + volume[cell + k * by]))) {
        return true;
      }
    }
    return false;
  };
  frame.cells.forEach((cell, i) => {
    if (layers[i] <= width || (Number.isFinite(layers[i]) && isShallow(cell))) scan[i] = NaN;
  });
}
