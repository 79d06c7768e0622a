/** A seeded head phantom with known change, and with the faults of real longitudinal scans. */

import { InputError } from "../errors.ts";
import { type Grid, type Triple, triple, voxelSpacing } from "../math/grid.ts";
import { Random } from "../math/random.ts";
import { blur } from "../math/resample.ts";
import {
  type Anatomy,
  drawHead,
  forEachLesionVoxel,
  placeLesions,
  WHITE_MATTER,
} from "./phantom_anatomy.ts";
import { cropView, spoilMask, strip, thickenSlices } from "./phantom_faults.ts";
import { applyBiasField, changeProtocol, drawNoise, translate } from "./phantom_scanner.ts";

/** In millimetres, whatever the shape. */
export const FIELD_OF_VIEW: Triple = [182, 218, 182];
/** In the order placed. Smaller grids have less room, so changing lesions come first. */
const LESIONS = ["growing", "fading", "static", "growing", "static", "fading", "growing"] as const;

export interface PhantomOptions {
  /** Default 182×218×182. Other shapes show the same head with other voxels. */
  readonly shape?: Triple;
  /** Default 1. */
  readonly seed?: number;
  /** Default 4, evenly spaced. */
  readonly visits?: number;
  /** From the first visit to the last; default 3. */
  readonly years?: number;
  /** The noise's standard deviation, where white matter is 100; default 4. */
  readonly noise?: number;
  /** How much brighter than white matter a full lesion is; default 45. */
  readonly lesionContrast?: number;
  /** False makes every lesion static. */
  readonly change?: boolean;
  /** How many voxels each visit after the first is moved, in a direction of its own. */
  readonly misregistration?: number;
  /** Each visit's own smooth gain spans about ± this share over the head. 0.3 is strong. */
  readonly biasField?: number;
  /** Visits with stronger contrast and more blur. */
  readonly otherProtocol?: readonly number[];
  /** Whether the mask takes in skull and scalp. */
  readonly scalpInMask?: boolean;
  /** A visit that is zero in the last 30% of the last axis, and half as bright just before. */
  readonly truncatedVisit?: number;
  /** A mask with a rough surface and islands, or with holes inside it. */
  readonly maskFault?: "ragged" | "holed";
  /** In millimetres: each visit is interpolated from slices this thick, at places of its own. */
  readonly sliceThickness?: number;
  /** Each visit shows about this share of the last axis, not quite the same, and is zero beyond. */
  readonly fieldOfView?: number;
  /** Whether each visit is zero outside a brain mask of its own, which lacks a few per cent. */
  readonly stripped?: boolean;
  /** The full width at half maximum of a blur of each finished visit, in millimetres. */
  readonly smoothing?: number;
}

/** Volumes cover the whole grid. */
export interface Phantom {
  readonly grid: Grid;
  readonly mask: Uint8Array;
  /** White matter free of lesions. */
  readonly whiteMatter: Uint8Array;
  /** The true change per year. */
  readonly slope: Float32Array;
  /** In years. */
  readonly times: number[];
  /** Generates a visit as a new volume, the same whenever it is asked for. */
  visit(index: number): Float32Array;
}

/** Builds the anatomy at once, and the visits on demand. */
export function createPhantom(options: PhantomOptions = {}): Phantom {
  const { shape = FIELD_OF_VIEW, seed = 1, visits = 4, years = 3 } = options;
  checkOptions(shape, visits, years);
  const random = Random.seeded(seed).for("phantom");
  const grid = centredGrid(shape);
  const anatomy = drawHead(grid, { scalpInMask: options.scalpInMask }, random.for("head"));
  const slope = addLesions(grid, anatomy, years, options, random.for("lesions"));
  const times = Array.from({ length: visits }, (_, i) => years * i / Math.max(1, visits - 1));
  const visit = (index: number): Float32Array => {
    const time = times[index];
    if (time === undefined) throw new RangeError(`The phantom has no visit ${index}.`);
    const volume = anatomy.intensity.map((value, i) => value + time * slope[i]);
    const own = random.for("visits").for(index);
    scan(volume, shape, index, options, own);
    preprocess(volume, grid, anatomy.mask, options, own);
    return volume;
  };
  const mask = options.maskFault
    ? spoilMask(anatomy.mask, grid, options.maskFault, random.for("mask"))
    : anatomy.mask;
  return { grid, mask, whiteMatter: anatomy.whiteMatter, slope, times, visit };
}

export function checkOptions(shape: Triple, visits: number, years: number): void {
  const whole = shape.every((size) => Number.isInteger(size) && size >= 1 && size <= 512);
  if (!whole || shape.filter((size) => size >= 8).length < 2) {
    throw new InputError(
      `Cannot draw a head on ${shape.join("×")} voxels. ` +
        "Give whole sizes from 1 to 512, two of them at least 8.",
    );
  }
  if (!Number.isInteger(visits) || visits < 1 || !(years > 0)) {
    throw new InputError(
      `Cannot simulate ${visits} visits over ${years} years. ` +
        "Give a whole number of visits and a positive duration.",
    );
  }
}

/** A flat axis is one slice through the centre, as thick as the finest voxel side. */
export function centredGrid(shape: Triple): Grid {
  const sides = triple((axis) => FIELD_OF_VIEW[axis] / shape[axis]);
  const affine = shape.map((size, axis) => {
    const side = size > 1 ? sides[axis] : Math.min(...sides);
    return [...triple((column) => column === axis ? side : 0), side * (1 - size) / 2];
  });
  return { shape, affine: [...affine, [0, 0, 0, 1]], spaceCode: 1 };
}

/** Paints the lesions as they are at the first visit, and returns their change per year. */
export function addLesions(
  grid: Grid,
  { intensity, mask, whiteMatter }: Anatomy,
  years: number,
  { lesionContrast = 0.45 * WHITE_MATTER, change = true }: PhantomOptions,
  random: Random,
  seenAt?: number,
): Float32Array {
  const slope = new Float32Array(intensity.length);
  placeLesions(grid, whiteMatter, LESIONS.length, random, seenAt).forEach((lesion, k) => {
    const course = change ? LESIONS[k] : "static";
    forEachLesionVoxel(grid, lesion, (voxel, share) => {
      if (!mask[voxel]) return;
      const full = lesionContrast * share;
      if (course !== "growing") intensity[voxel] += full;
      if (course !== "static") slope[voxel] += (course === "growing" ? full : -full) / years;
      whiteMatter[voxel] = 0;
    });
  });
  return slope;
}

/** Turns the true image into what one visit records. */
export function scan(
  volume: Float32Array,
  shape: Triple,
  index: number,
  options: PhantomOptions,
  random: Random,
): void {
  const { noise = 0.04 * WHITE_MATTER, misregistration = 0, biasField = 0 } = options;
  if (options.otherProtocol?.includes(index)) changeProtocol(volume, shape);
  if (misregistration > 0 && index > 0) {
    const direction = random.for("shift").normals(3).map((value, a) => shape[a] > 1 ? value : 0);
    const scale = misregistration / Math.hypot(...direction);
    translate(volume, shape, triple((axis) => scale * direction[axis]));
  }
  if (biasField > 0) applyBiasField(volume, shape, biasField, random.for("bias"));
  const errors = drawNoise(shape, noise, random.for("noise"));
  // Scanners record magnitudes.
  for (let i = 0; i < volume.length; i++) volume[i] = Math.abs(volume[i] + errors[i]);
  if (options.truncatedVisit === index) {
    const length = shape[shape.findLastIndex((size) => size > 1)];
    const slice = volume.length / length, end = Math.round(0.7 * length) * slice;
    volume.fill(0, end);
    for (let i = end - slice; i < end; i++) volume[i] /= 2;
  }
}

/** What was done to a visit before it reached the archive. */
function preprocess(
  values: Float32Array,
  grid: Grid,
  brain: Uint8Array,
  { sliceThickness, smoothing, fieldOfView, stripped }: PhantomOptions,
  random: Random,
): void {
  if (sliceThickness) thickenSlices(values, grid, sliceThickness, random.for("slices"));
  if (smoothing) {
    const spacing = voxelSpacing(grid);
    blur({ grid, values }, triple((axis) => (smoothing / spacing[axis]) ** 2 / (8 * Math.LN2)));
  }
  if (fieldOfView) cropView(values, grid, fieldOfView, random.for("view"));
  if (stripped) strip(values, grid, brain, random.for("stripping"));
}
