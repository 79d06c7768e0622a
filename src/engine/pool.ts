/** Working fields, lent for the length of an update so that the sampler allocates none. */
import type { Engine } from "./engine.ts";
import type { Field } from "./program.ts";

export class FieldPool {
  readonly #fields: Field[];
  #lent = 0;

  constructor(engine: Engine, count: number) {
    this.#fields = Array.from({ length: count }, () => engine.field());
  }

  /**
   * Opens a loan, to be declared with `using`. Its fields hold whatever their last user left, and
   * those taken first are the likeliest to be in memory.
   */
  borrow(): Loan {
    const before = this.#lent;
    return {
      take: (count) => {
        if (this.#lent + count > this.#fields.length) {
          throw new RangeError("An update needs more working fields than were planned.");
        }
        return this.#fields.slice(this.#lent, this.#lent += count);
      },
      [Symbol.dispose]: () => void (this.#lent = before),
    };
  }
}

export interface Loan extends Disposable {
  take(count: number): Field[];
}
