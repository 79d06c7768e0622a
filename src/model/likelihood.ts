/** What a regression supplies to the sampler: its log-likelihood and the gradient in β. */
import type { PlanePass, Table } from "../engine/passes.ts";
import type { Loan } from "../engine/pool.ts";
import type { Operand } from "../engine/program.ts";
import type { Random } from "../math/random.ts";

/**
 * One evaluation is `observe`, `energy` and `gradient`, in that order. The first and the last write
 * into the prior's own passes over the mask's planes, so no coefficient is ever stored whole.
 */
export interface Evaluation {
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
  /** Prepares for evaluations, with working fields from the loan. */
  open(loan: Loan): Evaluation;
}
