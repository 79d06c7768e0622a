/**
 * Hamiltonian dynamics of the whitened components z, given everything but them and their
 * hyperparameters θ. A step costs two transforms for each component and for each signal image.
 *
 * Two things vary with frequency, by how much the data say about it:
 *
 * - **The step.** Where the prior dominates, (z, p) is rotated exactly, by shears so that single
 *   precision keeps its length. Where the data dominate, the step is `stepSize` over the root of
 *   their curvature. It follows θ along the path, and so stays stable however far θ goes from
 *   where it was tuned. A kick and a drift are shears whatever θ is, so volume is kept.
 * - **The centring.** Where the prior dominates, z stays put as θ moves. Where the data dominate,
 *   z is rescaled so that the component stays put, and the Jacobian counts in the energy. Either
 *   choice at every frequency would pin θ.
 *
 * Where components are graded in size, both also vary from one component to the next.
 */
import { fillTable } from "../../engine/exchange.ts";
import type {
  PathTables,
  PlanePass,
  SheetPass,
  StepShape,
  Sum,
  Table,
} from "../../engine/passes.ts";
import type { Loan } from "../../engine/pool.ts";
import type { Field, Operand } from "../../engine/program.ts";
import type { Random } from "../../math/random.ts";
import type { Priors } from "../../model/hyperpriors.ts";
import type { Evaluation, Likelihood, Unseen } from "../../model/likelihood.ts";
import { type Hyper, multiplyComponents, pullBack } from "../../model/ping_prior.ts";
import type { Whitened, Workbench } from "../../model/workbench.ts";
import type { Grading } from "./grading.ts";

/**
 * The data's curvature at a frequency is amplitude²·(slope·Likelihood.curvature + offset), in the mean
 * over the components. Without a grading they are alike.
 */
export interface Stiffness extends Partial<Grading> {
  /** The hyperparameters of the amplitude that sets the centring. They must not follow the chain. */
  readonly reference: Hyper;
  readonly slope: number;
  readonly offset: number;
}

export interface Steps {
  readonly stepSize: number;
  /** The step of a frequency that the data say nothing about. */
  readonly largestStep: number;
  /** The share of a step by which a pair of steps kicks at each end. Leapfrog's is 1/2. */
  readonly outer: number;
}

/** For a trajectory that does not move, any steps will do. */
export const AT_REST: Steps = { stepSize: 1, largestStep: 1, outer: 0.5 };

/** The advance that moves only the hyperparameters, and what is centred with them. */
export const STILL = { drifts: 0, kicks: 0 };

export interface Point {
  /** The negative log posterior, without the whitened components' own ½|z|². */
  readonly energy: number;
  /** The gradient in each term's hyperparameters, as they move with their centred frequencies. */
  readonly hyperGradients: number[][];
}

/** Takes the gradient of simulated data, whose power is Fisher's information. */
export interface Probe {
  readonly random: Random;
  /** Sees the spectrum of the gradient in component k of term j, and may overwrite it. */
  inspect(pass: SheetPass, gradient: Operand, j: number, k: number): void;
}

export function total(sums: readonly Sum[]): number {
  return sums.reduce((sum, { value }) => sum + value, 0);
}

/** The tables that paths need, made once. Between paths they are free for other use. */
export class Dynamics {
  /** For each term, a set for each component if they are graded, and else one for all. */
  readonly tables: readonly (readonly PathTables[])[];
  readonly multiplicity: Table;

  static tables(qs: readonly number[], { graded }: Priors): number {
    return qs.reduce((sum, q) => sum + 6 * (graded ? q : 1), 1);
  }

  /** The working fields of a path, beside the likelihood's own. */
  static fields(qs: readonly number[]): number {
    return 3 * qs.reduce((sum, q) => sum + q);
  }

  /** The temporaries of the widest pass, of which a likelihood may take two. */
  static temporaries(qs: readonly number[]): number {
    return qs.length + Math.max(...qs) + 2;
  }

  constructor(readonly bench: Workbench) {
    const { engine, prior, priors, frequencies } = bench;
    this.tables = prior.terms.map((term) =>
      Array.from({ length: priors.graded ? term.q : 1 }, () => ({
        ...term,
        kick: engine.table(),
        drift: engine.table(),
        pace: engine.table(),
        centring: engine.table(),
        rescaling: engine.table(),
        logAmplitude: engine.table(),
      }))
    );
    const weights = new Uint8Array(frequencies.count);
    frequencies.forEach((index, _, weight) => void (weights[index] = weight));
    this.multiplicity = engine.table();
    fillTable(engine.layout, this.multiplicity, (index) => weights[index]);
  }

  /** The tables of term j's component k. */
  of(j: number, k: number): PathTables {
    return this.tables[j][this.bench.priors.graded ? k : 0];
  }
}

/** A copy of a position with momenta, in working fields that it holds until it is disposed of. */
export class Trajectory implements Disposable {
  readonly bench: Workbench;
  readonly white: Field[][];
  readonly momenta: Field[][];
  /** The logarithm of the Jacobian of all rescalings since the beginning. */
  logJacobian = 0;
  readonly #loan: Loan;
  readonly #halves: Field[][];
  readonly #evaluation: Evaluation;
  /** One for each set of tables. */
  #shapes: StepShape[][] = [];
  /** For each term, the components that move. */
  #moving: readonly (readonly number[])[] = [];
  /** While some are held, each term's product of those, if it has any. */
  #backdrops: readonly (Field | undefined)[] | null = null;

  /** If it is `moving`, the likelihood may offer unseen values to move with it. */
  constructor(
    private readonly dynamics: Dynamics,
    readonly likelihood: Likelihood,
    moving = false,
  ) {
    const bench = this.bench = dynamics.bench;
    this.#loan = bench.pool.borrow();
    this.#halves = bench.takeComponents(this.#loan);
    this.#evaluation = likelihood.open(this.#loan, moving);
    this.white = bench.takeComponents(this.#loan);
    this.momenta = bench.takeComponents(this.#loan);
  }

  [Symbol.dispose](): void {
    this.#loan[Symbol.dispose]();
  }

  get unseen(): Unseen | undefined {
    return this.#evaluation.unseen;
  }

  /** Starts at a position, with momenta drawn from `random`, or else at rest. */
  begin(
    { hypers, white }: Whitened,
    stiffnesses: readonly Stiffness[],
    { stepSize, largestStep, outer }: Steps,
    random: Random | null,
  ): void {
    const { bench: { engine }, dynamics: { tables } } = this;
    const scales = { floor: largestStep ** -2, stiffness: stepSize ** -2, outer };
    this.#shapes = stiffnesses.map(({ slope, offset, multiples }, j) =>
      tables[j].map((_, k) => {
        const multiple = multiples?.[k] ?? 1;
        return { slope: multiple * slope, offset: multiple * offset, ...scales };
      })
    );
    this.#tabulate(stiffnesses.map(({ reference }) => reference));
    engine.tables((pass) =>
      tables.forEach((sets, j) =>
        sets.forEach((set, k) => pass.centring(set, this.likelihood.curvature, this.#shapes[j][k]))
      )
    );
    this.#tabulate(hypers);
    this.logJacobian = 0;
    this.#moving = this.white.map((components) => [...components.keys()]);
    this.#backdrops = null;
    const [halves, momenta] = [this.white.flat(), this.momenta.flat()];
    if (random) {
      // Noise is drawn as an image, so that its spectrum has the symmetry of a real field.
      engine.planes((pass) => {
        const noise = pass.temporary();
        halves.forEach((half, i) => {
          pass.whiteNoise(noise, random.for(i).key);
          pass.forward(half, noise);
        });
      });
    }
    engine.sheets((pass) =>
      momenta.forEach((p, i) => random ? pass.forward(p, halves[i]) : pass.clear(p))
    );
    this.copy(this.white, white);
  }

  /**
   * From its beginning at `hypers`, moves only these components of each term. The hyperparameters
   * have to stay too, so a step needs no new tables, and no transforms of the other components.
   * Its point has no gradients in the hyperparameters.
   */
  restrict(hypers: readonly Hyper[], moving: readonly (readonly number[])[]): void {
    const { engine, prior, planes } = this.bench;
    const held = (fields: Field[], j: number): Field[] =>
      fields.filter((_, k) => !moving[j].includes(k));
    const [white, halves] = [this.white.map(held), this.#halves.map(held)];
    this.#tabulate(hypers);
    engine.sheets((pass) => {
      const coloured = pass.temporary();
      white.forEach((components, j) =>
        components.forEach((z, i) => {
          pass.filter(coloured, z, prior.terms[j].amplitude);
          pass.inverse(halves[j][i], coloured, planes.end);
        })
      );
    });
    engine.planes((pass) => {
      for (const own of halves) if (own.length > 0) multiplyComponents(pass, own[0], own);
    }, planes);
    this.#moving = moving;
    this.#backdrops = halves.map((own) => own.at(0));
  }

  copy(targets: readonly Field[][], sources: readonly Field[][]): void {
    this.bench.engine.sheets((pass) =>
      targets.forEach((fields, j) => fields.forEach((field, k) => pass.copy(field, sources[j][k])))
    );
  }

  halfNorm(spectra: readonly Field[][]): number {
    return total(this.bench.engine.sheets((pass) => spectra.flat().map((x) => pass.dot(x, x)))) / 2;
  }

  /** The potential energy where the trajectory is, given the `energy` of its last point. */
  potential(energy: number): number {
    return energy + this.halfNorm(this.white) - this.logJacobian;
  }

  /** Moves the tables to these hyperparameters, and returns the rescaling's log Jacobian. */
  #tabulate(hypers: readonly Hyper[]): number {
    const { engine, prior, qs } = this.bench;
    return engine.tables((pass) =>
      this.dynamics.tables.map((sets, j) => {
        const shape = prior.shape(j, hypers[j]);
        pass.matern(prior.terms[j], prior.h, shape);
        return sets.map((set, k) => {
          pass.steps(set, this.likelihood.curvature, this.#shapes[j][k]);
          return pass.rescaling(set, this.dynamics.multiplicity, shape);
        });
      })
    ).reduce((sum, own, j) => sum + qs[j] / own.length * total(own), 0);
  }

  /** Drifts z while θ moves to `hypers`, takes the gradient there, and kicks. Both are in steps. */
  advance(
    hypers: readonly Hyper[],
    { drifts, kicks }: { drifts: number; kicks: number },
    probe?: Probe,
  ): Point {
    const { engine, prior, planes } = this.bench;
    const { white, momenta, dynamics } = this;
    const free = !this.#backdrops;
    if (free) this.logJacobian += this.#tabulate(hypers);
    engine.sheets((pass) => {
      const coloured = pass.temporary();
      this.#moving.forEach((components, j) =>
        components.forEach((k) => {
          pass.drift(coloured, white[j][k], momenta[j][k], dynamics.of(j, k), drifts);
          pass.inverse(this.#halves[j][k], coloured, planes.end);
        })
      );
    });
    const energy = hypers.reduce((sum, hyper) => sum + prior.energy(hyper), this.#pullBack(probe));
    const forces = engine.sheets((pass) => {
      const gradient = pass.temporary();
      return this.#moving.map((components, j) =>
        components.map((k) => {
          const z = white[j][k];
          pass.forward(gradient, this.#halves[j][k], planes.end);
          if (kicks !== 0) pass.kick(momenta[j][k], z, gradient, dynamics.of(j, k), kicks);
          const sums = free ? pass.hyperForces(z, gradient, dynamics.of(j, k)) : [];
          probe?.inspect(pass, gradient, j, k);
          return sums;
        })
      );
    });
    if (!free) return { energy, hyperGradients: [] };
    const hyperGradients = forces.map((components, j) => {
      const moments = [0, 1, 2].map((i) => total(components.map((sums) => sums[i])));
      return prior.hyperGradient(prior.terms[j], hypers[j], moments);
    });
    return { energy, hyperGradients };
  }

  /** Turns half-transformed components into their gradients, and returns the likelihood's energy. */
  #pullBack(probe?: Probe): number {
    const { engine, planes, qs } = this.bench;
    const [backdrops, evaluation] = [this.#backdrops, this.#evaluation];
    const halves = this.#moving.map((components, j) => components.map((k) => this.#halves[j][k]));
    const scale = (pass: PlanePass, images: readonly Operand[]): void =>
      backdrops?.forEach((backdrop, j) =>
        backdrop && pass.multiply(images[j], images[j], backdrop)
      );
    engine.planes((pass) => {
      const coefficients = qs.map(() => pass.temporary());
      coefficients.forEach((product, j) => multiplyComponents(pass, product, halves[j]));
      scale(pass, coefficients);
      evaluation.observe(pass, coefficients);
    }, planes);
    if (probe) evaluation.simulate(probe.random);
    const energy = probe ? NaN : evaluation.energy();
    engine.planes((pass) => {
      const gradients = qs.map(() => pass.temporary());
      const spare = Array.from({ length: Math.max(...qs) - 1 }, () => pass.temporary());
      evaluation.gradient(pass, gradients);
      scale(pass, gradients);
      gradients.forEach((gradient, j) => pullBack(pass, halves[j], gradient, spare));
    }, planes);
    return energy;
  }
}
