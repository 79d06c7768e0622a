/** The Gibbs sweep of a regression whose response is an image. */
import { Engine, type EngineOptions } from "../../engine/engine.ts";
import type { Demand, MemoryPlan } from "../../engine/memory_plan.ts";
import { type Triple, voxelCount } from "../../math/grid.ts";
import type { Random } from "../../math/random.ts";
import { inNoiseUnits, type Priors } from "../../model/hyperpriors.ts";
import {
  countSignals,
  ImageResponse,
  type ImageResponseOptions,
} from "../../model/image_response.ts";
import type { Likelihood } from "../../model/likelihood.ts";
import { Noise } from "../../model/noise.ts";
import { OutsideErrors } from "../../model/outside_errors.ts";
import { PingPrior } from "../../model/ping_prior.ts";
import type { ImageData, Outline } from "../../model/data.ts";
import type { Survey } from "../../model/survey.ts";
import { Workbench } from "../../model/workbench.ts";
import type { Pause } from "../../pause.ts";
import type { Draw } from "../../store/draws.ts";
import type { Sampler, Update } from "../chain.ts";
import { Errors, type ErrorState } from "./error_updates.ts";
import { Dynamics } from "./dynamics.ts";
import { IMPUTATION_FIELDS, MOST_ITERATIONS } from "./impute.ts";
import { climbNoise, overrelaxNoise } from "./noise_update.ts";
import { imputationPeriods } from "./periods.ts";
import { ScanSweep } from "./scan_sweep.ts";
import { startComponents } from "./start.ts";
import { leastSquares, startErrors } from "./start_errors.ts";
import { hamiltonianMover } from "./coefficient_updates.ts";
import { createLatticeState, type CreateMover, type LatticeState, type Mover } from "./mover.ts";
import { progress, STAGES } from "./warmup.ts";

export interface ImageSamplerSpec extends ImageResponseOptions {
  readonly lattice: Triple;
  readonly priors: Priors;
  /** For each predictor, the name of its draws and its number of components. */
  readonly terms: readonly { readonly key: string; readonly q: number }[];
  readonly chains: number;
  readonly warmup: number;
  readonly steps: number;
}

export interface ImageState extends LatticeState, ErrorState {}

const HYPER_NAMES = ["scale", "range", "smoothness"];
const FAMILY_NAMES = ["noise", "intercept"];

function workingFields(data: Outline, lattice: Triple, qs: readonly number[]): number {
  const signals = countSignals(data);
  const components = qs.reduce((sum, q) => sum + q);
  const imputing = qs.length + Math.max(components, signals + 2 + IMPUTATION_FIELDS);
  const moving = Dynamics.fields(qs) + signals + OutsideErrors.fields(lattice, signals);
  return Math.max(moving, imputing);
}

/** What the sampler will ask of its engine. */
export function imageDemand(data: Outline, spec: ImageSamplerSpec): Demand {
  const qs = spec.terms.map(({ q }) => q);
  const signals = countSignals(data);
  const predictors = data.predictors.filter(({ kind }) => kind === "image").length * signals;
  const state = qs.reduce((sum, q) => sum + q, signals);
  return {
    shape: spec.lattice,
    fields: workingFields(data, spec.lattice, qs) + 1 + predictors + spec.chains * state,
    tables: PingPrior.tables(qs.length) + Dynamics.tables(qs, spec.priors) + Noise.TABLES,
    temporaries: Dynamics.temporaries(qs),
  };
}

/** The bytes that the sampler holds outside its engine and in a checkpoint. `gaps` counts voxels. */
export function imageHoldings(
  data: Outline,
  { lattice, terms, chains }: ImageSamplerSpec,
  gaps: number,
): { hostBytes: number; checkpointBytes: number } {
  const scalars = data.predictors.filter(({ kind }) => kind === "scalar").length;
  // The mask, the weights, the mean, a scan, the rotation's carriers, and each coefficient's draw.
  const vectors = 5 + scalars + terms.length + (gaps > 0 ? ScanSweep.GAP_VECTORS : 0);
  const periodogram = voxelCount(lattice) / 8;
  const scanState = 2 * periodogram + gaps;
  const fields = terms.reduce((sum, { q }) => sum + q, countSignals(data));
  return {
    hostBytes: 4 *
      (vectors * data.space.voxels.length + 2 * periodogram + (chains + 1) * scanState),
    checkpointBytes: 4 * chains * (fields * voxelCount(lattice) + scanState),
  };
}

export class ImageSampler implements Sampler<ImageState> {
  readonly bench: Workbench;
  readonly dynamics: Dynamics;
  readonly errors: Errors;
  readonly variables: Sampler["variables"];
  readonly #mover: Mover;
  readonly #scans: ScanSweep;
  /** A masked vector for each coefficient. */
  readonly #drawn: Float32Array[];

  private constructor(
    readonly model: ImageResponse,
    private readonly spec: ImageSamplerSpec,
    createMover: CreateMover,
  ) {
    const { voxels } = model.data.space;
    this.bench = model.bench;
    this.dynamics = new Dynamics(model.bench);
    this.#mover = createMover(this.dynamics);
    this.errors = new Errors(model);
    this.#scans = new ScanSweep(this.errors);
    this.#drawn = spec.terms.map(() => new Float32Array(voxels.length));
    const scalars = [
      ...spec.terms.flatMap(({ key }) => HYPER_NAMES.map((name) => `${key}.${name}`)),
      ...model.noise.families.flatMap(({ names }, i) =>
        names.map((n) => `${FAMILY_NAMES[i]}.${n}`)
      ),
      ...(model.effects ? ["effects.scale"] : []),
    ];
    this.variables = {
      posterior: [
        ...spec.terms.map(({ key }) => ({ name: key, dimension: "voxel", size: voxels.length })),
        ...scalars.map((name) => ({ name })),
      ],
      stats: [...this.#mover.stats, "imputation_steps"],
      coordinates: { voxel: voxels },
    };
  }

  static async open(
    { data, survey }: { data: ImageData; survey: Survey },
    spec: ImageSamplerSpec,
    { plan, ...options }: EngineOptions & { plan: MemoryPlan },
    pause: Pause,
    createMover: CreateMover = hamiltonianMover,
  ): Promise<ImageSampler> {
    using cleanup = new DisposableStack();
    const engine = cleanup.use(await Engine.start(plan, options));
    const qs = spec.terms.map(({ q }) => q);
    const priors = inNoiseUnits(spec.priors, survey.totalSd);
    const bench = new Workbench(
      engine,
      data.space,
      qs,
      priors,
      workingFields(data, spec.lattice, qs),
    );
    const sampler = new ImageSampler(
      await ImageResponse.open(bench, data, survey, spec, pause),
      spec,
      createMover,
    );
    cleanup.move();
    return sampler;
  }

  [Symbol.dispose](): void {
    this.bench.engine[Symbol.dispose]();
  }

  createState(): ImageState {
    return {
      ...createLatticeState(this.bench, this.#mover),
      stats: { imputation_steps: 0 },
      ...this.errors.createState(),
    };
  }

  /** The updates of all but the coefficients. */
  #errorUpdates(state: ImageState, done: number): Update[] {
    const { errors, model } = this;
    const periods = imputationPeriods(errors, this.spec.steps);
    const renews = state.iteration % periods.scans === 0;
    const updates: Update[] = [];
    const add = (name: string, run: Update["run"]): void => void updates.push({ name, run });

    if (state.iteration % periods.signals === 0) {
      // It has a place even when it is not due, since a checkpoint counts the updates that are done.
      if (this.#scans.needed) {
        add("scans", renews ? (random, pause) => this.#scans.run(state, random, pause) : () => {});
      }
      state.images.forEach((_, s) =>
        add(`errors ${s}`, async (random, pause) => {
          const steps = await errors.imputeSignal(state, s, random, pause);
          state.stats.imputation_steps = steps;
          if (done === 1 && steps === MOST_ITERATIONS) state.roughSolves++;
        })
      );
    }
    if (renews && model.effects) {
      add("effects", (random) => {
        state.effects.logScale = errors.effectsPrior.overrelaxScale(state.effects, random);
      });
    }
    const climbs = done < STAGES.massesFixed;
    if (done >= STAGES.noiseFreed && (renews || climbs)) {
      add("noise", (random) => {
        const evidence = errors.evidence(state);
        if (climbs) state.noise = climbNoise(evidence, state.noise, 2);
        if (renews) {
          state.noise = overrelaxNoise(evidence, state.noise, errors.imputedShare, random);
        }
      });
    }
    return updates;
  }

  updates(state: ImageState): Update[] {
    const { model } = this;
    const schedule = { ...this.spec, iteration: state.iteration };
    const updates = this.#errorUpdates(state, progress(schedule));
    if (state.iteration === 0) {
      updates.unshift({ name: "start", run: (random, pause) => this.#start(state, random, pause) });
    }
    const likelihood = (): Likelihood => model.likelihood(state.images, state.noise);
    return [...updates, ...this.#mover.updates(likelihood, state, schedule)];
  }

  async #start(state: ImageState, random: Random, pause: Pause): Promise<void> {
    await startErrors(this.errors, this.#scans, state, random.for("errors"), pause);
    using loan = this.bench.pool.borrow();
    const estimates = leastSquares(this.model, state.images, loan);
    startComponents(this.dynamics, state, estimates, this.#drawn[0], random.for("components"));
  }

  draw(state: ImageState): Draw {
    const { bench, model: { noise, survey: { unit, spreads } } } = this;
    const posterior: Record<string, Float32Array | number> = {};
    const name = (
      prefix: string,
      names: readonly string[],
      values: number[],
      scale: number,
    ): void =>
      names.forEach((name, i) => posterior[`${prefix}.${name}`] = values[i] * (i ? 1 : scale));
    using loan = bench.pool.borrow();
    bench.coefficients(state, loan).forEach((image, j) => {
      const { key } = this.spec.terms[j];
      posterior[key] = bench.placement.read(image, this.#drawn[j], unit / spreads[j]);
      name(key, HYPER_NAMES, state.hypers[j].map(Math.exp), unit / spreads[j]);
    });
    noise.split(state.noise).forEach((own, i) =>
      name(FAMILY_NAMES[i], noise.families[i].names, noise.families[i].describe(own), unit)
    );
    name("effects", ["scale"], [Math.exp(state.effects.logScale)], unit);
    return { posterior, stats: state.stats };
  }
}
