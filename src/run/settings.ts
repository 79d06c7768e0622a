/** A fit's settings with every default filled in. They are stored, so no later default moves them. */
import { resolve } from "node:path";
import { InputError } from "../errors.ts";
import type { Study } from "../study/study.ts";
import { type Settings, SMALL_SITES } from "../model/settings.ts";
import { DEFAULTS, LEAST_NUGGET, LENGTHS } from "./defaults.ts";
import type { ImportOptions } from "../prepare/import/stage.ts";
import { entriesOf, flagOf, type ModelOptions } from "./options.ts";

export function usualLengths(
  { sampler, noise, preset }: Pick<Settings, "sampler" | "noise" | "preset">,
  study: Study,
): typeof LENGTHS.mri {
  if (sampler === "local") return LENGTHS.local;
  if (sampler !== "hmc") return LENGTHS.gibbs;
  return study.response ? LENGTHS.scalar : LENGTHS[preset ?? noise];
}

/** Scans that prove to show no anatomy are sampled by paths, for which `local` is far too short. */
export function withPathLengths(settings: Settings, named: readonly string[]): Settings {
  if (settings.sampler !== "local") return settings;
  const [warmup, steps] = (["warmup", "steps"] as const).map((name) =>
    (named.includes(name) ? settings : LENGTHS.stationary)[name]
  );
  return { ...settings, warmup, steps };
}

/** The flag, if any, that asks for a model which only dense algebra can fit. */
function denseFlag({ lowRank, sampleQ }: ModelOptions, { points }: Study): string | undefined {
  return points ? "--points" : lowRank ? "--low-rank" : sampleQ ? "--sample-q" : undefined;
}

/** Refuses a choice that the model has no part for, rather than ignoring it. */
function requireCompatible(options: ModelOptions, study: Study): void {
  const dense = denseFlag(options, study);
  const plain = study.response ? "--response" : dense;
  const { noise, basis, intercept, sampler = "gibbs" } = options;
  const clashes = [
    [plain, noise === "mri" && "--noise mri"],
    [plain, !!basis && "--basis"],
    [plain, intercept === "gp" && "--intercept gp"],
    [dense, sampler !== "gibbs" && `--sampler ${sampler}`],
    [plain, sampler === "spectral" && "--sampler spectral"],
    [
      study.terms.some(({ kind }) => kind === "image") && "image predictors",
      sampler === "spectral" && "--sampler spectral",
    ],
  ];
  const clash = clashes.find(([first, second]) => first && second);
  if (clash) throw new InputError(`${clash[1]} does not go with ${clash[0]}. Leave it out.`);
}

export function chooseSettings(options: ModelOptions, study: Study): Settings {
  requireCompatible(options, study);
  const paper = options.preset === "paper";
  const dense = denseFlag(options, study) !== undefined;
  // These have no use for the parts that serve whole scans.
  const plain = dense || study.response !== null || study.profile !== undefined;
  const scalar = study.terms.every(({ kind }) => kind === "scalar");
  const suitsMri = (study.longitudinal || !!study.oneHead) && scalar && !paper && !plain &&
    options.intercept !== "gp";
  const noise = options.noise ?? (suitsMri ? "mri" : "stationary");
  const intercept = options.intercept ??
    (paper && !plain && noise === "stationary" ? "gp" : "flat");
  const sites = study.profile?.length ?? (study.response && study.imageVoxels) ?? Infinity;
  const small = sites <= SMALL_SITES &&
    !options.basis &&
    noise === "stationary" && intercept === "flat";
  const suitsLocal = noise === "mri" && study.longitudinal && study.terms.length === 1 &&
    !options.basis && !paper;
  const sampler = options.sampler ?? (dense || small ? "gibbs" : suitsLocal ? "local" : "hmc");
  if (sampler === "local" && !suitsLocal) {
    throw new InputError(
      "--sampler local fits one term over one head's visits, with --noise mri and no --basis.",
    );
  }
  if (study.contrasts && sampler !== "local") {
    throw new InputError(
      "--contrasts serves the model for lesions, which takes one term over one head's visits, " +
        "with --noise mri and no --basis.",
    );
  }
  if (noise === "mri" && !scalar) {
    throw new InputError(
      "--noise mri corrects visits of one head, so it takes no image predictors.",
    );
  }
  if (noise === "mri" && intercept === "gp") {
    throw new InputError("--intercept gp needs --noise stationary.");
  }
  const usual = usualLengths({ sampler, noise, preset: options.preset ?? null }, study);
  return {
    q: options.q ?? DEFAULTS.q,
    ...(options.sampleQ && { sampleQ: true }),
    ...(options.lowRank && { lowRank: options.lowRank }),
    preset: options.preset ?? null,
    noise,
    basis: options.basis ?? (paper || plain ? 0 : null),
    intercept,
    ...(!paper && !plain && { leastNugget: LEAST_NUGGET }),
    sampler,
    chains: options.chains ?? DEFAULTS.chains,
    warmup: options.warmup ?? usual.warmup,
    steps: options.steps ?? usual.steps,
    seed: options.seed ?? DEFAULTS.seed,
    fft: options.fft ?? "wasm",
  };
}

/** The model, in a line for the terminal. */
export function describeSettings({ q, noise, sampler, preset }: Settings): string {
  const errors = noise === "mri"
    ? "the corrections and noise of one head's MRI"
    : "stationary noise";
  const model = preset ? "the paper's" : sampler === "local" ? "that for lesions" : "a regression";
  const proviso = noise === "mri" ? ", if the scans show anatomy" : "";
  return `The model is ${model}, with q = ${q} and ${errors}${proviso}.`;
}

export function chooseImport(options: ModelOptions): ImportOptions {
  // The level and the zeros of a predictor or a profile are data, as a scanner's gain is not.
  const measured = (options.response ?? options.profile ?? options.points) !== undefined;
  const { mask, whiteMatter, preset, trustGrid = false, keepZeros = measured } = options;
  const usual = whiteMatter !== undefined ? "white-matter" : preset || measured ? "none" : "median";
  return {
    ...(mask !== undefined && { mask: resolve(mask) }),
    ...(whiteMatter !== undefined && { whiteMatter: resolve(whiteMatter) }),
    normalise: options.normalise ?? usual,
    trustGrid,
    keepZeros,
    register: options.register ?? "auto",
    keepMask: options.keepMask ?? (measured || preset !== undefined),
  };
}

/** The settings that the user chose, and did not leave to their defaults. */
export function namedSettings(options: ModelOptions, settings: Settings): string[] {
  const given = entriesOf(options).flatMap(([name, value]): string[] =>
    value === undefined ? [] : [name]
  );
  return Object.keys(settings).filter((name) => given.includes(name));
}

/** Sentences on what differs. A setting that was left to its default both times is the same. */
export function changedSettings(
  before: Settings,
  now: Settings,
  named: readonly string[],
): string[] {
  return entriesOf({ sampleQ: undefined, lowRank: undefined, ...now })
    .filter(([name, value]) => named.includes(name) && value !== before[name])
    .map(([name, value]) =>
      `${flagOf(name)} was ${before[name] ?? "not given"}, and is now ${value ?? "not given"}.`
    );
}
