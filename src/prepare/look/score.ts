/** Scores each voxel: its change in units of the error there, weighed by whether a lesion could be. */
import { releaseMemory } from "../../engine/release.ts";
import type { Pause } from "../../pause.ts";
import { medianSize } from "../correct/robust.ts";
import { findSure, measureChange } from "./change.ts";
import { lesionResponses } from "./sensitivity.ts";
import { ErrorModel, Surroundings } from "./surroundings.ts";
import type { Visits } from "./visits.ts";

/** In millimetres: the smoothing that suits a lesion of about 3 mm, and one of 6 mm or more. */
const WIDTHS = [0.8, 1.6] as const;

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
  /** The better of the widths, signed as the change at its onset. */
  readonly score: Float32Array;
  /** At the finer width, which outlines: the scores of the trend, and of the best contrast. */
  readonly quick: Float32Array;
  readonly sharp: Float32Array;
  /** The best contrast itself, at the other width. */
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

export async function scoreVoxels(visits: Visits, pause: Pause): Promise<Scores> {
  const { frame, list, level } = visits;
  const vector = (): Float32Array => new Float32Array(frame.size);
  const [darkest, brightest] = [vector(), vector()];
  const sure = await findSure(visits, WIDTHS[1]);
  const { trend, best, spread: fineSpread } = await measureChange(
    visits,
    WIDTHS[0],
    sure,
    (own) => {
      for (let i = 0; i < own.length; i++) {
        if (own[i] < darkest[i]) darkest[i] = own[i];
        if (own[i] > brightest[i]) brightest[i] = own[i];
      }
    },
  );
  frame.average(visits.mean.slice(), WIDTHS[0]).forEach((mean, i) => {
    darkest[i] += mean;
    brightest[i] += mean;
  });
  await releaseMemory();
  const { best: wide, spread, diffuse } = await measureChange(visits, WIDTHS[1], sure);
  await releaseMemory();

  // Each voxel is read as a bright lesion and as a dark one, and keeps the reading that weighs more.
  const surroundings = new Surroundings(frame, darkest);
  const [weight, evenness, near, far, sensitivity] = Array.from({ length: 5 }, vector);
  const responses = lesionResponses(visits, WIDTHS);
  let errors: ErrorModel[] | undefined;
  for (const usual of [true, false]) {
    await pause();
    const bright = usual !== surroundings.darkLesions, plain = bright ? darkest : brightest;
    const causes = surroundings.causes(plain);
    errors ??= [fineSpread, spread].map((own) =>
      new ErrorModel(frame, causes, own, list.length - 1)
    );
    await releaseMemory();
    const relief = surroundings.relief(plain, bright);
    await pause();
    for (let i = 0; i < weight.length; i++) {
      const plausible = (usual ? 1 : OTHER_SIDE.share) *
        surroundings.plausibility(plain, bright, i);
      const own = plausible * relief.kept(i, brightest[i] - darkest[i]);
      const doubt = EXTRAPOLATION * visits.source.protocolGap * Math.max(0, darkest[i] - 1);
      const sd = errors[0].sd(causes, i, doubt);
      if (!usual && !(own / sd > weight[i] / near[i])) continue;
      weight[i] = own, evenness[i] = relief.evenness(i);
      near[i] = sd, far[i] = errors[1].sd(causes, i, doubt);
      if (!usual) continue;
      const response = Math.max(responses[0] / near[i], responses[1] / far[i]);
      sensitivity[i] = plausible * relief.kept(i, FAINT) * evenness[i] * response / level[i] || 0;
    }
    await releaseMemory();
  }

  // Each result takes the place of a vector that is spent. A voxel that no visit shows scores 0.
  const [score, quick, sharp, noiseScale, priorShare] = [evenness, trend, near, far, weight];
  for (let i = 0; i < score.length; i++) {
    const small = weight[i] * best[i] / near[i] || 0, large = weight[i] * wide[i] / far[i] || 0;
    score[i] = evenness[i] * (Math.abs(small) > Math.abs(large) ? small : large) || 0;
    quick[i] = weight[i] * trend[i] / near[i] || 0;
    noiseScale[i] = Math.sqrt(near[i] * far[i]) * level[i];
    sharp[i] = small;
    diffuse[i] *= level[i];
    priorShare[i] = Math.min(1, Math.max(PRIOR.least, weight[i] / PRIOR.full));
  }
  const typical = medianSize(noiseScale);
  for (let i = 0; i < noiseScale.length; i++) noiseScale[i] = noiseScale[i] / typical || 1;
  const maps = { sensitivity, diffuse, noiseScale, priorShare };
  return { score, quick, sharp, wide, darkest, brightest, ...maps };
}
