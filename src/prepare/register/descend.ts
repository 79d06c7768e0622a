/** Improves a transform at one resolution, by Gauss–Newton steps. */
import type { Volume } from "../../formats/image.ts";
import {
  about,
  type Affine,
  affineOf,
  compose,
  invert,
  rotation,
  translation,
} from "../../math/affine.ts";
import { Cholesky, dot } from "../../math/dense.ts";
import { type Triple, triple } from "../../math/grid.ts";
import type { Likeness, Patches } from "./patches.ts";
import type { Outline } from "./pyramid.ts";

export type Freedom = "rigid" | "affine";

export interface Match {
  /** From a point of the reference to the same place in the scan. */
  readonly transform: Affine;
  /** The information that the scans share, summed over patches. The better match has more. */
  readonly information: number;
  /** The median squared correlation of the patches, each counted by its detail. */
  readonly agreement: number;
}

export interface Descent {
  readonly freedom: Freedom;
  readonly steps: number;
  /** It ends at a move under this share of the distance between samples. */
  readonly tolerance: number;
}

/** No patch is trusted as if less than this share of its variance were unexplained. */
const LEAST_UNEXPLAINED = 0.03;
/** Fewer patches than this cannot place a scan. */
const LEAST_PATCHES = 12;

/** A step's parameters are a shift, a turn, and then three stretches and three shears. */
const PARAMETERS = { rigid: 6, affine: 12 };

export function descend(
  patches: Patches,
  outline: Outline,
  scan: Volume,
  start: Affine,
  { freedom, steps, tolerance }: Descent,
): Match {
  let transform = start;
  let found = patches.compare(scan, transform);
  let last: { move: Float64Array; slope: number } | null = null;
  let gain = 1;
  for (let step = 0; step < steps && found.length >= LEAST_PATCHES; step++) {
    const { pull, stiffness } = normalEquations(found, outline, PARAMETERS[freedom]);
    const newton = new Cholesky(stiffness).solve(pull);
    // Noise stiffens the patches, so steps fall short. What the last one left undone says how far.
    if (last) gain = Math.min(4, gain / Math.max(0.5, 1 - dot(pull, last.move) / last.slope));
    const length = gain * Math.hypot(...newton);
    if (!(length > 0 && length < Infinity)) break;
    const move = newton.map((value) => value * gain * Math.min(1, patches.step / length));
    last = { move, slope: dot(pull, move) };
    transform = compose(transform, invert(motion(move, outline)));
    found = patches.compare(scan, transform);
    if (length < tolerance * patches.step) break;
  }
  const information = found.reduce(
    (sum, { agreement, seen }) => sum - seen * Math.log1p(-agreement / (1 + LEAST_UNEXPLAINED)),
    0,
  );
  return { transform, information, agreement: medianAgreement(found) };
}

/** Patches of even tissue show only noise, which agrees in no position. */
function medianAgreement(found: Likeness[]): number {
  if (found.length < LEAST_PATCHES) return 0;
  let half = found.reduce((sum, { patch }) => sum + patch.detail, 0) / 2;
  found.sort((a, b) => a.agreement - b.agreement);
  return found.find(({ patch }) => (half -= patch.detail) <= 0)!.agreement;
}

/** Each parameter is in millimetres at the object's radius. */
function motion(move: Float64Array, { centre, radius }: Outline): Affine {
  const part = (first: number): Triple => triple((axis) => (move[first + axis] ?? 0) / radius);
  const [stretch, shear] = [part(6), part(9)];
  const strain = affineOf((i, j) => j === 3 ? 0 : i === j ? 1 + stretch[i] : shear[3 - i - j]);
  const shift = translation(triple((axis) => move[axis]));
  return about(centre, compose(shift, rotation(part(3)), strain));
}

/** Weighs each patch by how little it leaves unexplained, so that changed ones hardly pull. */
function normalEquations(
  found: readonly Likeness[],
  { centre, radius }: Outline,
  size: number,
): { pull: Float64Array; stiffness: Float64Array } {
  const [pull, stiffness] = [new Float64Array(size), new Float64Array(size * size)];
  // How each parameter moves a patch along x, along y and along z.
  const [X, Y, Z] = [0, 1, 2].map((axis) => new Float64Array(12).fill(1, axis, axis + 1));
  for (const { patch, agreement, seen, pull: own } of found) {
    X[6] =
      Y[5] =
      Y[11] =
      Z[10] =
        (patch.centre[0] - centre[0]) / radius;
    Y[7] =
      Z[3] =
      Z[9] =
      X[11] =
        (patch.centre[1] - centre[1]) / radius;
    Z[8] =
      X[4] =
      X[10] =
      Y[9] =
        (patch.centre[2] - centre[2]) / radius;
    Z[4] = -X[6], X[5] = -Y[7], Y[3] = -Z[8];
    const weight = seen / (1 + LEAST_UNEXPLAINED - agreement);
    const S = patch.stiffness, firmness = weight * agreement;
    for (let i = 0; i < size; i++) {
      pull[i] += weight * (X[i] * own[0] + Y[i] * own[1] + Z[i] * own[2]);
      const x = firmness * (S[0] * X[i] + S[1] * Y[i] + S[2] * Z[i]);
      const y = firmness * (S[3] * X[i] + S[4] * Y[i] + S[5] * Z[i]);
      const z = firmness * (S[6] * X[i] + S[7] * Y[i] + S[8] * Z[i]);
      for (let j = 0; j < size; j++) stiffness[i * size + j] += x * X[j] + y * Y[j] + z * Z[j];
    }
  }
  // A ball cannot show its turning, nor a slab its stretch. What cannot be seen stays as it is.
  const damping = 1e-3 * (stiffness[0] + stiffness[size + 1] + stiffness[2 * size + 2]) + 1e-12;
  for (let i = 0; i < size; i++) stiffness[i * (size + 1)] += damping;
  return { pull, stiffness };
}
