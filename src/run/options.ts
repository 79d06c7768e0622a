/** What a user can ask of a fit, and the checks on it that need no file. */
import { InputError, type Warn } from "../errors.ts";
import type { StageName } from "../stage.ts";

/** The choices that define a fit's draws. A run refuses to go on with other ones. */
export interface ModelOptions {
  /** The path of an image that marks the voxels to analyse. The default is found from the scans. */
  readonly mask?: string;
  /** Analyses all of a given mask, even its scalp and air. */
  readonly keepMask?: boolean;
  /** `auto` registers scans whose grids differ, or that lie apart. */
  readonly register?: "auto" | "always" | "never";
  /** Further columns of images of the same visits, which are weighed together with the scans. */
  readonly contrasts?: readonly string[];
  /** Columns of numbers, categories or image paths. The default is `time` or `date`. */
  readonly predictors?: readonly string[];
  /** A column of numbers to predict from the scans. The predictors are then scalar covariates. */
  readonly response?: string;
  /** The scans are profiles in the table's own columns, whose names are this prefix and a number. */
  readonly profile?: string;
  /** The path of a table of `x`, `y` and `z`, with a row for each value of a scan, if they are scattered. */
  readonly points?: string;
  /** Fits change that is linear between this many equidistant times, instead of one slope. */
  readonly timeBasis?: number;
  /** The number of Gaussian components in each coefficient. More make it sparser. */
  readonly q?: number;
  /** Puts a prior on the number of components, of which `q` is then the most. For small problems. */
  readonly sampleQ?: boolean;
  /** Builds each component from Gaussian kernels, on this many knots along the longest axis. */
  readonly lowRank?: number;
  /** The model and priors of the paper's simulations. */
  readonly preset?: "paper";
  /** `mri` corrects the scans and lets the noise vary in space. It is the default over time. */
  readonly noise?: "mri" | "stationary";
  /** B-splines an axis for each scan's smooth random effect; 0 for none. */
  readonly basis?: number;
  /** The prior on the intercept image: flat, or a Gaussian process. */
  readonly intercept?: "flat" | "gp";
  /** How the scans are brought to one intensity scale. */
  readonly normalise?: "median" | "white-matter" | "none";
  /** The path of a white-matter mask, within which each scan is z-scored. */
  readonly whiteMatter?: string;
  /** Takes images of one shape as matching voxel for voxel, though their affines differ. */
  readonly trustGrid?: boolean;
  /** Takes solid blocks of zeros as measurements, not as missing. */
  readonly keepZeros?: boolean;
  /** `local` fits the model for lesions. `spectral` is the paper's Algorithm 1, and is approximate. */
  readonly sampler?: "local" | "hmc" | "gibbs" | "spectral";
  readonly chains?: number;
  /** Iterations of each chain that adapt the sampler, and are not kept. */
  readonly warmup?: number;
  /** Leapfrog steps in each path; for `local`, further sweeps of each stiff place. */
  readonly steps?: number;
  readonly seed?: number;
  /** `reference` does the Fourier transforms with fft.js, which is plain and far slower. */
  readonly fft?: "wasm" | "reference";
}

/** What counts as a finding. It can be changed without sampling again. */
export interface DecisionOptions {
  /** The expected false discovery rate among detected voxels. */
  readonly fdr?: number;
  /** The expected share of false regions among those listed, for visits of one head. */
  readonly regionFdr?: number;
  /** The least effect that counts, in the units of the maps. */
  readonly minEffect?: number;
}

/** How far a run has come. */
export type Progress =
  | {
    readonly stage: StageName | "summarise";
    readonly done: number;
    readonly total: number;
  }
  | {
    readonly stage: "plan";
    /** The sampler's periodic lattice. */
    readonly lattice: readonly number[];
    readonly threads: number;
    /** Estimates of the most that the process will use. */
    readonly memoryBytes: number;
    readonly diskBytes: number;
    /** Whether some fields are streamed from disk to stay within the memory. */
    readonly outOfCore: boolean;
  }
  | {
    readonly stage: "sample";
    readonly warmup: number;
    /** The iterations of each chain, warm-up included. */
    readonly total: number;
    /** What `total` can grow to, if the run goes on until it has converged. */
    readonly most?: number;
    readonly chains: readonly {
      readonly iteration: number;
      readonly stepSize?: number;
      readonly acceptance?: number;
    }[];
  };

/** How the work is done here and now. None of it changes a result. */
export interface RuntimeOptions {
  /** The default is the number of cores. */
  readonly threads?: number;
  /** Bytes for the whole process. The default follows the machine or its cgroup. */
  readonly memory?: number;
  /** Seconds between checkpoints. The default is 600. */
  readonly checkpointEvery?: number;
  /** Stops the run at a checkpoint, with a StoppedError. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** Receives lines on how the study was read, and on what is done again. */
  readonly onNote?: (line: string) => void;
  /** The default prints to standard error. */
  readonly onWarning?: Warn;
}

/** The options of `resume`. */
export interface ResumeOptions extends DecisionOptions, RuntimeOptions {
  /** Draws kept from each chain. By default a new run goes on until it has converged. */
  readonly draws?: number;
}

/** The options of `fit`. */
export interface FitOptions extends ModelOptions, ResumeOptions {}

const WHOLE_NUMBERS = {
  q: [1, 32],
  lowRank: [2, 2000],
  basis: [0, 10],
  chains: [1, 64],
  warmup: [0, 1e6],
  steps: [1, 1024],
  draws: [1, 1e6],
  seed: [0, Number.MAX_SAFE_INTEGER],
  threads: [1, 1024],
} as const;

export const CHOICES = {
  register: ["auto", "always", "never"],
  preset: ["paper"],
  noise: ["mri", "stationary"],
  intercept: ["flat", "gp"],
  normalise: ["median", "white-matter", "none"],
  sampler: ["local", "hmc", "gibbs", "spectral"],
  fft: ["wasm", "reference"],
} as const;

/** An option as the command line spells it. */
export function flagOf(option: string): string {
  return "--" + option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** Throws an InputError at the first option that is out of its range. */
export function checkOptions(options: FitOptions): void {
  const require = (
    name: keyof FitOptions,
    rule: string,
    holds: (value: never) => boolean,
  ): void => {
    const value = options[name];
    if (value === undefined || holds(value as never)) return;
    throw new InputError(`${flagOf(name)} must be ${rule}, not ${value}.`);
  };
  for (const [name, [low, high]] of entriesOf(WHOLE_NUMBERS)) {
    const rule = `a whole number from ${low} to ${high}`;
    require(name, rule, (x: number) => Number.isInteger(x) && x >= low && x <= high);
  }
  for (const [name, choices] of entriesOf(CHOICES)) {
    require(name, choices.join(" or "), (choice) => choices.includes(choice));
  }
  require("fdr", "between 0 and 1", (x: number) => x > 0 && x < 1);
  require("regionFdr", "between 0 and 1", (x: number) => x > 0 && x < 1);
  require("minEffect", "a number from 0 up", (x: number) => x >= 0 && x < Infinity);
  require("memory", "a positive size", (x: number) => x > 0);
  require("checkpointEvery", "a time from 0 up", (x: number) => x >= 0);
}

export function entriesOf<T extends object>(record: T): [keyof T & string, T[keyof T]][] {
  return Object.entries(record) as [keyof T & string, T[keyof T]][];
}

export function warnerOf({ onWarning }: RuntimeOptions): Warn {
  return onWarning ?? ((message) => console.error(`Warning: ${message}`));
}
