/** Decides which voxels changed, holding the expected false discovery rate. */
import { normalQuantile } from "../math/normal.ts";

/** What the draws say of each voxel, as masked vectors. */
export interface Evidence {
  readonly mean: Float32Array;
  readonly sd: Float32Array;
  /** The draws beyond the least effect, on the side of zero where the mean lies. */
  readonly beyond: Uint32Array;
  readonly minEffect: number;
  /** Draws over all chains, and how many independent ones they are worth at a typical voxel. */
  readonly total: number;
  readonly typicalEss: number;
}

/** The chance that Monte Carlo error alone makes any voxel of the mask a candidate. */
const FLUKE_RATE = 0.01;

/**
 * By how many posterior standard deviations a mean must clear the least effect for that not to be
 * an accident of the chains: a t test with Bonferroni's correction. A slow chain's variance has
 * about twice as many degrees of freedom as its mean has effective draws.
 */
function flukeMargin({ mean, total, typicalEss }: Evidence): number {
  const ess = Math.min(typicalEss, total);
  const freedom = Math.min(2 * ess, total - 1);
  if (!(freedom > 0)) return Infinity;
  // Wallace's (1959) approximation turns the normal quantile into Student's.
  const z = normalQuantile(FLUKE_RATE / (2 * mean.length)) * (8 * freedom + 3) / (8 * freedom + 1);
  return Math.sqrt(freedom * Math.expm1(z * z / freedom) / ess);
}

/**
 * The fewest supporting draws at which the candidates' mean chance of being wrong is within `fdr`.
 * Voxels with equal support are taken or left together, so their order cannot matter.
 */
function leastSupport(candidatesBySupport: Uint32Array, total: number, fdr: number): number {
  let taken = 0;
  let expectedFalse = 0;
  let support = total;
  for (; support > total / 2; support--) {
    taken += candidatesBySupport[support];
    // Half a draw is added to each side, since finitely many draws never give certainty.
    expectedFalse += candidatesBySupport[support] * (total - support + 0.5) / (total + 1);
    if (expectedFalse > fdr * taken) break;
  }
  return support + 1;
}

/**
 * For a rate that is finer than the draws can count. A voxel is taken if every draw supports it, and
 * a normal tail, allowing for the Monte Carlo error of its mean, is within the rate.
 */
function keepSurest(
  detected: Int8Array,
  evidence: Evidence,
  margin: number,
  fdr: number,
): Int8Array {
  const { mean, sd, beyond, minEffect, total } = evidence;
  const needed = margin - normalQuantile(fdr);
  return detected.map((sign, voxel) =>
    beyond[voxel] === total && Math.abs(mean[voxel]) - minEffect > needed * sd[voxel] ? sign : 0
  );
}

/** −1, 0 or 1 for each voxel. A voxel that is more likely wrong than right is never taken. */
export function detect(evidence: Evidence, fdr: number): Int8Array {
  const { mean, sd, beyond, minEffect, total } = evidence;
  const detected = new Int8Array(mean.length);
  if (mean.length === 0) return detected;
  const margin = flukeMargin(evidence);
  const candidatesBySupport = new Uint32Array(total + 1);
  for (let voxel = 0; voxel < mean.length; voxel++) {
    if (Math.abs(mean[voxel]) - minEffect > margin * sd[voxel]) {
      detected[voxel] = Math.sign(mean[voxel]);
      candidatesBySupport[beyond[voxel]]++;
    }
  }
  if (0.5 / (total + 1) > fdr) return keepSurest(detected, evidence, margin, fdr);
  const needed = leastSupport(candidatesBySupport, total, fdr);
  for (let voxel = 0; voxel < mean.length; voxel++) if (beyond[voxel] < needed) detected[voxel] = 0;
  return detected;
}
