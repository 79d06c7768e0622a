/** The part of a sweep on a lattice that moves the coefficients. The response has the rest. */
import type { Likelihood } from "../../model/likelihood.ts";
import type { Workbench } from "../../model/workbench.ts";
import { type ChainState, StateField, type Update } from "../chain.ts";
import type { Dynamics } from "./dynamics.ts";
import { createTuning, type Tuned } from "./tuning.ts";
import type { Schedule } from "./warmup.ts";

export interface LatticeState extends ChainState, Tuned {
  /** What a mover of single components has learned of each. */
  readonly memories: number[][][];
  /** How many solves since warm-up reached their limit of iterations. */
  roughSolves: number;
}

export interface Mover {
  /** Its figures in `sample_stats`. */
  readonly stats: readonly string[];
  createMemory(): number[];
  /** `likelihood` is asked anew by each update. */
  updates(likelihood: () => Likelihood, state: LatticeState, schedule: Schedule): Update[];
}

export type CreateMover = (dynamics: Dynamics) => Mover;

export function createLatticeState({ engine, qs }: Workbench, mover: Mover): LatticeState {
  const each = <T>(create: () => T): T[][] => qs.map((q) => Array.from({ length: q }, create));
  return {
    iteration: 0,
    update: 0,
    stats: {},
    hypers: [],
    white: each(() => new StateField(engine, "spectrum")),
    tuning: createTuning(),
    memories: each(() => mover.createMemory()),
    roughSolves: 0,
  };
}

/** What the reader of these chains' draws has to know. They may be any sampler's. */
export function solveWarnings(
  chains: readonly { readonly iteration: number; readonly roughSolves?: number }[],
): string[] {
  const count = chains.reduce((sum, { roughSolves = 0 }) => sum + roughSolves, 0);
  if (count === 0) return [];
  return [
    `The sampler stopped ${count} of its solves at their limit of iterations, so its draws are ` +
    "approximate. Scans that were smoothed until they hold no noise do this; use them unsmoothed.",
  ];
}
