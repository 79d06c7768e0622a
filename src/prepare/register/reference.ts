/** The scan to which others are registered, and the search for where they lie. */
import type { Volume } from "../../formats/image.ts";
import {
  about,
  type Affine,
  compose,
  IDENTITY,
  invert,
  mapPoint,
  rmsDistance,
  rotation,
  scaling,
  translation,
} from "../../math/affine.ts";
import { dot } from "../../math/dense.ts";
import { type Triple, triple, voxelSpacing } from "../../math/grid.ts";
import type { Pause } from "../../pause.ts";
import { descend, type Descent, type Freedom, type Match } from "./descend.ts";
import { findBrain } from "../mask/brain.ts";
import { cornersOf } from "./common_grid.ts";
import { Patches } from "./patches.ts";
import { type Outline, outlineOf, Pyramid } from "./pyramid.ts";

/** The distance between samples at each level, in millimetres for a head. */
const STEPS = [10, 5, 2.5, 1.5];
const [FAR, MIDDLE, NEAR, FINEST] = STEPS.keys();
const IN_BRAIN = STEPS.length;
/** With fewer patches in the brain than this, the rest of the head is a help. */
const LEAST_IN_BRAIN = 300;
/** The radius of a head's outline, the least and most that it can be, and the most that it fills. */
const HEAD = { usual: 70, least: 40, most: 120, fill: 0.8 };
/** A head agrees this well with itself in no wrong position, but for a very even one's mirror image. */
export const UNMISTAKABLE = 0.85;
/** How many of a search's starts are followed to the end. */
const FOLLOWED = 4;

const GLANCE: Descent = { freedom: "rigid", steps: 8, tolerance: 0.05 };
const ROUGH: Descent = { freedom: "rigid", steps: 15, tolerance: 0.02 };
const EXACT: Descent = { freedom: "rigid", steps: 25, tolerance: 0.003 };

const MIRROR = scaling([-1, 1, 1]);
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
  readonly #outline: Outline;
  readonly #pyramid: Pyramid;
  readonly #steps: number[];
  readonly #patches: Patches[] = [];
  /** Whether its object is as large as a human head or brain, and has air around it. */
  readonly isHead: boolean;

  /** It keeps nothing of `scan`. */
  constructor(scan: Volume, readonly pause: Pause) {
    const { radius, fill } = this.#outline = outlineOf(scan);
    const headSized = radius > HEAD.least && radius < HEAD.most;
    this.isHead = headSized && fill < HEAD.fill;
    const unit = headSized ? 1 : radius / HEAD.usual || 1;
    const finest = 0.75 * Math.min(...voxelSpacing(scan.grid));
    this.#steps = STEPS.map((step) => Math.max(unit * step, finest));
    this.#pyramid = this.pyramidOf(scan);
  }

  pyramidOf(scan: Volume): Pyramid {
    return new Pyramid(scan, this.#steps[FINEST]);
  }

  /** Points around the head in a scan, or the scan's corners if this is no head. */
  hullOf(scan: Pyramid = this.#pyramid): Triple[] {
    if (!this.isHead || scan.outline.points.length === 0) return cornersOf(scan.base.grid);
    const { points } = scan.outline;
    return DIRECTIONS.map((to) => points.reduce((a, b) => dot(b, to) > dot(a, to) ? b : a));
  }

  /** How far apart two transforms put the object, as a root mean square in millimetres. */
  distance(first: Affine, second: Affine): number {
    return rmsDistance(first, second, this.#outline.points);
  }

  /** How well a scan matches where its header puts it. */
  asItLies(scan: Pyramid): Promise<Match> {
    return this.#descend(NEAR, scan, IDENTITY, { ...ROUGH, steps: 0 });
  }

  /** The best rigid match within a few millimetres of a start. */
  nearby(scan: Pyramid, start: Affine): Promise<Match> {
    return this.#descend(NEAR, scan, start, ROUGH);
  }

  /** Finds a scan to within a millimetre or so, wherever it lies. `mirrored` reflects it first. */
  async search(scan: Pyramid, mirrored = false): Promise<Match> {
    const [own, theirs] = [this.#outline, scan.outline];
    const flip = mirrored ? MIRROR : IDENTITY;
    const shift = triple((axis) => theirs.centre[axis] - own.centre[axis] || 0);
    // More or less neck moves the centre, but not the crown.
    const crowns: Triple = [shift[0], shift[1], crownOf(theirs) - crownOf(own) || 0];
    const start = (by: Triple, turn: Affine): Affine =>
      compose(translation(by), about(own.centre, compose(turn, flip)));
    const shifts = Math.abs(crowns[2] - shift[2]) > this.#steps[FAR] ? [shift, crowns] : [shift];
    const upright = [[0, 0, 0] as const, ...shifts].map((by) => start(by, IDENTITY));
    const matches: Match[] = [];
    for (const starts of [upright, shifts.flatMap((by) => TURNS.map((turn) => start(by, turn)))]) {
      for await (const transform of this.#candidates(scan, starts)) {
        if (matches.some((match) => this.#coincide(match.transform, transform))) continue;
        const match = await this.nearby(scan, transform);
        if (match.agreement >= UNMISTAKABLE) return match;
        matches.push(match);
      }
    }
    // From afar, another contrast can lead away from a header that was right.
    matches.push(await this.nearby(scan, upright[0]));
    return matches.sort(byInformation)[0];
  }

  /**
   * The best match of a scan's mirror image, given its own. After an unmistakable match, the only
   * rival is that with left and right swapped.
   */
  async mirrorOf(scan: Pyramid, { transform, agreement }: Match): Promise<Match> {
    if (agreement < UNMISTAKABLE) return await this.search(scan, true);
    const start = compose(transform, about(this.#outline.centre, MIRROR));
    const [rough] = await Array.fromAsync(this.#candidates(scan, [start]));
    return await this.nearby(scan, rough);
  }

  /** Makes a transform that is nearly right as exact as the whole head allows. */
  refine(scan: Pyramid, start: Affine, freedom: Freedom = "rigid"): Promise<Match> {
    return this.#descend(FINEST, scan, start, { ...EXACT, freedom });
  }

  /** Likewise within the brain, if one is found, since the jaw, the neck and the scalp move. */
  async refineInBrain(scan: Pyramid, start: Affine, freedom: Freedom): Promise<Match> {
    this.#patches[IN_BRAIN] ??= this.#cutBrain();
    return await this.#descend(IN_BRAIN, scan, start, { ...EXACT, freedom });
  }

  #cutBrain(): Patches {
    const { grid, values } = this.#pyramid.base;
    // The patches of coarser scans reach from the cortex to the scalp in any case.
    const brain = this.isHead && this.#steps[FINEST] < STEPS[NEAR] && findBrain(values, grid);
    if (!brain) return this.#cut(FINEST);
    const [toVoxels, [nx, ny]] = [invert(grid.affine), grid.shape];
    const within = this.#cut(FINEST).within((centre) => {
      const [i, j, k] = mapPoint(toVoxels, centre).map(Math.round);
      return i >= 0 && i < nx && j >= 0 && j < ny && brain[i + nx * (j + ny * k)] === 1;
    });
    return within.all.length >= LEAST_IN_BRAIN ? within : this.#cut(FINEST);
  }

  /** Glances from every start, and follows the few that promise most. */
  async *#candidates(scan: Pyramid, starts: readonly Affine[]): AsyncGenerator<Affine> {
    const glances: Match[] = [];
    for (const start of starts) glances.push(await this.#descend(FAR, scan, start, GLANCE));
    const followed: Affine[] = [];
    for (const glance of glances.sort(byInformation)) {
      if (followed.some((other) => this.#coincide(other, glance.transform))) continue;
      const { transform } = await this.#descend(FAR, scan, glance.transform, ROUGH);
      yield (await this.#descend(MIDDLE, scan, transform, ROUGH)).transform;
      if (followed.push(glance.transform) === FOLLOWED) return;
    }
  }

  #coincide(first: Affine, second: Affine): boolean {
    return this.distance(first, second) < this.#steps[MIDDLE] / 2;
  }

  #cut(level: number): Patches {
    const step = this.#steps[level];
    return this.#patches[level] ??= Patches.cut(
      this.#pyramid.level(step, level >= NEAR),
      step,
      this.#outline,
    );
  }

  async #descend(level: number, scan: Pyramid, start: Affine, descent: Descent): Promise<Match> {
    await this.pause();
    const patches = this.#cut(level);
    return descend(patches, this.#outline, scan.level(patches.step, level >= NEAR), start, descent);
  }
}

function byInformation(a: Match, b: Match): number {
  return b.information - a.information;
}

function crownOf({ points }: Outline): number {
  return points.length === 0 ? NaN : points.reduce((top, [, , z]) => Math.max(top, z), -Infinity);
}
