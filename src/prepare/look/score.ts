/** Scores each voxel: its change in units of the error there, weighed by whether a lesion could be. */
import { releaseMemory } from "../../engine/release.ts";
import { medianSize } from "../correct/robust.ts";
import type { Pause } from "../../pause.ts";
import { measureChange } from "./change.ts";
import { ErrorModel, Surroundings } from "./surroundings.ts";
import type { Visits } from "./visits.ts";

/** In millimetres: the smoothing that suits a lesion of about 3 mm, and one of 6 mm or more. */
export const WIDTHS = [0.8, 1.6] as const;

/** A change that is darker than tissue counts this much. Most are vessels and sulci that moved. */
export const DARK = { share: 0.6 };

/** s(v) is 1 from this weight on, and has a floor, so that a plain change is measured anywhere. */
const PRIOR = { full: 0.8, least: 0.1 };

/** Masked vectors. Intensities are shares of ordinary tissue's. */
export interface Scores {
  /** The better of the widths, signed as the change at its onset. */
  readonly score: Float32Array;
  /** At the finer width: the score of the trend, and the best contrast itself. */
  readonly quick: Float32Array;
  readonly change: Float32Array;
  /** The best contrast at the other width. */
  readonly wide: Float32Array;
  /** The least and the greatest intensity over the visits. */
  readonly darkest: Float32Array;
  readonly brightest: Float32Array;
  /** For each width, the score that a bright lesion gets for a unit of its contrast. */
  readonly gains: readonly Float32Array[];
  /** w(v), with a median of 1, and s(v). */
  readonly noiseScale: Float32Array;
  readonly priorShare: Float32Array;
}

export async function scoreVoxels(visits: Visits, pause: Pause): Promise<Scores> {
  const { frame, list } = visits;
  const vector = (): Float32Array => new Float32Array(frame.size);
  const [darkest, brightest] = [vector(), vector()];
  const fine = await measureChange(visits, WIDTHS[0], (deviation) => {
    for (let i = 0; i < deviation.length; i++) {
      if (deviation[i] < darkest[i]) darkest[i] = deviation[i];
      if (deviation[i] > brightest[i]) brightest[i] = deviation[i];
    }
  });
  frame.average(visits.mean.slice(), WIDTHS[0]).forEach((mean, i) => {
    darkest[i] += mean;
    brightest[i] += mean;
  });
  await releaseMemory();
  const { best: wide, spread } = await measureChange(visits, WIDTHS[1]);
  await releaseMemory();

  const surroundings = new Surroundings(frame, darkest);
  const [score, quick, noiseScale, priorShare, claim] = [
    vector(),
    vector(),
    vector(),
    vector(),
    vector(),
  ];
  const sharp = vector();
  const gains = WIDTHS.map(vector);
  let errors: ErrorModel[] | undefined;
  for (const [plain, share] of [[darkest, 1], [brightest, DARK.share]] as const) {
    await pause();
    const causes = surroundings.causes(plain);
    errors ??= [fine.spread, spread].map((own) =>
      new ErrorModel(frame, causes, own, list.length - 1)
    );
    const kept = surroundings.dips(plain);
    await pause();
    for (let i = 0; i < score.length; i++) {
      const plausible = share * surroundings.plausibility(plain, i);
      const weight = plausible * kept(i, brightest[i] - darkest[i]);
      const near = errors[0].sd(causes, i), far = errors[1].sd(causes, i);
      if (share === 1) gains[0][i] = weight / near, gains[1][i] = weight / far;
      else if (!(weight / near > claim[i])) continue;
      claim[i] = weight / near;
      const small = fine.best[i] / near, large = wide[i] / far;
      score[i] = weight * (Math.abs(small) > Math.abs(large) ? small : large);
      sharp[i] = weight * small;
      quick[i] = weight * fine.trend[i] / near;
      noiseScale[i] = Math.sqrt(near * far) * visits.level[i];
      priorShare[i] = Math.min(1, Math.max(PRIOR.least, weight / PRIOR.full));
    }
    await releaseMemory();
  }
  const usual = medianSize(noiseScale);
  for (let i = 0; i < noiseScale.length; i++) noiseScale[i] /= usual;
  return {
    score,
    quick,
    change: sharp,
    wide,
    darkest,
    brightest,
    gains,
    noiseScale,
    priorShare,
  };
}
