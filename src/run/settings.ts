/** A fit's settings with every default filled in. They are stored, so no later default moves them. */
import { resolve } from "node:path";
import { InputError } from "../errors.ts";
import type { Study } from "../input/study.ts";
import { DEFAULTS } from "./defaults.ts";
import type { ImportOptions } from "./import.ts";
import { entriesOf, flagOf, type ModelOptions } from "./options.ts";

export interface Settings {
  readonly q: number;
  readonly preset: "paper" | null;
  readonly noise: "mri" | "stationary";
  /** Null suits the number to the mask. */
  readonly basis: number | null;
  readonly intercept: "flat" | "gp";
  readonly sampler: "hmc";
  readonly chains: number;
  readonly warmup: number;
  readonly steps: number;
  readonly seed: number;
  readonly fft: "wasm" | "reference";
}

export function chooseSettings(options: ModelOptions, study: Study): Settings {
  const paper = options.preset === "paper";
  const scalar = study.terms.every(({ kind }) => kind === "scalar");
  const suitsMri = study.longitudinal && scalar && !paper && options.intercept !== "gp";
  const noise = options.noise ?? (suitsMri ? "mri" : "stationary");
  const intercept = options.intercept ?? (paper && noise === "stationary" ? "gp" : "flat");
  if (noise === "mri" && !scalar) {
    throw new InputError(
      "--noise mri corrects visits of one head, so it takes no image predictors.",
    );
  }
  if (noise === "mri" && intercept === "gp") {
    throw new InputError("--intercept gp needs --noise stationary.");
  }
  return {
    q: options.q ?? DEFAULTS.q,
    preset: options.preset ?? null,
    noise,
    basis: options.basis ?? (paper ? 0 : null),
    intercept,
    sampler: options.sampler ?? "hmc",
    chains: options.chains ?? DEFAULTS.chains,
    warmup: options.warmup ?? DEFAULTS.warmup,
    steps: options.steps ?? DEFAULTS.steps,
    seed: options.seed ?? DEFAULTS.seed,
    fft: options.fft ?? "wasm",
  };
}

export function chooseImport(options: ModelOptions): ImportOptions {
  const { mask, whiteMatter, preset, trustGrid = false, keepZeros = false } = options;
  const usual = whiteMatter !== undefined ? "white-matter" : preset ? "none" : "median";
  return {
    ...(mask !== undefined && { mask: resolve(mask) }),
    ...(whiteMatter !== undefined && { whiteMatter: resolve(whiteMatter) }),
    normalise: options.normalise ?? usual,
    trustGrid,
    keepZeros,
  };
}

/** The settings that the user chose, and did not leave to their defaults. */
export function namedSettings(options: ModelOptions, settings: Settings): string[] {
  return entriesOf(settings).map(([name]) => name).filter((name) => options[name] !== undefined);
}

/** Sentences on what differs. A setting that was left to its default both times is the same. */
export function changedSettings(
  before: Settings,
  now: Settings,
  named: readonly string[],
): string[] {
  return entriesOf(now)
    .filter(([name, value]) => named.includes(name) && value !== before[name])
    .map(([name, value]) =>
      `${flagOf(name)} was ${before[name] ?? "not given"}, and is now ${value ?? "not given"}.`
    );
}
