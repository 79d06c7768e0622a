/**
 * The signal images' errors outside the mask, as variables of a path. Held still, smooth errors there
 * pin β at the mask's edge, and each could only creep after the other.
 */
import type { Loan } from "../engine/pool.ts";
import type { Field } from "../engine/program.ts";
import { type Triple, voxelCount } from "../math/grid.ts";
import type { Random } from "../math/random.ts";
import type { Unseen } from "./likelihood.ts";
import type { Workbench } from "./workbench.ts";

/** Beyond this many voxels in all signal images, the edge counts for less than the memory. */
const MOST_VOXELS = 100_000;

export class OutsideErrors implements Unseen {
  readonly count: number;
  /** Working copies of the signal images. */
  readonly images: readonly Field[];
  /** The energy's gradient in each, which an evaluation writes on the mask's planes. */
  readonly gradients: readonly Field[];
  readonly #momenta: readonly Field[];

  /** The working fields that it takes. None means that the errors are to stay still. */
  static fields(lattice: Triple, signals: number): number {
    return signals * voxelCount(lattice) <= MOST_VOXELS ? 3 * signals : 0;
  }

  constructor(
    private readonly bench: Workbench,
    /** Zero outside the mask. */
    private readonly weight: Field,
    private readonly originals: readonly Field[],
    /** The half transforms of the gradients, once an evaluation has run. */
    private readonly halves: readonly Field[],
    readonly curvature: number,
    loan: Loan,
  ) {
    const { engine, placement } = bench;
    this.count = originals.length * (voxelCount(engine.layout.shape) - placement.voxels);
    [this.images, this.gradients, this.#momenta] = [0, 1, 2].map(() => loan.take(originals.length));
    engine.planes((pass) => this.images.forEach((image, s) => pass.copy(image, originals[s])));
  }

  begin(random: Random): void {
    this.bench.engine.planes((pass) =>
      this.#momenta.forEach((p, s) => {
        pass.whiteNoise(p, random.for(s).key);
        pass.keepOutside(p, p, this.weight);
      })
    );
  }

  drift(step: number): void {
    const { bench: { engine, planes }, images, halves } = this;
    engine.planes((pass) =>
      images.forEach((x, s) => pass.combine(x, 1, x, step, this.#momenta[s]))
    );
    engine.planes(
      (pass) => halves.forEach((half, s) => pass.forward(half, images[s])),
      { first: planes.end },
    );
  }

  kick(step: number): void {
    const { bench: { engine, planes }, gradients, halves } = this;
    engine.planes(
      (pass) => halves.forEach((half, s) => pass.inverse(gradients[s], half)),
      { first: planes.end },
    );
    engine.planes((pass) =>
      this.#momenta.forEach((p, s) => pass.combine(p, 1, p, -step, gradients[s]))
    );
  }

  kineticEnergy(): number {
    return this.bench.engine.planes((pass) => this.#momenta.map((p) => pass.dot(p, p)))
      .reduce((sum, { value }) => sum + value / 2, 0);
  }

  keep(): void {
    this.bench.engine.planes((pass) =>
      this.originals.forEach((original, s) => pass.copy(original, this.images[s]))
    );
  }
}
