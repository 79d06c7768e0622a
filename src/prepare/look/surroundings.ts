/**
 * What the anatomy says at each voxel: how large errors are there, and whether a lesion could be.
 *
 * Both are read off a visit in which the lesion is absent, so that it cannot hide itself. That is the
 * darkest visit for a bright lesion, and the brightest for a dark one.
 */
import { type Frame, step } from "../correct/frame.ts";
import { localMean } from "../correct/least_squares.ts";
import { type Cause, fitWeights } from "../correct/noise_scale.ts";
import { medianSize, quantiles } from "../correct/robust.ts";

/** In shares of ordinary tissue: below the first a voxel holds fluid, and above the second bright fluid. */
const [DARK, BRIGHT] = [0.85, 1.45];
/** A twentieth of the brain is brighter than this on T2. That is about 1.6 there, and 1.15 on FLAIR and T1. */
const BRIGHTEST_ON_T2 = 1.35;
/** Where tissue gives way to what is dark, and how gradually. On T2, white matter itself is dark. */
const TISSUE = { least: 0.73, leastOnT2: 0.55, softness: 0.07 };
/** A dark lesion lies in what is at most this much brighter than nine tenths of the brain. */
const ORDINARY = { quantile: 0.9, margin: 0.1, softness: 0.03 };
/** The outer millimetres of the mask are cortex, vessels and meninges. */
const SURFACE = { depth: 5, softness: 2 };
/** A change that only fills a dip of this width, such as a vessel or a sulcus, counts this much. */
const DIP = { width: 2.5, share: 0.7 };
/** The log of a score falls at this rate with the anatomy's standard deviation within that width. */
const UNEVEN = { rate: 1.8, usual: 0.05 };
/** It rises at this rate with how far an old lesion stands over the tissue within that width. */
const OLD_LESION = { rate: 1, most: 0.25 };
/** On T1, a change outside white matter counts this much. */
const GREY_ON_T1 = 0.4;
/** Depths that hold the cortex, and white matter with the deep nuclei. */
const [SHALLOW, DEEP] = [[3, 8], [18, Infinity]];
/** In the window of the local noise, ratios of variance are capped, and sure changes left out. */
const LOCAL = { most: 6, sure: 16, least: 0.6 };
/** No scanner repeats itself more closely than this share of tissue's intensity. */
const LEAST_ERROR = 0.002;
const EDGE_WIDTH = 1;

function rise(x: number, centre: number, softness: number): number {
  return 1 / (1 + Math.exp((centre - x) / softness));
}

/** The local mean squared gradient: along the finer axes, and along the coarsest. */
function edges(frame: Frame, image: Float32Array): Float32Array[] {
  const volume = frame.spread(image), { cells, strides, spacing } = frame;
  const thick = spacing.lastIndexOf(Math.max(...spacing));
  const [within, across] = [image.fill(0), new Float32Array(image.length)];
  strides.forEach((stride, axis) => {
    for (let i = 0; i < cells.length; i++) {
      const ahead = step(volume, cells[i], stride), behind = step(volume, cells[i], -stride);
      if (axis === thick) across[i] = ahead * ahead + behind * behind;
      else within[i] += (ahead - behind) ** 2;
    }
  });
  return [within, across].map((energy) => frame.average(energy, EDGE_WIDTH));
}

/** Factors on a voxel's score, from the anatomy within a few millimetres of it. */
export interface Relief {
  /** The share that a change of some size keeps, for not merely filling a dip. */
  kept(voxel: number, size: number): number;
  /** 1 in ordinary white matter; less among edges, where errors have heavier tails; more in a lesion. */
  evenness(voxel: number): number;
}

export class Surroundings {
  readonly #depth: Float32Array;
  /** Whether much is far brighter than tissue, as fluid is on T2. If not, what is bright is lesion. */
  readonly #brightFluid: boolean;
  /** The intensity halfway from cortex to white matter where cortex is the darker, as on T1. */
  readonly #whiteMatter: number | null;
  /** Past this lie bright lesions, fat and blood. */
  readonly #brightestTissue: number;

  /** `darkest` is the least intensity over the visits, as a share of ordinary tissue's. */
  constructor(private readonly frame: Frame, darkest: Float32Array) {
    this.#depth = frame.depth(new Float32Array(frame.size), "outer");
    const [most, nearlyAll] = quantiles(frame.size, (i) => darkest[i], [ORDINARY.quantile, 0.95]);
    this.#brightFluid = nearlyAll > BRIGHTEST_ON_T2;
    this.#brightestTissue = most + ORDINARY.margin;
    const tissueAt = ([least, most]: number[], levels: number[]): number[] => {
      const isIn = (i: number): boolean => this.#depth[i] > least && this.#depth[i] <= most;
      // Wide ventricles on T2 would otherwise pass for the bright white matter of T1.
      const isTissue = (i: number): boolean => darkest[i] > 0.5 && darkest[i] < BRIGHT;
      return quantiles(frame.size, (i) => isIn(i) && isTissue(i) ? darkest[i] : NaN, levels);
    };
    // Fluid dims the cortex in any contrast, so its brighter part decides.
    const [cortex, brighterCortex] = tissueAt(SHALLOW, [0.4, 0.8]);
    const [white, brighterWhite] = tissueAt(DEEP, [0.5, 0.8]);
    this.#whiteMatter = brighterCortex < 0.955 * brighterWhite ? (cortex + white) / 2 : null;
  }

  /** Lesions hold more water than white matter, as cortex does, so they lie on its side. */
  get darkLesions(): boolean {
    return this.#whiteMatter !== null;
  }

  /** The sources of error, given the image without the lesion. */
  causes(plain: Float32Array): Cause[] {
    const depth = this.#depth;
    // Unless fluid is bright, bright edges are old lesions', which is where lesions grow.
    const fluid = this.#brightFluid ? plain.slice() : plain.map((x) => Math.min(x, 1));
    const [within, across] = edges(this.frame, fluid);
    return [
      () => 1,
      (i) => within[i],
      (i) => across[i],
      (i) => plain[i] < DARK ? (DARK - plain[i]) ** 2 : 0,
      (i) => 1 / (1 + depth[i] * depth[i]),
      (i) => 1 / (1 + depth[i] * depth[i] / 16),
    ];
  }

  /** From 0 to 1: whether the image without the lesion shows tissue here, well inside the brain. */
  plausibility(plain: Float32Array, bright: boolean, i: number): number {
    const { softness } = TISSUE, least = this.#brightFluid ? TISSUE.leastOnT2 : TISSUE.least;
    const solid = this.#brightFluid ? rise(-plain[i], -BRIGHT, 2 * softness) : 1;
    const white = this.#whiteMatter === null
      ? 1
      : GREY_ON_T1 + (1 - GREY_ON_T1) * rise(plain[i], this.#whiteMatter, softness / 2);
    const ordinary = bright ? 1 : rise(-plain[i], -this.#brightestTissue, ORDINARY.softness);
    return white * solid * ordinary * rise(plain[i], least, softness) *
        rise(this.#depth[i], SURFACE.depth, SURFACE.softness) || 0;
  }

  /** A change that is dark only by flattening a bump is a bright one, and keeps nothing as dark. */
  relief(plain: Float32Array, bright: boolean): Relief {
    const around = this.frame.average(plain.slice(), DIP.width);
    const squares = this.frame.average(plain.map((x) => x * x), DIP.width);
    const tissue = bright && !this.darkLesions
      ? this.frame.average(plain.map((x) => x > TISSUE.least ? x : NaN), DIP.width)
      : plain;
    const [side, loss] = bright ? [1, 1 - DIP.share] : [-1, 1];
    return {
      kept: (i, size) =>
        1 - loss * (Math.min(1, Math.max(0, side * (around[i] - plain[i]) / size)) || 0),
      evenness(i): number {
        const sd = Math.sqrt(Math.max(0, squares[i] - around[i] ** 2));
        const bump = Math.min(OLD_LESION.most, plain[i] - tissue[i]) || 0;
        return Math.exp(UNEVEN.rate * (UNEVEN.usual - sd) + OLD_LESION.rate * bump);
      },
    };
  }
}

/** The error at one width: the causes' weights, and a local factor for what they miss, such as ghosts. */
export class ErrorModel {
  readonly #weights: number[];
  readonly #local: Float32Array;

  /** `spread` is the visits' standard deviation, on `freedom` degrees. It is spent. */
  constructor(
    frame: Frame,
    causes: Cause[],
    spread: Float32Array,
    freedom: number,
    window: number,
  ) {
    this.#weights = fitWeights(causes, spread, freedom);
    for (let i = 0; i < spread.length; i++) {
      const ratio = spread[i] ** 2 / this.#variance(causes, i);
      spread[i] = ratio > LOCAL.sure ? NaN : Math.min(ratio, LOCAL.most);
    }
    const local = this.#local = localMean(frame, spread, window);
    const usual = medianSize(local);
    for (let i = 0; i < local.length; i++) local[i] = Math.max(local[i] / usual || 1, LOCAL.least);
  }

  #variance(causes: Cause[], i: number): number {
    let sum = LEAST_ERROR ** 2;
    for (let j = 0; j < causes.length; j++) sum += this.#weights[j] * causes[j](i);
    return sum;
  }

  /** The standard deviation of one visit's smoothed error, with a further one added. */
  sd(causes: Cause[], i: number, further: number): number {
    return Math.sqrt(this.#variance(causes, i) * this.#local[i] + further * further);
  }
}
