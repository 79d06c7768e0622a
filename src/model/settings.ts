/** A fit's model and sampler, with every default filled in. */

export interface Settings {
  readonly q: number;
  /** These two are absent unless they were asked for. */
  readonly sampleQ?: true;
  readonly lowRank?: number;
  readonly preset: "paper" | null;
  readonly noise: "mri" | "stationary";
  /** Null suits the number to the mask. */
  readonly basis: number | null;
  readonly intercept: "flat" | "gp";
  /** The least share of the noise's variance that is white, under the vague priors. Absent is none. */
  readonly leastNugget?: number;
  readonly sampler: "local" | "hmc" | "gibbs" | "spectral";
  readonly chains: number;
  readonly warmup: number;
  readonly steps: number;
  readonly seed: number;
  readonly fft: "wasm" | "reference";
}

/** Up to this many sites, `gibbs` is dense. The state of a stored run depends on that, so it stays. */
export const SMALL_SITES = 400;
