/** The posterior of the noise's parameters given complete images, which is Whittle's and exact. */
import { addOuter } from "../math/dense.ts";
import type { Noise } from "./noise.ts";
import type { SpectrumAt } from "./noise_spectrum.ts";

/** Images that share a spectrum, through the sum of their periodograms (an array of halves). */
export interface Periodogram {
  readonly images: number;
  readonly power: Float32Array;
  readonly spectrum: (parameters: ArrayLike<number>) => SpectrumAt;
}

/** A negative log posterior near a point. */
export interface Expansion {
  readonly energy: number;
  readonly gradient: Float64Array;
  /** Fisher's information plus the priors' curvature. */
  readonly information: Float64Array;
}

/** Above this many entries, the information of high frequencies is taken from a sample of them. */
const INFORMATION_SAMPLE = 2_000;
const LOW_FREQUENCIES = 12;

export function expandWhittle(
  { families, frequencies }: Noise,
  periodograms: readonly Periodogram[],
  parameters: ArrayLike<number>,
): Expansion {
  const size = parameters.length;
  const [gradient, information] = [new Float64Array(size), new Float64Array(size * size)];
  let energy = 0;
  families.flatMap(({ priors }) => priors).forEach((prior, i) => {
    const term = prior(parameters[i]);
    energy += term.energy;
    gradient[i] = term.slope;
    information[i * (size + 1)] = term.curvature;
  });
  // A prime stride does not fall into step with the rows.
  const stride = frequencies.count > INFORMATION_SAMPLE ? 11 : 1;
  for (const { images, power, spectrum } of periodograms) {
    const at = spectrum(parameters);
    const slopes = new Float64Array(size);
    const sum = new Float64Array(1);
    frequencies.forEach((index, h, weight, k) => {
      const variance = at(h, k, slopes);
      const count = images * weight;
      const ratio = power[index] / variance;
      sum[0] += count * Math.log(variance) + ratio;
      for (let i = 0; i < size; i++) gradient[i] += (count - ratio) / 2 * slopes[i];
      if (k[0] + k[1] + k[2] < LOW_FREQUENCIES) addOuter(information, count / 2, slopes);
      else if (index % stride === 0) addOuter(information, stride * count / 2, slopes);
    });
    energy += sum[0] / 2;
  }
  return { energy, gradient, information };
}
