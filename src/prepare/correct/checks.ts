/** Warnings about scans and masks that the correction cannot be trusted to put right. */

import { fillsItsBox, type Space } from "../../math/grid.ts";
import type { Adjustment } from "./correct.ts";
import { DEPTH_LIMIT, type Frame } from "./frame.ts";
import { medianSize } from "./robust.ts";
import type { Template } from "./template.ts";

/** A warning in whole sentences. It names no file: `row` says which scan, or null for all. */
export interface Check {
  readonly row: number | null;
  readonly message: string;
}

/** What was found in one scan. */
export interface ScanFigures extends Adjustment {
  /** The 95th percentile of its smoothed difference from the mean, over tissue intensity. */
  readonly residual: number;
  /** The share of the mask where it was zero but other scans show tissue. That is now missing. */
  readonly emptyShare: number;
}

/** A scan with errors this many times the others' is an outlier. */
const OUTLIER_FACTOR = 3;
/** Aligned scans of one head differ by about a tenth of the tissue's intensity at most. */
const LARGEST_DISAGREEMENT = 0.15;

export function checkScans(frame: Frame, scans: readonly ScanFigures[]): Check[] {
  const n = scans.length;
  // A scan is part of the mean, so it lies further from the others than from the mean.
  const toOthers = n / (n - 1);
  const voxelMm = frame.unit * Math.min(...frame.spacing.filter((_, a) => frame.strides[a] > 0));
  const usual = medianSize(scans.map((scan) => scan.residual));
  const checks: Check[] = [];
  scans.forEach(({ shiftMm, residual, emptyShare }, row) => {
    const add = (message: string): number => checks.push({ row, message });
    if (shiftMm * toOthers > Math.max(frame.unit, voxelMm)) {
      add(
        `The scan is poorly aligned: it lies at least ${(shiftMm * toOthers).toFixed(1)} mm from ` +
          "the rest. Register the scans again, or edges may be reported as change.",
      );
    }
    if (n > 2 && residual > usual * outlierRatio(n) && residual > 1e-3) {
      add(
        `The scan is an outlier: it differs from the mean ${(residual / usual).toFixed(1)} ` +
          "times as much as is usual here. Look for motion or artefacts, or leave it out.",
      );
    }
    if (emptyShare > 0) {
      add(
        `The scan is empty in ${percent(emptyShare)} of the mask, where other scans show ` +
          "tissue. Those voxels are treated as missing.",
      );
    }
  });
  if (usual * toOthers > LARGEST_DISAGREEMENT) {
    const message = "The scans seem poorly aligned: after correction they still differ by " +
      `${
        percent(usual * toOthers)
      } of the tissue's intensity or more in a twentieth of the mask. ` +
      "Check that they are registered, and show one person with one contrast.";
    checks.push({ row: null, message });
  }
  return checks;
}

/** An outlier's residual over the others', allowing for its pull on the mean of `n` scans. */
function outlierRatio(n: number): number {
  const own = 1 - 2 / n;
  const pooled = (n - 1 + OUTLIER_FACTOR ** 2) / n ** 2;
  return Math.sqrt((OUTLIER_FACTOR ** 2 * own + pooled) / (own + pooled));
}

export function checkMask(space: Space, { mean, level }: Template, depth: Float32Array): Check[] {
  const shells = Array.from({ length: DEPTH_LIMIT / 2 + 1 }, () => ({ sum: 0, count: 0 }));
  let dark = 0;
  for (let i = 0; i < mean.length; i++) {
    const intensity = mean[i] / level[i] || 0;
    if (intensity < 0.2) dark++;
    const shell = shells[Math.floor(depth[i] / 2)];
    shell.sum += intensity;
    shell.count++;
  }
  const profile = shells.filter(({ count }) => count > 0).map(({ sum, count }) => sum / count);
  const advice = "Use a mask of the brain alone.";
  if (hasDarkLayer(profile)) {
    const message = "The mask seems to include skull and scalp: a dark layer lies under its " +
      `surface. ${advice}`;
    return [{ row: null, message }];
  }
  // From 6 to 8 mm under its surface, a mask of the brain is well into the cortex.
  const cortex = shells[3];
  if (cortex.sum < 0.5 * cortex.count) {
    const message = "The mask seems to reach well beyond the brain: its outer part is dark, as " +
      `skull and air are, and scalp when fat is suppressed. ${advice}`;
    return [{ row: null, message }];
  }
  if (dark > 0.25 * mean.length) {
    const message = `The mask seems to include background: ${percent(dark / mean.length)} of it ` +
      `is nearly black. ${advice}`;
    return [{ row: null, message }];
  }
  if (fillsItsBox(space)) {
    const message = "The mask is a box, and is taken for a part of a head. Change that is wide, " +
      "or lies where the images are dark, is therefore discounted. If they show something else, " +
      "give --noise stationary.";
    return [{ row: null, message }];
  }
  return [];
}

/** Whether intensity by depth falls and rises again, as it does through scalp, skull and brain. */
function hasDarkLayer(profile: readonly number[]): boolean {
  return profile.some((value, k) =>
    value < 0.7 * Math.min(Math.max(...profile.slice(0, k)), Math.max(...profile.slice(k + 1)))
  );
}

function percent(share: number): string {
  return `${Number((100 * share).toPrecision(2))}%`;
}
