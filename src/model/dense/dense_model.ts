/** What a regression supplies to the dense sampler. */
import type { Random } from "../../math/random.ts";
import type { Quadratic } from "./quadratic.ts";

/** `Errors` is the model's part of a chain's state. Coefficients are masked vectors, a term each. */
export interface DenseModel<Errors> {
  /** Each coefficient's unit in the model, in the user's units. */
  readonly units: readonly number[];
  /** The names of the scalars that `describe` gives. */
  readonly names: readonly string[];
  createState(): Errors;
  /** The likelihood of coefficient j given the others. */
  conditional(errors: Errors, coefficients: readonly Float64Array[], j: number): Quadratic;
  /** Updates the errors, and returns the log-likelihood. `gain` is how fast proposals may adapt. */
  update(
    errors: Errors,
    coefficients: readonly Float64Array[],
    gain: number,
    random: Random,
  ): number;
  describe(errors: Errors): number[];
}
