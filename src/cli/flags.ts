/** Kinds of flag, and the flags that several commands share. */
import { InputError } from "../errors.ts";
import { DEFAULTS, LENGTHS } from "../run/defaults.ts";
import { CHOICES, type DecisionOptions } from "../run/options.ts";
import type { Flag } from "./command.ts";

/** A flag whose last value counts. `read` gives undefined for a text that is not `expected`. */
function single<T>(
  value: string,
  help: string,
  expected: string,
  read: (text: string) => T | undefined,
): Flag<T> {
  return {
    value,
    help,
    parse(texts, flag): T {
      const result = read(texts.at(-1)!.trim());
      if (result !== undefined && !Number.isNaN(result)) return result;
      throw new InputError(`${flag} must be ${expected}, not "${texts.at(-1)}".`);
    },
  };
}

export function text(value: string, help: string): Flag<string> {
  const given = single(value, help, "given a value", (text) => text || undefined);
  return { value, help, parse: (texts, flag) => given.parse(texts, flag) && texts.at(-1)! };
}

export function number(value: string, help: string): Flag<number> {
  return single(value, help, "a number", (text) => text ? Number(text) : undefined);
}

export function toggle(help: string): Flag<boolean> {
  return { help, parse: () => true };
}

export function choice<T extends string>(choices: readonly T[], help: string): Flag<T> {
  const read = (text: string): T | undefined => choices.find((choice) => choice === text);
  return single(choices.join("|"), help, choices.join(" or "), read);
}

/** Values parted by commas, or by giving the flag again. */
export function list(value: string, help: string): Flag<string[]> {
  const parse = (texts: readonly string[]): string[] =>
    texts.flatMap((text) => text.split(",")).map((item) => item.trim()).filter(Boolean);
  return { value, help, parse };
}

export function numbers(value: string, help: string): Flag<number[]> {
  const [items, item] = [list(value, help), number(value, help)];
  const parse = (texts: readonly string[], flag: string): number[] =>
    items.parse(texts, flag).map((text) => item.parse([text], flag));
  return { value, help, parse };
}

function quantity(
  pattern: RegExp,
  units: (unit: string) => number,
): (text: string) => number | undefined {
  return (text) => {
    const match = pattern.exec(text.toLowerCase());
    return match ? Number(match[1]) * units(match[2] ?? "") : undefined;
  };
}

const SECONDS: Record<string, number> = {
  ms: 1e-3,
  "": 1,
  s: 1,
  m: 60,
  min: 60,
  h: 3600,
  d: 86400,
};
const readDuration = quantity(/^([\d.]+) ?(ms|s|m|min|h|d)?$/, (unit) => SECONDS[unit]);
const readSize = quantity(
  /^([\d.]+) ?([kmgt]i?)?b?$/,
  (unit) => unit ? (unit.endsWith("i") ? 1024 : 1000) ** ("kmgt".indexOf(unit[0]) + 1) : 1,
);

/** For a flag that every use of a command needs. */
export function required<T>(value: T | undefined, usage: string): T {
  if (value === undefined) throw new InputError(`${usage} is missing.`);
  return value;
}

export const MODEL_FLAGS = {
  mask: text("IMAGE", "the voxels to analyse (default: found from the scans)"),
  keepMask: toggle("analyse all of a given mask, even its scalp and air"),
  register: choice(CHOICES.register, "auto: when grids differ, or the scans lie apart (auto)"),
  contrasts: list("A,B", "further columns of images of the same visits; in BIDS, suffixes"),
  predictors: list("A,B", "columns of numbers, categories or image paths (default: time or date)"),
  response: text("COLUMN", "a number to predict from the images (scalar-on-image)"),
  profile: text("PREFIX", "the scans are the table's own columns PREFIX1, PREFIX2 and so on"),
  points: text("TABLE", "x, y and z of each value of a scan, if they are scattered"),
  timeBasis: number("K", "fit change that is linear between K equidistant times"),
  q: number("N", `Gaussian components in each coefficient; more are sparser (${DEFAULTS.q})`),
  sampleQ: toggle("put a prior on the number of components, up to --q (small problems)"),
  lowRank: number("N", "build components from kernels, on N knots along the longest axis"),
  preset: choice(CHOICES.preset, "the model and priors of the paper's simulations"),
  noise: choice(CHOICES.noise, "mri corrects the scans and varies in space (default over time)"),
  basis: number("N", "B-splines an axis for each scan's random effect; 0 for none (up to 6)"),
  intercept: choice(CHOICES.intercept, "the intercept's prior (flat)"),
  normalise: choice(CHOICES.normalise, "how scans are brought to one intensity scale (median)"),
  whiteMatter: text("IMAGE", "z-score each scan within this mask"),
  trustGrid: toggle("accept images of one shape whose affines differ"),
  keepZeros: toggle("take solid blocks of zeros as data, not as missing"),
  sampler: choice(CHOICES.sampler, "spectral is approximate (local for a head; else hmc or gibbs)"),
  chains: number("N", `chains (${DEFAULTS.chains})`),
  warmup: number(
    "N",
    `iterations of each chain that are not kept (${LENGTHS.local.warmup} for a head)`,
  ),
  steps: number(
    "N",
    `gradients in a path, or sweeps of a stiff place (${LENGTHS.local.steps} for a head)`,
  ),
  seed: number("N", `the seed of all random numbers (${DEFAULTS.seed})`),
  fft: choice(CHOICES.fft, "reference is fft.js: plain, and far slower (wasm)"),
};

export const DRAWS_FLAG = { draws: number("N", "draws kept from each chain (until it converges)") };

function decisionFlags(
  regionFdr: unknown,
  fdr: unknown,
  minEffect: string,
): Record<keyof DecisionOptions, Flag<number>> {
  return {
    regionFdr: number("RATE", `the share of false regions among the lesions listed (${regionFdr})`),
    fdr: number("RATE", `the false discovery rate among detected voxels (${fdr})`),
    minEffect: number("X", `the least effect that counts, in the maps' units (${minEffect})`),
  };
}

export const DECISION_FLAGS = decisionFlags(DEFAULTS.regionFdr, DEFAULTS.fdr, "from the data");

/** For commands on a run that has these already. */
export const NEW_DECISION_FLAGS = decisionFlags("as before", "as before", "as before");

export const MEMORY_FLAG = {
  memory: single(
    "SIZE",
    "for the whole process (80% of the machine's)",
    "a size such as 400M or 2G",
    readSize,
  ),
};

export const RUNTIME_FLAGS = {
  threads: number("N", "threads (every core)"),
  ...MEMORY_FLAG,
  checkpointEvery: single(
    "TIME",
    "between checkpoints (10m)",
    "a time such as 30s or 10m",
    readDuration,
  ),
};
