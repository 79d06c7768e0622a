/** What happened at a place, and when: from its mean in each visit, and the tissue around it. */
import { median, quantile } from "../../math/order.ts";
import type { Candidate, History } from "../../model/lesions.ts";
import { quantiles } from "../correct/robust.ts";
import type { Neighbourhood, Peak } from "./peaks.ts";
import type { Scores } from "./score.ts";
import type { Visit, Visits } from "./visits.ts";

/**
 * A change whose main step is under this much of it is gradual. A visit then shows it once it has
 * this share of it, and is this many standard errors on.
 */
const SHOWN = { jump: 0.62, share: 0.12, errors: 3 };

/** A lesion is in a visit if its centre has this share of its full contrast there, and the least. */
const PRESENT = { share: 0.35, least: 0.07 };
/** Or if this share of the region's border is as far from tissue as the lesion, and more than cortex is. */
const ADJOINS = { border: 0.08, share: 0.6, least: 0.27 };

/** A lesion is bright if this share of its change lies above the tissue. Most are, so it is under half. */
const ABOVE_TISSUE = 0.45;

/** The tissue that a lesion is compared with lies up to this many millimetres from it. */
const SURROUND = 5;
const FLUID = 0.7;

/** The visits from `first` up to `end` against the others, in units of one visit's error. */
function stretch(
  course: readonly number[],
  weights: readonly number[],
  first: number,
  end: number,
): number {
  let [inside, outside, own, rest] = [0, 0, 0, 0];
  course.forEach((value, k) => {
    if (k >= first && k < end) inside += weights[k] * value, own += weights[k];
    else outside += weights[k] * value, rest += weights[k];
  });
  return (inside / own - outside / rest) / Math.sqrt(1 / own + 1 / rest) || 0;
}

/** When a course changes in the direction `sign`. Visits that lack the place have a weight of 0. */
export function dateChange(
  course: readonly number[],
  weights: readonly number[],
  sign: number,
  score: number,
): { onset: number; end: number | null; rise: number } {
  const signed = course.map((value) => sign * value || 0);
  let best = { first: 1, end: course.length, size: -Infinity };
  for (let first = 1; first < course.length; first++) {
    for (let end = course.length; end > first && weights[first] > 0; end--) {
      const size = stretch(signed, weights, first, end);
      if (size > best.size) best = { first, end, size };
    }
  }
  const seen = [...course.keys()].filter((k) => weights[k] > 0);
  const height = Math.max(
    ...seen.filter((k) => k >= best.first && k < best.end).map((k) => signed[k]),
  );
  const earlier = seen.filter((k) => k < best.first), start = signed[seen[0]];
  const gradual = signed[best.first] - signed[earlier.at(-1)!] < SHOWN.jump * (height - start);
  const onset = earlier.find((k, order) =>
    gradual && order > 0 &&
    stretch(signed.slice(0, k + 1), weights, k, k + 1) > SHOWN.errors * best.size / score &&
    signed[k] - start > SHOWN.share * (height - start)
  ) ?? best.first;
  const before = seen.filter((k) => k < onset);
  const base = before.reduce((sum, k) => sum + signed[k], 0) / before.length;
  const end = seen.find((k) => k >= best.end && signed[k] - base < (height - base) / 2) ?? null;
  return { onset, end, rise: sign * (height - base) || 0 };
}

/** The voxels that touch a region, and then those further out, to the surround's distance. */
function shells(near: Neighbourhood, members: Uint32Array): number[][] {
  const seen = new Set(members), found: number[][] = [];
  const count = Math.max(2, Math.round(SURROUND / Math.min(...near.frame.spacing) / 1.5));
  for (let last = [...members]; found.length < count; found.push(last)) {
    const next: number[] = [];
    for (const voxel of last) {
      near.forEach(voxel, (i) => seen.has(i) || (seen.add(i), next.push(i)));
    }
    last = next;
  }
  return found;
}

/** The mask voxels around the region's centroid. Some lie in the old lesion if the region is a ring. */
function centreOf({ frame, positions }: Neighbourhood, members: Uint32Array): number[] {
  const [at, sum] = [new Int32Array(3), [0, 0, 0]];
  for (const voxel of members) frame.locate(voxel, at), at.forEach((x, axis) => sum[axis] += x);
  const cells = frame.strides.reduce((corners, stride, axis) => {
    const ends = [-0.25, 0.25].map((by) => Math.round(sum[axis] / members.length + by));
    return corners.flatMap((cell) => ends.map((index) => cell + index * stride));
  }, [0]);
  return cells.map((cell) => positions[cell]).filter((voxel) => voxel >= 0);
}

/** Whether the lesion is bright, and whether it is there also in the visit where it is least. */
function describe(
  near: Neighbourhood,
  { darkest, brightest }: Scores,
  { members }: Peak,
  ordinary: number,
): { bright: boolean; lasting: boolean } {
  const [border, ...outer] = shells(near, members);
  const middle = (i: number): number => (darkest[i] + brightest[i]) / 2;
  const tissueIn = (voxels: number[], level: number): number =>
    Math.min(quantile(voxels.map(middle).filter((value) => value > FLUID), level) || 1, ordinary);
  const size = (i: number): number => brightest[i] - darkest[i];
  const upper = (value: (i: number) => number): number =>
    quantile(Array.from(members, value), 0.75);
  const half = upper(size) / 2, core = [...members].filter((i) => size(i) >= half);
  // Fluid dims the side of a lesion that touches it, in every visit.
  const byFluid = border.some((i) => brightest[i] < FLUID);
  const top = quantile(core.map((i) => brightest[i]), byFluid ? 0.8 : 0.5);
  const bright = top - tissueIn(border, 0.5) > ABOVE_TISSUE * median(core.map(size));
  // A surround of grey and white matter must not make either pass for a lesion.
  const usual = tissueIn(outer.flat(), bright ? 0.65 : 0.5);
  const [full, least, side] = bright ? [brightest, darkest, 1] : [darkest, brightest, -1];
  const excess = (image: Float32Array) => (i: number): number => side * (image[i] - usual);
  const contrast = upper(excess(full));
  const centre = centreOf(near, members).map((voxel) => excess(least)(voxel) || 0);
  const within = Math.max(median(Array.from(members, excess(least))), ...centre);
  // Beside a dark lesion, fluid would pass for more of it.
  const adjoining = border.map(excess(least))
    .filter((value) => bright && value > Math.max(ADJOINS.least, ADJOINS.share * contrast));
  const lasting = within > Math.max(PRESENT.least, PRESENT.share * contrast) ||
    adjoining.length > ADJOINS.border * border.length;
  return { bright, lasting };
}

function correlation(
  course: readonly number[],
  weights: readonly number[],
  list: readonly Visit[],
): number {
  const total = weights.reduce((a, b) => a + b);
  const [x, y] = [course.map((value) => value || 0), list.map(({ value }) => value)].map((own) => {
    const mean = own.reduce((sum, value, k) => sum + weights[k] * value, 0) / total;
    return own.map((value, k) => Math.sqrt(weights[k]) * (value - mean));
  });
  return Math.abs(x.reduce((sum, value, k) => sum + value * y[k], 0)) / Math.hypot(...x) /
      Math.hypot(...y) || 0;
}

/** Reads the visits once more, for all the peaks together. */
export async function tellHistories(
  visits: Visits,
  near: Neighbourhood,
  scores: Scores,
  peaks: readonly Peak[],
): Promise<(History & Pick<Candidate, "steadiness">)[]> {
  const courses = peaks.map((): number[] => []);
  for await (const [, deviation] of visits.deviations()) {
    peaks.forEach(({ members }, p) => {
      const seen = Array.from(members, (i) => deviation[i]).filter((value) => !Number.isNaN(value));
      courses[p].push(seen.reduce((sum, value) => sum + value, 0) / seen.length);
    });
  }
  // Among other lesions, a surround is brighter than ordinary tissue gets.
  const { darkest } = scores;
  const ordinary = Math.max(1.05, quantiles(darkest.length, (i) => darkest[i], [0.7])[0]);
  return peaks.map((peak, p) => {
    const weights = visits.list.map(({ weight }, k) => Number.isNaN(courses[p][k]) ? 0 : weight);
    const { onset, end, rise } = dateChange(courses[p], weights, peak.sign, peak.score);
    const { bright, lasting } = describe(near, scores, peak, ordinary);
    const grows = bright === peak.sign > 0;
    return {
      kind: grows ? (lasting ? "enlarging" : "new") : lasting ? "shrinking" : "resolved",
      bright,
      onsetScan: onset + 1,
      endScan: end === null ? null : end + 1,
      percentChange: peak.sign * Math.max(1e-6, 100 * peak.sign * rise),
      steadiness: correlation(courses[p], weights, visits.list),
    };
  });
}
