/** The first look at one head's visits: it scores the voxels, proposes regions and weighs them. */
import { releaseMemory } from "../../engine/release.ts";
import { type Candidate, type Rates, weighScores } from "../../model/lesions.ts";
import type { Pause } from "../../pause.ts";
import { medianSize, quantiles } from "../correct/robust.ts";
import { tellHistories } from "./history.ts";
import { findPeaks, Neighbourhood } from "./peaks.ts";
import { scoreVoxels } from "./score.ts";
import { Visits, type VisitSource } from "./visits.ts";

/** A candidate is kept if it has this probability, or is among this many of those under a half. */
const KEPT = { probability: 0.1, doubtful: 5, most: 5000 };

/** The bytes that the look holds for each voxel of the mask. */
export const LOOK_BYTES = 112;

export interface Looked {
  readonly candidates: readonly Candidate[];
  readonly rates: Rates;
  readonly tissue: number;
  readonly typicalSensitivity: number;
  readonly maps: Readonly<
    Record<"quick" | "sensitivity" | "diffuse" | "noise_scale" | "prior_share", Float32Array>
  >;
}

export async function lookForLesions(source: VisitSource, pause: Pause): Promise<Looked> {
  const visits = await Visits.open(source, pause);
  const scores = await scoreVoxels(visits, pause);
  await releaseMemory();
  const near = new Neighbourhood(visits.frame);
  const peaks = findPeaks(near, scores);
  const { rates, probabilities } = weighScores(peaks.map(({ score }) => score));
  const count = (least: number): number => probabilities.filter((p) => p >= least).length;
  const kept = peaks.slice(
    0,
    Math.min(KEPT.most, Math.max(count(KEPT.probability), count(0.5) + KEPT.doubtful)),
  );
  const histories = await tellHistories(visits, near, scores, kept);
  const { quick, sensitivity, diffuse, noiseScale, priorShare } = scores;
  const inTissue = (i: number): number => priorShare[i] > 0.5 ? sensitivity[i] : NaN;
  return {
    candidates: kept.map(({ members, score }, i) => ({
      members,
      score,
      probability: probabilities[i],
      ...histories[i],
    })),
    rates,
    tissue: medianSize(visits.level),
    typicalSensitivity: quantiles(sensitivity.length, inTissue, [0.5])[0] ||
      medianSize(sensitivity),
    maps: {
      quick,
      sensitivity,
      diffuse,
      noise_scale: noiseScale,
      prior_share: priorShare,
    },
  };
}
