/** Families of spectra for stationary noise. */
import { addScaled } from "../math/dense.ts";
import { voxelCount } from "../math/grid.ts";
import type { Frequencies } from "./frequencies.ts";
import { type Hyperprior, normal, type Priors } from "./hyperpriors.ts";

/** The spectrum at one frequency. If given `slopes`, it writes its logarithm's gradient there. */
export type SpectrumAt = (h: number, k: readonly number[], slopes?: Float64Array) => number;

/** Its first parameter is the logarithm of a standard deviation. */
export interface NoiseSpectrum {
  readonly priors: readonly Hyperprior[];
  /** Where a search for the parameters starts: smooth, since white noise is slow to wash out. */
  readonly initial: readonly number[];
  /** The figures that are stored with each draw. The first is `sd`. */
  readonly names: readonly string[];
  describe(parameters: ArrayLike<number>): number[];
  /** Whether the parameters are within the support of their priors. */
  admits(parameters: ArrayLike<number>): boolean;
  at(parameters: ArrayLike<number>): SpectrumAt;
}

const LARGEST = 25;

/**
 * The paper's nugget plus quasi-Matérn, in log sd, logit ζ, log φ and log ν. Of the variance beyond
 * the least nugget, the share ζ² is spatial.
 */
export function maternSpectrum(frequencies: Frequencies, beliefs: Priors): NoiseSpectrum {
  const logVoxel = Math.log(frequencies.voxelSize);
  const most = 1 - (beliefs.leastNugget ?? 0);
  const describe = (x: ArrayLike<number>): number[] => {
    const share = most / (1 + Math.exp(-x[1])) ** 2;
    return [Math.exp(x[0]), share, Math.exp(x[2]), Math.exp(x[3])];
  };
  return {
    priors: [beliefs.noiseSd, normal(0, 1), normal(logVoxel, 1), normal(0, 1)],
    initial: [0, 3, logVoxel + 1, 0],
    names: ["sd", "spatial_share", "range", "smoothness"],
    describe,
    admits: (x) =>
      Math.abs(x[0]) < LARGEST && Math.abs(x[1]) < LARGEST && frequencies.admits(x[2], x[3]),
    at(parameters): SpectrumAt {
      const [sd, share, range, smoothness] = describe(parameters);
      const shareSlope = 2 * (1 - Math.sqrt(share / most));
      const kappa = frequencies.exponent(parameters[3]);
      const logMean = frequencies.logMean(parameters[2], parameters[3]);
      return (h, _, slopes) => {
        const scaled = range * range * h;
        const logBase = Math.log(1 + scaled);
        const spatial = share * Math.exp(-kappa * logBase - logMean.value);
        const total = 1 - share + spatial;
        if (slopes) {
          const part = spatial / total;
          slopes[0] = 2;
          slopes[1] = shareSlope * (part - share / total);
          slopes[2] = -part * (2 * kappa * scaled / (1 + scaled) + logMean.byRange);
          slopes[3] = -part * (smoothness * logBase + logMean.bySmoothness);
        }
        return sd * sd * total;
      };
    },
  };
}

/** The ranges, in voxels, at which the flexible spectrum can step. */
const RANGES = [2, 4, 8, 16, 32];
const COSINES = 3;

/** The spectrum with a share of its variance spread evenly over the frequencies. */
function withNugget(
  spectrum: SpectrumAt,
  share: number,
  frequencies: Frequencies,
  size: number,
): SpectrumAt {
  const [own, rises] = [new Float64Array(size), new Float64Array(size)];
  const each = share / voxelCount(frequencies.shape);
  let nugget = 0;
  frequencies.forEach((_, h, weight, k) => {
    const part = each * weight * spectrum(h, k, own);
    nugget += part;
    addScaled(rises, part, own);
  });
  return (h, k, slopes) => {
    const rest = (1 - share) * spectrum(h, k, slopes);
    for (let i = 0; slopes && i < size; i++) {
      slopes[i] = (rest * slopes[i] + rises[i]) / (rest + nugget);
    }
    return rest + nugget;
  };
}

/**
 * For real scans, whose resampling and thick slices filter each axis differently. Above a floor,
 * its logarithm is linear in the parameters, which leaves them no ridge: a constant, a smooth step
 * 1 / (1 + φ²h) at each of several ranges, and cosines along each axis.
 */
export function flexibleSpectrum(frequencies: Frequencies, beliefs: Priors): NoiseSpectrum {
  const { spanned, axes, shape, voxelSize } = frequencies;
  const { noiseFloor, leastNugget } = beliefs;
  const ranges2 = Float64Array.from(RANGES, (range) => (range * voxelSize) ** 2);
  const orders = Array.from({ length: COSINES }, (_, m) => m + 1);
  const cosines = axes.map(({ angles }) =>
    Float64Array.from([...angles].flatMap((angle) => orders.map((m) => Math.cos(m * angle))))
  );
  const floored = (parameters: ArrayLike<number>): SpectrumAt => {
    const x = Float64Array.from(parameters);
    return (h, k, slopes) => {
      let [logarithm, i] = [2 * x[0], 1];
      for (; i <= ranges2.length; i++) {
        const step = 1 / (1 + ranges2[i - 1] * h);
        logarithm += x[i] * step;
        if (slopes) slopes[i] = step;
      }
      for (let a = 0; a < spanned.length; a++) {
        const [table, first] = [cosines[spanned[a]], k[spanned[a]] * COSINES];
        for (let m = 0; m < COSINES; m++, i++) {
          logarithm += x[i] * table[first + m];
          if (slopes) slopes[i] = table[first + m];
        }
      }
      const free = Math.exp(logarithm);
      const total = free + noiseFloor;
      if (slopes) slopes[0] = 2;
      for (let m = 0; slopes && m < i; m++) slopes[m] *= free / total;
      return total;
    };
  };
  const at: NoiseSpectrum["at"] = (x) =>
    leastNugget ? withNugget(floored(x), leastNugget, frequencies, x.length) : floored(x);
  const priors = [
    beliefs.noiseSd,
    ...RANGES.map(() => normal(0, 3)),
    ...spanned.flatMap(() => orders.map((m) => normal(0, 1 / m))),
  ];
  return {
    priors,
    initial: priors.map((_, i) => [-1.5, 6][i] ?? 0),
    names: ["sd", ...spanned.map((axis) => `correlation_${"xyz"[axis]}`)],
    admits: (x) => Math.abs(x[0]) < LARGEST,
    at,
    /** The standard deviation, and the correlation of neighbours along each axis. */
    describe(parameters): number[] {
      const [spectrum, sums] = [at(parameters), new Float64Array(4)];
      frequencies.forEach((_, h, weight, k) => {
        const power = weight * spectrum(h, k);
        for (let axis = 0; axis < 3; axis++) sums[axis] += power * cosines[axis][k[axis] * COSINES];
        sums[3] += power;
      });
      return [Math.sqrt(sums[3] / voxelCount(shape)), ...spanned.map((a) => sums[a] / sums[3])];
    },
  };
}
