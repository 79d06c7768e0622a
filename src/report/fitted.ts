/** What the model fitted to a region's mean intensity, scan by scan. */
import type { Interval } from "../results/regions.ts";
import type { Point } from "./chart.ts";
import type { ReportTerm } from "./input.ts";
import { meanOver, type RegionCourse } from "./read_scans.ts";

export type Band = Record<keyof Interval, Point[]>;

/** The mean of the values that are not missing. */
export function average(values: Iterable<number>): number {
  const present = [...values].filter(Number.isFinite);
  return present.reduce((sum, value) => sum + value, 0) / present.length;
}

interface Separated {
  /** With the effects that are not drawn taken out: partial residuals. */
  readonly intensity: Float64Array;
  /** The effects that are drawn, measured from their mean. */
  readonly drawn: Float64Array;
  /** Whether anything was taken out. */
  readonly adjusted: boolean;
}

/** A term is drawn alone, except that splines in time are drawn together. */
export function separateEffects(
  terms: readonly ReportTerm[],
  term: number,
  members: Uint32Array,
  course: RegionCourse,
): Separated {
  const isSpline = (index: number): boolean => terms[index].predictor.kind === "spline";
  const isDrawn = terms.map((_, other) => other === term || (isSpline(other) && isSpline(term)));
  const intensity = course.intensity.slice();
  const drawn = new Float64Array(intensity.length);
  terms.forEach(({ summary }, other) => {
    const effect = meanOver(summary.mean, members);
    const centre = average(course.predictors[other]);
    course.predictors[other].forEach((x, row) => {
      if (isDrawn[other]) drawn[row] += effect * (x - centre);
      else intensity[row] -= effect * (x - centre);
    });
  });
  return { intensity, drawn, adjusted: isDrawn.includes(false) };
}

/** For each scan: its place on the axis, its value of the term's predictor, and the effects. */
interface Scans extends Pick<Separated, "intensity" | "drawn"> {
  readonly x: ArrayLike<number>;
  readonly own: Float64Array;
}

/** A curve through more points than this would only make the file larger. */
const MAX_POINTS = 60;

/** The fitted curve through the mean of the scans, and how far one term's interval moves it. */
export function fittedBand({ x, own, intensity, drawn }: Scans, effect: Interval): Band {
  const rows = [...own.keys()].filter((row) => Number.isFinite(intensity[row] + drawn[row]))
    .sort((a, b) => x[a] - x[b]);
  const stride = Math.ceil(rows.length / MAX_POINTS);
  const shown = rows.filter((_, i) => i % stride === 0 || i === rows.length - 1);
  const level = average(rows.map((row) => intensity[row] - drawn[row]));
  const centre = average(rows.map((row) => own[row]));
  const curve = (pick: (...shifts: number[]) => number): Point[] =>
    shown.map((row) => {
      const shifts = [effect.lower, effect.upper].map((end) =>
        (end - effect.estimate) * (own[row] - centre)
      );
      return [x[row], level + drawn[row] + pick(...shifts)];
    });
  return { estimate: curve(() => 0), lower: curve(Math.min), upper: curve(Math.max) };
}
