/** Reads an image as a mask, whether it holds flags, labels or probabilities. */
import { basename } from "node:path";
import { InputError } from "../../errors.ts";
import type { Triple } from "../../math/grid.ts";
import { edgeVoxels } from "../../math/morphology.ts";
import { mode, pick } from "./intensities.ts";
import type { Sources } from "./sources.ts";

/** A flag of 0 or 1 for each voxel of the grid, and a phrase that says how they were chosen. */
export interface Mask {
  readonly flags: Uint8Array;
  readonly source: string;
}

interface Rule {
  readonly phrase: string;
  includes(value: number): boolean;
}

/** Integers with more levels than this, and a plateau at the top, are graded rather than labels. */
const FEW_LEVELS = 16;

export async function readMask(sources: Sources, path: string): Promise<Mask> {
  return maskOf(await sources.one({ path, volume: null }), sources.grid.shape, path);
}

/** The mask in the values of the file at `path`. */
export function maskOf(values: Float32Array, shape: Triple, path: string): Mask {
  const rule = chooseRule(values, shape);
  const flags = new Uint8Array(values.length);
  for (let i = 0; i < flags.length; i++) {
    if (!Number.isNaN(values[i]) && rule.includes(values[i])) flags[i] = 1;
  }
  if (flags.includes(1)) return { flags, source: `the ${rule.phrase} in ${basename(path)}` };
  throw new InputError(
    `Cannot use ${path}: the mask is empty, having no ${rule.phrase}. Check how it was made.`,
  );
}

function chooseRule(values: Float32Array, shape: Triple): Rule {
  const { levels, highest, shareAtHighest, hasOutside } = tally(values);
  // Interpolation can push probabilities a little past 1.
  const fractions = highest < 1.5 && [...levels].some((level) => !Number.isInteger(level));
  if (fractions && levels.size > 1) return probabilities(1);
  const graded = levels.size > FEW_LEVELS && shareAtHighest >= 0.1;
  if (graded && (highest === 100 || highest === 255)) return probabilities(highest);
  if (hasOutside || levels.size === 1) {
    return { phrase: "non-zero voxels", includes: (value) => value !== 0 };
  }
  const background = mode(pick(values, edgeVoxels(shape)));
  const phrase = `voxels other than the background of ${Number(background.toPrecision(6))}`;
  return { phrase, includes: (value) => value !== background };
}

function probabilities(certainty: number): Rule {
  const phrase = "voxels of probability 0.5 or more";
  return { phrase, includes: (value) => value >= certainty / 2 };
}

/** Describes the values other than zero and NaN. `levels` stops growing once they are many. */
function tally(
  values: Float32Array,
): { levels: Set<number>; highest: number; shareAtHighest: number; hasOutside: boolean } {
  const levels = new Set<number>();
  let [highest, atHighest, count] = [-Infinity, 0, 0];
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if (!value) continue;
    count++;
    if (levels.size <= FEW_LEVELS) levels.add(value);
    if (value > highest) [highest, atHighest] = [value, 0];
    if (value === highest) atHighest++;
  }
  return { levels, highest, shareAtHighest: atHighest / count, hasOutside: count < values.length };
}
