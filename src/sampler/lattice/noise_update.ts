/**
 * Updates the noise's parameters given complete errors. With millions of voxels their posterior is
 * nearly Gaussian, with Fisher's information as its precision.
 */
import { Cholesky, dot } from "../../math/dense.ts";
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
  /** The errors', and then the mean scan's if the intercept has parameters. */
  readonly periodograms: readonly Periodogram[];
}

/** The evidence on a run of the parameters, with the others held. */
interface Block extends NoiseEvidence {
  readonly first: number;
  readonly end: number;
}

/** A scoring step moves no parameter further than this. */
const LONGEST_CLIMB = 1;
const MOST_HALVINGS = 8;

const SWING_STEPS = 5;
/** The share of swings that are short, which frees a chain where the posterior is far from Gaussian. */
const SHORT_SWINGS = 0.1;
const INTERCEPT_SWINGS = 4;

function evaluate({ noise, periodograms, first, end }: Block, parameters: number[]): Point | null {
  if (!noise.admits(parameters)) return null;
  const { energy, gradient, information } = expandWhittle(noise, periodograms, parameters);
  const free = (i: number): boolean => i >= first && i < end;
  const size = parameters.length;
  const factor = new Cholesky(information.filter((_, i) => free(i % size) && free(i / size)));
  const slope = factor.solveLower(gradient.slice(first, end));
  if (!Number.isFinite(energy + dot(slope, slope))) return null;
  return { parameters, energy, information: factor, slope };
}

function moved({ first }: Block, from: Point, factor: number, step: ArrayLike<number>): number[] {
  return from.parameters.map((x, i) => x + factor * (step[i - first] ?? 0));
}

/** Fisher scoring, until the point is within the bulk of the posterior. */
function climb(block: Block, start: Point, steps: number): Point {
  let point = start;
  for (let i = 0; i < steps && dot(point.slope, point.slope) > 4 * point.slope.length; i++) {
    const step = point.information.solveUpper(point.slope);
    const length = Math.min(1, LONGEST_CLIMB / Math.max(...step.map(Math.abs)));
    let next: Point | null = null;
    for (let halvings = 0; !(next && next.energy < point.energy); halvings++) {
      if (halvings === MOST_HALVINGS) return point;
      next = evaluate(block, moved(block, point, -length / 2 ** halvings, step));
    }
    point = next;
  }
  return point;
}

/**
 * Turns the parameters about their mode, with momenta that are white where the information is, in
 * steps that are exact for a Gaussian. A step's Jacobian is the ratio of the two ends' factors.
 */
function swing(block: Block, from: Point, angle: number, random: Random): Point {
  const [sine, versine] = [Math.sin(angle / SWING_STEPS), 1 - Math.cos(angle / SWING_STEPS)];
  const total = ({ energy, information }: Point, momenta: Float64Array): number =>
    energy + (dot(momenta, momenta) - information.logDeterminant()) / 2;
  let [point, momenta] = [from, random.normals(from.slope.length)];
  const before = total(from, momenta);
  for (let i = 0; i < SWING_STEPS; i++) {
    const { information, slope } = point;
    const step = information.solveUpper(momenta.map((x, m) => sine * x - versine * slope[m]));
    const to = evaluate(block, moved(block, point, 1, step));
    if (!to) return from;
    momenta = to.information.timesUpper(step).map((x, m) => (x - versine * to.slope[m]) / sine);
    point = to;
  }
  return Math.log(random.uniform()) < before - total(point, momenta) ? point : from;
}

function begin(block: Block, parameters: number[]): Point {
  const start = evaluate(block, parameters);
  if (!start) throw new Error("Cannot update the noise: its likelihood is not finite.");
  return start;
}

/** Parameters nearer the posterior's bulk. This does not keep the posterior, so it is for warm-up. */
export function climbNoise(evidence: NoiseEvidence, parameters: number[], steps: number): number[] {
  const all = { ...evidence, first: 0, end: parameters.length };
  return climb(all, begin(all, parameters), steps).parameters;
}

/**
 * The longest swing, in half turns. One of angle a leaves a correlation of about f + (1 - f)·cos a
 * when a share f of the errors is imputed. To go further than cancels it would only mirror the
 * parameters, and their distance from the mode would hardly change.
 */
function longestTurn(imputed: number): number {
  return Math.min(1, 1.1 * Math.acos(Math.max(-1, -imputed / (1 - imputed))) / Math.PI);
}

/**
 * New parameters, on the far side of their mode. The `imputed` share of the errors holds the mode
 * back towards the parameters that they were drawn with, and to overshoot it makes up for that.
 *
 * The intercept's parameters take short swings of their own. One image leaves them far from Gaussian,
 * and they would have most joint swings rejected.
 */
export function overrelaxNoise(
  evidence: NoiseEvidence,
  parameters: number[],
  imputed: number,
  random: Random,
): number[] {
  const { noise, periodograms } = evidence;
  const own = { ...evidence, first: 0, end: noise.families[0].priors.length };
  const turn = random.uniform() < SHORT_SWINGS ? random.uniform() / 2 : 1 - random.uniform() / 6;
  const angle = Math.PI * longestTurn(imputed) * turn;
  const swung = swing(own, begin(own, parameters), angle, random).parameters;
  if (own.end === parameters.length) return swung;

  const rest = { noise, periodograms: periodograms.slice(1), first: own.end, end: swung.length };
  let point = begin(rest, swung);
  for (let i = 0; i < INTERCEPT_SWINGS; i++) {
    point = swing(rest, point, Math.PI * (1 - random.uniform()) / 2, random);
  }
  return point.parameters;
}
