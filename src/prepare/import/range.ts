/** Notices scans whose values ran past the range of their type: they wrapped round, or stopped. */
import { InputError, type Warn } from "../../errors.ts";
import type { Triple } from "../../math/grid.ts";
import { pick, sampleIndices } from "./intensities.ts";

/** A scan with the values that its file has. */
export interface Unchanged {
  readonly name: string;
  readonly dtype: string;
  readonly shape: Triple;
  readonly values: Float32Array;
  isAnalysed(voxel: number): boolean;
}

/** Fewer voxels than this can share the highest value by chance. */
const PILE = 5;
/** An image with fewer values than this holds labels or was drawn, and has plateaus by design. */
const FEW_VALUES = 32;

export function checkRange(scan: Unchanged, warn: Warn): void {
  if (scan.dtype === "int16") checkWrapping(scan, warn);
  checkCeiling(scan, warn);
}

/** Signed data change sign in small steps. Unsigned values jump from near 32767 to near −32768. */
function checkWrapping({ name, shape: [nx], values, isAnalysed }: Unchanged, warn: Warn): void {
  if (!values.some((value) => value < 0)) return;
  // The file's scale factor is the smallest step between neighbours.
  let unit = Infinity;
  for (let i = 1; i < values.length; i++) {
    const step = Math.abs(values[i] - values[i - 1]);
    if (step > 0 && step < unit) unit = step;
  }
  let [crossings, jumps, analysed] = [0, 0, false];
  for (let i = 1; i < values.length; i++) {
    if (!(values[i] * values[i - 1] < 0) || i % nx === 0) continue;
    crossings++;
    if (Math.abs(values[i] - values[i - 1]) <= 2 ** 15 * Math.min(unit, 1)) continue;
    jumps++;
    analysed ||= isAnalysed(values[i] < 0 ? i : i - 1);
  }
  if (jumps <= crossings / 2 || hasFewValues(values)) return;
  const cause = "its type is int16, but its brightest voxels are negative, as when unsigned " +
    "values over 32767 are labelled int16";
  const remedy = "Convert it again as uint16 or float32.";
  if (analysed) throw new InputError(`Cannot use ${name}: ${cause}. ${remedy}`);
  warn(`Check ${name}: ${cause}. They lie outside the mask. ${remedy}`);
}

function checkCeiling({ name, values, isAnalysed }: Unchanged, warn: Warn): void {
  let [top, next] = [-Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] > top) [top, next] = [values[i], top];
    else if (values[i] > next && values[i] < top) next = values[i];
  }
  let [atTop, atNext, analysed] = [0, 0, 0];
  for (let i = 0; i < values.length; i++) {
    if (values[i] === next) atNext++;
    if (values[i] !== top) continue;
    atTop++;
    if (isAnalysed(i)) analysed++;
  }
  if (top === 0 || analysed < PILE || atTop < PILE * atNext || hasFewValues(values)) return;
  warn(
    `${name} is saturated at ${
      Number(top.toPrecision(6))
    } in ${analysed} voxels inside the mask, ` +
      "so change there is understated. Export it again with its full range, if you can.",
  );
}

function hasFewValues(values: Float32Array): boolean {
  return new Set(pick(values, sampleIndices(values.length))).size < FEW_VALUES;
}
