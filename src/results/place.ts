/** Where a region lies, in a form that outlasts its number and survives a spreadsheet. */
import type { Region } from "./regions.ts";

export interface Place {
  /** Stands for the scans and their grid: eight hexadecimal digits. */
  readonly subject: string;
  /** Its number when the place was taken. */
  readonly region: number;
  readonly direction: Region["direction"];
  readonly voxels: number;
  /** Ascending flat indices into the grid, of voxels spread through it. */
  readonly samples: readonly number[];
}

const SAMPLES = 32;
const TEXT = /^p([0-9a-f]{8})_(\d+)([ud])(\d+)_([0-9a-z]+(?:\.[0-9a-z]+)*)$/;

/** Ascending numbers as their steps, in base 36. */
function packSteps(numbers: readonly number[]): string {
  return numbers.map((value, i) => (value - (numbers[i - 1] ?? 0)).toString(36)).join(".");
}

function unpackSteps(text: string): number[] {
  let sum = 0;
  return text.split(".").map((step) => sum += parseInt(step, 36));
}

/** One word that starts with a letter, so that nothing takes it for a number or a formula. */
export function placeText(subject: string, region: Region, indices: Uint32Array): string {
  const count = Math.min(SAMPLES, indices.length);
  // Even steps could fall in line with the region's rows, and those of the golden ratio cannot.
  const samples = Array.from(
    { length: count },
    (_, n) => indices[Math.floor((n + n * 0.618034 % 1) * indices.length / count)],
  );
  const sign = region.direction === "growing" ? "u" : "d";
  return `p${subject}_${region.id}${sign}${indices.length}_${packSteps(samples)}`;
}

/** Null for any text but a whole place. */
export function parsePlace(text: string): Place | null {
  const [, subject, region, sign, voxels, steps] = TEXT.exec(text.toLowerCase()) ?? [];
  if (!subject) return null;
  const samples = unpackSteps(steps);
  if (samples.length !== Math.min(SAMPLES, Number(voxels))) return null;
  const direction = sign === "u" ? "growing" : "fading";
  return { subject, region: Number(region), direction, voxels: Number(voxels), samples };
}

/** All of a region's ascending flat indices, as the starts and ends of their unbroken runs. */
export function runsText(indices: Uint32Array): string {
  const ends: number[] = [];
  indices.forEach((index, i) => {
    if (indices[i - 1] !== index - 1) ends.push(index);
    if (indices[i + 1] !== index + 1) ends.push(index + 1);
  });
  return packSteps(ends);
}

/** A region that a place may be looked for in. */
export interface Extent {
  readonly direction: Region["direction"];
  readonly voxels: number;
  readonly runs: string;
}

export interface Location<T> {
  /** The region that is the same as the place's, if any is. */
  readonly same: T | null;
  /** Every region that it touches. */
  readonly touched: readonly T[];
}

/**
 * Finds places among the regions of one term. Two regions are the same if they have one sign and
 * share more than half of each, which no second region of either list can do.
 */
export function locator<T extends Extent>(regions: readonly T[]): (place: Place) => Location<T> {
  const runs = regions.flatMap((region) => {
    const ends = unpackSteps(region.runs);
    return ends.flatMap((start, i) => i % 2 ? [] : [{ start, end: ends[i + 1], region }]);
  }).sort((a, b) => a.start - b.start);
  const ownerOf = (index: number): T | undefined => {
    let [low, high] = [0, runs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (runs[middle].end <= index) low = middle + 1;
      else high = middle;
    }
    return runs[low]?.start <= index ? runs[low].region : undefined;
  };
  return ({ direction, voxels, samples }) => {
    const owners = samples.map(ownerOf);
    const touched = [...new Set(owners)].filter((owner) => owner !== undefined);
    const same = touched.find((region) => {
      const shared = voxels * owners.filter((owner) => owner === region).length / samples.length;
      return region.direction === direction && 2 * shared > Math.max(voxels, region.voxels);
    });
    return { same: same ?? null, touched };
  };
}

/** The position of a flat index among ascending ones, as in a masked vector, or -1. */
export function positionOf(voxels: Uint32Array, index: number): number {
  let [low, high] = [0, voxels.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (voxels[middle] < index) low = middle + 1;
    else high = middle;
  }
  return voxels[low] === index ? low : -1;
}
