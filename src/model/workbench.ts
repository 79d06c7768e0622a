/** What every regression on a lattice has: an engine, the mask in it, and the PING prior. */
import type { Engine } from "../engine/engine.ts";
import { FieldPool, type Loan } from "../engine/pool.ts";
import type { Field } from "../engine/program.ts";
import { type Space, voxelSpacing } from "../math/grid.ts";
import { Frequencies } from "./frequencies.ts";
import type { Priors } from "./hyperpriors.ts";
import { Placement } from "./lattice.ts";
import { type Hyper, multiplyComponents, PingPrior } from "./ping_prior.ts";

/** The coefficient images in the prior's own coordinates, term by term. */
export interface Whitened {
  readonly hypers: readonly Hyper[];
  /** The spectrum of each component's white noise. */
  readonly white: readonly Field[][];
}

export class Workbench {
  readonly pool: FieldPool;
  readonly placement: Placement;
  readonly frequencies: Frequencies;
  readonly prior: PingPrior;
  /** The planes that the mask reaches. Coefficients are computed on these alone. */
  readonly planes: { readonly end: number };

  constructor(
    readonly engine: Engine,
    space: Space,
    /** The number of components of each coefficient. */
    readonly qs: readonly number[],
    readonly priors: Priors,
    workingFields: number,
  ) {
    this.pool = new FieldPool(engine, workingFields);
    this.placement = new Placement(engine, space);
    this.frequencies = new Frequencies(engine.layout.shape, voxelSpacing(space.grid));
    this.prior = new PingPrior(engine, this.frequencies, qs, priors.coefficient);
    this.planes = { end: this.placement.box.shape[2] };
  }

  /** A working field for each component. */
  takeComponents(loan: Loan): Field[][] {
    return this.qs.map((q) => loan.take(q));
  }

  /** The coefficient images, in fields taken from the loan. */
  coefficients({ hypers, white }: Whitened, loan: Loan): Field[] {
    const products = loan.take(this.qs.length);
    using inner = this.pool.borrow();
    const halves = this.takeComponents(inner);
    this.prior.tabulate(hypers);
    this.engine.sheets((pass) => {
      const spectrum = pass.temporary();
      this.prior.terms.forEach(({ amplitude }, j) =>
        white[j].forEach((z, k) => {
          pass.filter(spectrum, z, amplitude);
          pass.inverse(halves[j][k], spectrum, this.planes.end);
        })
      );
    });
    this.engine.planes(
      (pass) => products.forEach((product, j) => multiplyComponents(pass, product, halves[j])),
      this.planes,
    );
    return products;
  }
}
