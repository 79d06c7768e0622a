/** The scan to which others are registered, and the search for where they lie. */
import type { Volume } from "../../formats/image.ts";
import {
  about,
  type Affine,
  compose,
  IDENTITY,
  rmsDistance,
  rotation,
  scaling,
  translation,
} from "../../math/affine.ts";
import { dot } from "../../math/dense.ts";
import { type Triple, triple, voxelSpacing } from "../../math/grid.ts";
import type { Pause } from "../../pause.ts";
import { descend, type Descent, type Freedom, type Match } from "./descend.ts";
import { cornersOf } from "./common_grid.ts";
import { Patches } from "./patches.ts";
import { type Outline, outlineOf, Pyramid } from "./pyramid.ts";

/** The distance between samples at each level, in millimetres for a head. */
const STEPS = [10, 5, 2.5, 1.5];
const [FAR, MIDDLE, NEAR, FINEST] = STEPS.keys();
/** The radius of a head's outline, and the least and most that it can be. */
const HEAD = { usual: 70, least: 40, most: 120 };
/** With this agreement at the middle level, no other place could match better. */
const UNMISTAKABLE = 0.85;

const GLANCE: Descent = { freedom: "rigid", steps: 8, tolerance: 0.05 };
const ROUGH: Descent = { freedom: "rigid", steps: 15, tolerance: 0.02 };

const DEGREES = Math.PI / 180;
/** The 26 directions to a cube's faces, edges and corners. */
const DIRECTIONS = Array.from(
  { length: 27 },
  (_, n) => triple((a) => Math.floor(n / 3 ** a) % 3 - 1),
)
  .filter((direction) => direction.some(Boolean));
const turns = (degrees: number, directions: Triple[]): Affine[] =>
  directions.map((to) => rotation(triple((a) => to[a] * degrees * DEGREES / Math.hypot(...to))));
const AXES = DIRECTIONS.filter((direction) => Math.hypot(...direction) === 1);
/** How a head may be tilted in the scanner, and how a wrong posture in a header turns it. */
const TURNS = [
  ...turns(30, DIRECTIONS),
  ...turns(55, AXES),
  ...turns(90, AXES),
  ...turns(180, AXES.slice(3)),
];

export class Reference {
  readonly outline: Outline;
  readonly #pyramid: Pyramid;
  readonly #steps: number[];
  readonly #patches: Patches[] = [];

  /** It keeps nothing of `scan`. */
  constructor(scan: Volume, readonly pause: Pause) {
    this.outline = outlineOf(scan);
    const unit = this.isHead ? 1 : this.outline.radius / HEAD.usual || 1;
    const finest = 0.75 * Math.min(...voxelSpacing(scan.grid));
    this.#steps = STEPS.map((step) => Math.max(unit * step, finest));
    this.#pyramid = this.pyramidOf(scan);
  }

  /** Whether its object is as large as a human head or brain. */
  get isHead(): boolean {
    return this.outline.radius > HEAD.least && this.outline.radius < HEAD.most;
  }

  pyramidOf(scan: Volume): Pyramid {
    return new Pyramid(scan, this.#steps[FINEST]);
  }

  /** Points around the head in a scan, or the scan's corners if this is no head. */
  hullOf(scan: Pyramid = this.#pyramid): Triple[] {
    const { points } = scan.outline;
    if (!this.isHead || points.length === 0) return cornersOf(scan.base.grid);
    return DIRECTIONS.map((to) => points.reduce((a, b) => dot(b, to) > dot(a, to) ? b : a));
  }

  /** How far apart two transforms put the object, as a root mean square in millimetres. */
  distance(first: Affine, second: Affine): number {
    return rmsDistance(first, second, this.outline.points);
  }

  /** Finds a scan to within a millimetre or so, wherever it lies. `mirrored` reflects it first. */
  async search(scan: Pyramid, mirrored = false): Promise<Match> {
    const [own, theirs] = [this.outline, scan.outline];
    const flip = mirrored ? scaling([-1, 1, 1]) : IDENTITY;
    const shift = triple((axis) => theirs.centre[axis] - own.centre[axis] || 0);
    // More or less neck moves the centre, but not the crown.
    const crowns: Triple = [shift[0], shift[1], crownOf(theirs) - crownOf(own) || 0];
    const start = (by: Triple, turn: Affine): Affine =>
      compose(translation(by), about(own.centre, compose(turn, flip)));
    const shifts = Math.abs(crowns[2] - shift[2]) > this.#steps[FAR] ? [shift, crowns] : [shift];
    const upright = [[0, 0, 0] as const, ...shifts].map((by) => start(by, IDENTITY));
    let best = await this.#bestOf(scan, upright);
    if (best.agreement < UNMISTAKABLE) {
      const turned = shifts.flatMap((by) => TURNS.map((turn) => start(by, turn)));
      const other = await this.#bestOf(scan, turned);
      if (other.information > best.information) best = other;
    }
    return await this.#descend(NEAR, scan, best.transform, ROUGH);
  }

  /** Makes a transform that is nearly right as exact as the scans allow. */
  async refine(scan: Pyramid, start: Affine, freedom: Freedom): Promise<Match> {
    const { transform } = await this.#descend(NEAR, scan, start, { ...ROUGH, freedom });
    return await this.#descend(FINEST, scan, transform, { freedom, steps: 25, tolerance: 0.002 });
  }

  /** Glances from every start, and follows the few that promise most. */
  async #bestOf(scan: Pyramid, starts: readonly Affine[]): Promise<Match> {
    const byInformation = (a: Match, b: Match): number => b.information - a.information;
    const glances: Match[] = [];
    for (const start of starts) glances.push(await this.#descend(FAR, scan, start, GLANCE));
    const followed: Affine[] = [], matches: Match[] = [];
    for (const { transform } of glances.sort(byInformation)) {
      if (followed.some((other) => this.distance(other, transform) < this.#steps[MIDDLE])) continue;
      followed.push(transform);
      const closer = await this.#descend(FAR, scan, transform, ROUGH);
      const match = await this.#descend(MIDDLE, scan, closer.transform, ROUGH);
      if (matches.push(match) === 3 || match.agreement >= UNMISTAKABLE) break;
    }
    return matches.sort(byInformation)[0];
  }

  async #descend(level: number, scan: Pyramid, start: Affine, descent: Descent): Promise<Match> {
    await this.pause();
    const [step, close] = [this.#steps[level], level >= NEAR];
    this.#patches[level] ??= new Patches(
      this.#pyramid.level(step, close),
      step,
      this.outline,
      () => true,
    );
    return descend(this.#patches[level], this.outline, scan.level(step, close), start, descent);
  }
}

function crownOf({ points }: Outline): number {
  return points.length === 0 ? NaN : points.reduce((top, [, , z]) => Math.max(top, z), -Infinity);
}
