/**
 * Updates the noise's parameters given complete errors. With millions of voxels their posterior is
 * nearly Gaussian, so a proposal from Fisher scoring is close to an independent draw.
 */
import { addScaled, Cholesky, dot } from "../../math/dense.ts";
import type { Random } from "../../math/random.ts";
import type { Noise } from "../../model/noise.ts";
import { expandWhittle, type Periodogram } from "../../model/whittle.ts";

interface Point {
  readonly parameters: number[];
  readonly energy: number;
  readonly information: Cholesky;
  /** The energy's gradient in the coordinates that make the information the identity. */
  readonly slope: Float64Array;
}

export interface NoiseEvidence {
  readonly noise: Noise;
  readonly periodograms: readonly Periodogram[];
}

/** A scoring step moves no parameter further than this. */
const LONGEST_CLIMB = 1;
const MOST_HALVINGS = 8;

function evaluate({ noise, periodograms }: NoiseEvidence, parameters: number[]): Point | null {
  if (!noise.admits(parameters)) return null;
  const { energy, gradient, information } = expandWhittle(noise, periodograms, parameters);
  const factor = new Cholesky(information);
  const slope = factor.solveLower(gradient);
  if (!Number.isFinite(energy + dot(slope, slope))) return null;
  return { parameters, energy, information: factor, slope };
}

function moved({ parameters }: Point, factor: number, step: ArrayLike<number>): number[] {
  const result = [...parameters];
  addScaled(result, factor, step);
  return result;
}

/** Fisher scoring, until the point is within the bulk of the posterior. */
function climb(evidence: NoiseEvidence, start: Point, steps: number): Point {
  let point = start;
  for (let i = 0; i < steps && dot(point.slope, point.slope) > 4 * point.slope.length; i++) {
    const step = point.information.solveUpper(point.slope);
    const length = Math.min(1, LONGEST_CLIMB / Math.max(...step.map(Math.abs)));
    let next: Point | null = null;
    for (let halvings = 0; !(next && next.energy < point.energy); halvings++) {
      if (halvings === MOST_HALVINGS) return point;
      next = evaluate(evidence, moved(point, -length / 2 ** halvings, step));
    }
    point = next;
  }
  return point;
}

/** A Metropolis-Hastings step that keeps the share `memory` of the distance from the mode. */
function metropolis(evidence: NoiseEvidence, from: Point, random: Random): Point {
  const memory = 1 - random.uniform() ** 2;
  const spread = Math.sqrt(1 - memory ** 2);
  const logProposal = (point: Point, innovation: Float64Array): number =>
    (point.information.logDeterminant() - dot(innovation, innovation)) / 2;
  const forth = random.normals(from.slope.length);
  const step = from.information.solveUpper(
    forth.map((x, i) => spread * x - (1 - memory) * from.slope[i]),
  );
  const to = evaluate(evidence, moved(from, 1, step));
  if (!to) return from;
  const back = to.information.timesUpper(step)
    .map((x, i) => ((1 - memory) * to.slope[i] - x) / spread);
  const logRatio = from.energy - to.energy + logProposal(to, back) - logProposal(from, forth);
  return Math.log(random.uniform()) < logRatio ? to : from;
}

/** New parameters. Steps of `climbs` do not keep the posterior, and belong in warm-up. */
export function updateNoise(
  evidence: NoiseEvidence,
  parameters: number[],
  { climbs, tries }: { climbs: number; tries: number },
  random: Random,
): number[] {
  const start = evaluate(evidence, parameters);
  if (!start) throw new Error("Cannot update the noise: its likelihood is not finite.");
  let point = climb(evidence, start, climbs);
  for (let i = 0; i < tries; i++) point = metropolis(evidence, point, random);
  return point.parameters;
}
