/** What a regression supplies to the sampler: its log-likelihood and the gradient in β. */
import type { PlanePass, Table } from "../engine/passes.ts";
import type { Loan } from "../engine/pool.ts";
import type { Operand } from "../engine/program.ts";
import type { Random } from "../math/random.ts";

/** Unobserved values that an evaluation reads, and that a path may therefore move with β. */
export interface Unseen {
  /** The most that the energy curves in them, and their number. */
  readonly curvature: number;
  readonly count: number;
  /** Draws their momenta. */
  begin(random: Random): void;
  /** Moves them by this many times their momenta. */
  drift(step: number): void;
  /** Takes this many times the last evaluation's gradient from their momenta. */
  kick(step: number): void;
  kineticEnergy(): number;
  /** Makes them the chain's own. Until then, only the evaluation sees them move. */
  keep(): void;
}

/**
 * One evaluation is `observe`, `energy` and `gradient`, in that order. The first and the last write
 * into the prior's own passes over the mask's planes, so no coefficient is ever stored whole.
 */
export interface Evaluation {
  readonly unseen?: Unseen;
  /** Reads the coefficient images. */
  observe(pass: PlanePass, coefficients: readonly Operand[]): void;
  /** The negative log-likelihood, up to a constant. */
  energy(): number;
  /** Replaces `energy`, so that the gradient is that of data simulated from the coefficients. */
  simulate(random: Random): void;
  /** Writes the energy's gradient in each coefficient image. */
  gradient(pass: PlanePass, gradients: readonly Operand[]): void;
}

/** The likelihood of the coefficient images, with everything else held fixed. */
export interface Likelihood {
  /** Roughly how the energy's curvature varies with frequency, in any unit. It guides the steps. */
  readonly curvature: Table;
  /** Prepares for evaluations, with working fields from the loan. A path asks for `moving` ones. */
  open(loan: Loan, moving?: boolean): Evaluation;
}
