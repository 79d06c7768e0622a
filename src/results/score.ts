/** Scores a map against a reference mask. */
import { InputError } from "../errors.ts";
import type { Space } from "../math/grid.ts";
import { connectedComponents } from "./components.ts";

/** What taking every voxel whose magnitude is at least `threshold` gives. */
export interface CurvePoint {
  readonly threshold: number;
  /** Also the true positive rate, so that with `falsePositiveRate` it draws the ROC curve. */
  readonly recall: number;
  readonly falsePositiveRate: number;
  readonly precision: number;
}

/** For a map of magnitudes. */
export interface RankingScore {
  readonly kind: "ranking";
  readonly rocArea: number;
  readonly averagePrecision: number;
  readonly bestDice: number;
  readonly bestThreshold: number;
  /** By falling threshold, thinned to steps of 0.005. The figures above use every threshold. */
  readonly curve: readonly CurvePoint[];
}

/** For a map of −1, 0 and 1. Lesions and regions are connected components, whatever their sign. */
export interface DetectionScore {
  readonly kind: "detection";
  readonly dice: number;
  /** Null when nothing is detected. */
  readonly precision: number | null;
  readonly recall: number;
  readonly lesions: number;
  /** The lesions with a detected voxel. */
  readonly lesionsFound: number;
  /** The detected regions with no voxel of a lesion. */
  readonly falseRegions: number;
}

const CURVE_STEP = 0.005;

/** The voxels that share one magnitude, and the counts above it. */
interface Level {
  readonly threshold: number;
  readonly hits: number;
  readonly misses: number;
  readonly hitsAbove: number;
  readonly missesAbove: number;
}

/** Walks down the ascending magnitudes inside and outside the reference together. */
function* levels(inside: Float32Array, outside: Float32Array): Generator<Level> {
  for (let i = inside.length, o = outside.length; i > 0 || o > 0;) {
    const threshold = Math.max(inside[i - 1] ?? 0, outside[o - 1] ?? 0);
    const [hitsAbove, missesAbove] = [inside.length - i, outside.length - o];
    let [hits, misses] = [0, 0];
    for (; inside[i - 1] === threshold; i--) hits++;
    for (; outside[o - 1] === threshold; o--) misses++;
    yield { threshold, hits, misses, hitsAbove, missesAbove };
  }
}

/** The precisions at a level's hits, summed and averaged over all orders of its tied voxels. */
function summedPrecision({ hits, misses, hitsAbove, missesAbove }: Level): number {
  if (hits === 0) return 0;
  const size = hits + misses;
  const otherHitRate = size > 1 ? (hits - 1) / (size - 1) : 0;
  let sum = 0;
  for (let before = 0; before < size; before++) {
    sum += (hitsAbove + 1 + before * otherHitRate) / (hitsAbove + missesAbove + 1 + before);
  }
  return sum * hits / size;
}

function isNewPoint(last: CurvePoint | undefined, point: CurvePoint): boolean {
  if (!last || (point.recall === 1 && point.falsePositiveRate === 1)) return true;
  return point.recall - last.recall >= CURVE_STEP ||
    point.falsePositiveRate - last.falsePositiveRate >= CURVE_STEP;
}

function scoreRanking(magnitudes: Float32Array, truth: Uint8Array): RankingScore {
  const inside = magnitudes.filter((_, voxel) => truth[voxel] === 1).sort();
  const outside = magnitudes.filter((_, voxel) => truth[voxel] === 0).sort();
  const score = { rocArea: 0, averagePrecision: 0, bestDice: 0, bestThreshold: 0 };
  const curve: CurvePoint[] = [];
  for (const level of levels(inside, outside)) {
    const { threshold, hits, misses, hitsAbove, missesAbove } = level;
    const found = hitsAbove + hits;
    const taken = found + missesAbove + misses;
    score.rocArea += misses * (hitsAbove + hits / 2) / (inside.length * outside.length);
    score.averagePrecision += summedPrecision(level) / inside.length;
    const dice = 2 * found / (taken + inside.length);
    if (dice > score.bestDice) [score.bestDice, score.bestThreshold] = [dice, threshold];
    const point = {
      threshold,
      recall: found / inside.length,
      falsePositiveRate: (taken - found) / outside.length,
      precision: found / taken,
    };
    if (isNewPoint(curve.at(-1), point)) curve.push(point);
  }
  return { kind: "ranking", ...score, curve };
}

function sum(values: Float32Array | Uint8Array): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

function scoreDetection(space: Space, detected: Float32Array, truth: Uint8Array): DetectionScore {
  const both = sum(truth.filter((_, voxel) => detected[voxel] === 1));
  const [taken, wanted] = [sum(detected), sum(truth)];
  const lesions = connectedComponents(space, truth);
  const regions = connectedComponents(space, detected);
  return {
    kind: "detection",
    dice: 2 * both / (taken + wanted),
    precision: taken > 0 ? both / taken : null,
    recall: both / wanted,
    lesions: lesions.length,
    lesionsFound: lesions.filter((lesion) => lesion.some((voxel) => detected[voxel])).length,
    falseRegions: regions.filter((region) => !region.some((voxel) => truth[voxel])).length,
  };
}

/**
 * Scores a masked vector against one whose positive values mark the reference. Voxels are ranked
 * by magnitude, with NaN as 0, unless the map holds nothing but −1, 0 and 1.
 */
export function scoreMap(
  space: Space,
  values: ArrayLike<number>,
  reference: ArrayLike<number>,
): RankingScore | DetectionScore {
  const magnitudes = new Float32Array(values).map((value) => Math.abs(value) || 0);
  const truth = new Uint8Array(reference.length).map((_, voxel) => Number(reference[voxel] > 0));
  if (!truth.includes(1) || !truth.includes(0)) {
    throw new InputError(
      `Cannot score the map: the reference marks ${truth.includes(1) ? "all" : "none"} of the ` +
        "voxels scored. Give a reference that is positive where the truth changed and 0 elsewhere.",
    );
  }
  return magnitudes.every((value) => value === 0 || value === 1)
    ? scoreDetection(space, magnitudes, truth)
    : scoreRanking(magnitudes, truth);
}
