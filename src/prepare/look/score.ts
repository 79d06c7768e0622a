/** Scores each voxel: its change in units of the error there, weighed by whether a lesion could be. */
import { releaseMemory } from "../../engine/release.ts";
import type { Pause } from "../../pause.ts";
import { medianSize } from "../correct/robust.ts";
import { type Change, DiffuseSlope, findSure, type Inspect, measureChange } from "./change.ts";
import { lesionResponses } from "./sensitivity.ts";
import { ErrorModel, Surroundings } from "./surroundings.ts";
import type { Visits } from "./visits.ts";

/**
 * For lesions of about 3, 6 and 12 mm: the smoothing, and the windows of the surround and of the local
 * error, in millimetres. The widest counts less, as its errors are more often artefacts than noise.
 */
const SCALES = [
  { width: 0.9, surround: 4, local: 5, share: 1 },
  { width: 1.6, surround: 4, local: 7, share: 1 },
  { width: 2.8, surround: 6, local: 10, share: 0.9 },
] as const;
const [FINE, MIDDLE, WIDEST] = SCALES;

/**
 * A change on the other side of tissue from where lesions lie counts this much. Most are vessels and
 * sulci: dark ones on FLAIR and T2, and bright ones on T1.
 */
const OTHER_SIDE = { share: 0.65 };

/** The correction of contrast is extrapolated to lesions, and may be wrong there by this share. */
const EXTRAPOLATION = 0.25;

/** The smoothed change of a lesion that is just found, to hold against the anatomy's own relief. */
const FAINT = 0.15;

/** s(v) is 1 from this weight on, and has a floor, so that a plain change is measured anywhere. */
const PRIOR = { full: 0.8, least: 0.1 };

/** Masked vectors. Intensities are shares of ordinary tissue's. */
export interface Scores {
  /** The best of the scales, signed as the change at its onset. */
  readonly score: Float32Array;
  /** At the finest scale, which outlines: the scores of the trend, and of the best contrast. */
  readonly quick: Float32Array;
  readonly sharp: Float32Array;
  /** The best contrast itself, at the middle one. */
  readonly wide: Float32Array;
  /** The least and the greatest intensity over the visits. */
  readonly darkest: Float32Array;
  readonly brightest: Float32Array;
  /** The score that a new 5 mm lesion gets for a unit of its contrast, in the scans' units. */
  readonly sensitivity: Float32Array;
  /** d(v), the slope of what is diffuse, in the scans' units. */
  readonly diffuse: Float32Array;
  /** w(v), with a median of 1, and s(v). */
  readonly noiseScale: Float32Array;
  readonly priorShare: Float32Array;
}

/** The change at each scale, the visits' range at the finest, and the slope of what is diffuse. */
async function measureScales(
  visits: Visits,
): Promise<{ changes: Change[] } & Pick<Scores, "darkest" | "brightest" | "diffuse">> {
  const { frame, level } = visits;
  const [darkest, brightest] = [0, 1].map(() => new Float32Array(frame.size));
  const sure = await findSure(visits, MIDDLE.width);
  const widenRange: Inspect = (own) => {
    for (let i = 0; i < own.length; i++) {
      if (own[i] < darkest[i]) darkest[i] = own[i];
      if (own[i] > brightest[i]) brightest[i] = own[i];
    }
  };
  // Wider smoothing than the middle would carry a bright lesion past its sure voxels, into its surround.
  const slope = new DiffuseSlope(visits);
  const changes: Change[] = [];
  for (const [k, scale] of SCALES.entries()) {
    const surround = { window: scale.surround, sure };
    const change = await measureChange(visits, scale.width, surround, [widenRange, slope.add][k]);
    // Only the finest trend is shown, so the others may be freed.
    changes.push(scale === FINE ? change : { ...change, trend: new Float32Array() });
    await releaseMemory();
  }
  const diffuse = slope.finish({ window: WIDEST.surround, sure });
  frame.average(visits.mean.slice(), FINE.width).forEach((mean, i) => {
    darkest[i] += mean;
    brightest[i] += mean;
    diffuse[i] *= level[i];
  });
  return { changes, darkest, brightest, diffuse };
}

export async function scoreVoxels(visits: Visits, pause: Pause): Promise<Scores> {
  const { frame, list, level } = visits;
  const vector = (): Float32Array => new Float32Array(frame.size);
  const { changes, darkest, brightest, diffuse } = await measureScales(visits);

  // Each voxel is read as a bright lesion and as a dark one, and keeps the reading that weighs more.
  const surroundings = new Surroundings(frame, darkest);
  const [weight, gain, score, noiseScale, sensitivity] = Array.from({ length: 5 }, vector);
  const responses = lesionResponses(visits, SCALES.map(({ width }) => width));
  let errors: ErrorModel[] | undefined;
  for (const usual of [true, false]) {
    await pause();
    const bright = usual !== surroundings.darkLesions, plain = bright ? darkest : brightest;
    const causes = surroundings.causes(plain);
    errors ??= changes.map(({ spread }, k) =>
      new ErrorModel(frame, causes, spread, list.length - 1, SCALES[k].local)
    );
    await releaseMemory();
    const relief = surroundings.relief(plain, bright);
    await pause();
    for (let i = 0; i < weight.length; i++) {
      const plausible = (usual ? 1 : OTHER_SIDE.share) *
        surroundings.plausibility(plain, bright, i);
      const own = plausible * relief.kept(i, brightest[i] - darkest[i]);
      const doubt = EXTRAPOLATION * visits.source.protocolGap * Math.max(0, darkest[i] - 1);
      const near = errors[0].sd(causes, i, doubt);
      if (!usual && !(own / near > gain[i])) continue;
      weight[i] = own, gain[i] = own / near;
      let best = 0, response = 0;
      for (let k = 0; k < SCALES.length; k++) {
        const sd = k === 0 ? near : errors[k].sd(causes, i, doubt), unit = SCALES[k].share / sd;
        if (Math.abs(unit * changes[k].best[i]) > Math.abs(best)) best = unit * changes[k].best[i];
        response = Math.max(response, unit * responses[k]);
        if (SCALES[k] === MIDDLE) noiseScale[i] = Math.sqrt(near * sd) * level[i];
      }
      const evenness = relief.evenness(i);
      score[i] = evenness * own * best || 0;
      if (!usual) continue;
      sensitivity[i] = plausible * relief.kept(i, FAINT) * evenness * response / level[i] || 0;
    }
    await releaseMemory();
  }

  // Each result takes the place of a vector that is spent. A voxel that no visit shows scores 0.
  const [{ trend: quick, best }, { best: wide }] = changes;
  const [sharp, priorShare] = [gain, weight];
  for (let i = 0; i < score.length; i++) {
    // For two visits `quick` and `best` are one vector, so both are read before either is written.
    const small = gain[i] * best[i] || 0;
    quick[i] = gain[i] * quick[i] || 0;
    sharp[i] = small;
    priorShare[i] = Math.min(1, Math.max(PRIOR.least, weight[i] / PRIOR.full));
  }
  const typical = medianSize(noiseScale);
  for (let i = 0; i < noiseScale.length; i++) noiseScale[i] = noiseScale[i] / typical || 1;
  const maps = { sensitivity, diffuse, noiseScale, priorShare };
  return { score, quick, sharp, wide, darkest, brightest, ...maps };
}
