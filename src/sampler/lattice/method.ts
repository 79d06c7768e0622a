/** Sampling on a periodic lattice, with Fourier transforms. It works at any size. */
import { boundingBox, type Triple, triple, voxelCount, voxelSpacing } from "../../math/grid.ts";
import { meanVoxelSize } from "../../model/frequencies.ts";
import { choosePriors, type Priors } from "../../model/hyperpriors.ts";
import { latticeShape } from "../../model/lattice.ts";
import { ScalarResponse } from "../../model/scalar_response.ts";
import { survey } from "../../model/survey.ts";
import type { Sampler } from "../chain.ts";
import { hamiltonianMover } from "./coefficient_updates.ts";
import { ComponentMover } from "./component_moves.ts";
import { GibbsMove } from "./gibbs.ts";
import {
  imageDemand,
  imageHoldings,
  ImageSampler,
  type ImageSamplerSpec,
} from "./image_sampler.ts";
import type { CreateMover } from "./mover.ts";
import { scalarDemand, ScalarSampler } from "./scalar_sampler.ts";
import { SpectralMove } from "./spectral.ts";
import { isLarge } from "./tuning.ts";
import { type Design, IMAGE_KEY } from "../../model/design.ts";
import { type Settings, SMALL_SITES } from "../../model/settings.ts";
import type { Method } from "../method.ts";

/** The default random effects have up to 6 splines an axis, far wider than any lesion. */
const MOST_SPLINES = 6;
const VOXELS_A_SPLINE = { usual: 12, least: 3 };

const HMC = { name: "Hamiltonian Monte Carlo", extra: { FIELDS: 0, TABLES: 0 } };
const SAMPLERS = {
  local: HMC,
  hmc: HMC,
  gibbs: { name: "conjugate Gibbs updates, solved by conjugate gradients", extra: GibbsMove },
  spectral: { name: "the approximate spectral step of Roy et al.", extra: SpectralMove },
};

const APPROXIMATE =
  "--sampler spectral is approximate: its draws are not from the posterior, and " +
  "their intervals cannot be trusted. Use it only to compare with the paper.";

function splineCounts(extent: Triple, spacing: Triple, basis: number | null): Triple | null {
  if (basis === 0) return null;
  const finest = Math.min(...spacing.filter((_, axis) => extent[axis] > 1));
  return triple((axis) => {
    const suited = Math.floor(extent[axis] * spacing[axis] / finest / VOXELS_A_SPLINE.usual);
    const most = Math.ceil(extent[axis] / VOXELS_A_SPLINE.least);
    return Math.max(1, Math.min(most, basis ?? Math.min(MOST_SPLINES, suited)));
  });
}

/** The lattice that a design's mask lies in, and the priors that go with it. */
export function chooseLattice(
  { space, anatomy }: Design,
  settings: Settings,
): { lattice: Triple; priors: Priors } {
  const lattice = latticeShape(boundingBox(space).shape, settings.preset ?? "default");
  const priors = settings.preset ?? (anatomy ? "lesions" : "vague");
  const voxelSize = meanVoxelSize(lattice, voxelSpacing(space.grid));
  // The smallest lattices keep the posterior of the dense sampler, which has no least nugget.
  const bounded = priors === "vague" && space.voxels.length > SMALL_SITES;
  const leastNugget = bounded ? settings.leastNugget : 0;
  return {
    lattice,
    priors: { ...choosePriors(priors, voxelSize, space.voxels.length), leastNugget },
  };
}

function chooseMover({ sampler }: Settings, count: number): CreateMover {
  if (sampler !== "gibbs" && sampler !== "spectral") return hamiltonianMover;
  return (dynamics) =>
    new ComponentMover(
      dynamics,
      sampler === "gibbs" ? new GibbsMove(dynamics) : new SpectralMove(dynamics.bench, count),
    );
}

function imageMethod(design: Design, settings: Settings): Method {
  const { space, terms, gaps, count } = design;
  const { q, chains, warmup, steps } = settings;
  const { lattice, priors } = chooseLattice(design, settings);
  const graded = settings.preset === "paper" && settings.sampler === "hmc" && q > 1 &&
    !isLarge(voxelCount(lattice));
  const spec: ImageSamplerSpec = {
    lattice,
    priors: { ...priors, graded },
    terms: terms.map(({ key }) => ({ key, q })),
    basis: splineCounts(boundingBox(space).shape, voxelSpacing(space.grid), settings.basis),
    spectrum: settings.noise === "mri" ? "flexible" : "matern",
    intercept: gaps > 0 ? "flat" : settings.intercept,
    ...{ chains, warmup, steps },
  };
  const outline = { space, count, predictors: terms };
  const spectrum = spec.spectrum === "matern"
    ? "a quasi-Matérn spectrum and a nugget"
    : "a spectrum free along each axis";
  const effects = spec.basis &&
    `, plus a random effect of ${spec.basis.join("×")} B-splines in each image`;
  return {
    needs: { demand: imageDemand(outline, spec), ...imageHoldings(outline, spec, gaps) },
    phrases: {
      intercept: spec.intercept === "gp" ? "Gaussian-process" : "flat",
      errors: `with ${spectrum}${effects ?? ""}`,
      sampler: SAMPLERS[settings.sampler].name,
    },
    warnings: spec.intercept === settings.intercept
      ? []
      : ["Some scans have gaps of their own, so the intercept's prior is flat."],
    async open(data, engine, pause): Promise<Sampler> {
      const surveyed = { data, survey: await survey(data, pause) };
      return await ImageSampler.open(surveyed, spec, engine, pause, chooseMover(settings, count));
    },
  };
}

function scalarMethod(design: Design, settings: Settings): Method {
  const { q, chains, warmup, steps } = settings;
  const covariates = design.terms.map(({ key }) => key);
  const spec = {
    ...chooseLattice(design, settings),
    key: IMAGE_KEY,
    covariates,
    q,
    chains,
    warmup,
    steps,
  };
  const voxels = voxelCount(spec.lattice);
  return {
    needs: {
      demand: scalarDemand(design.count, spec),
      // The mask, the mean in double precision, its counts, an image and a draw; then a periodogram.
      hostBytes: 4 * (6 * design.space.voxels.length + voxels / 8),
      checkpointBytes: 4 * chains * q * voxels,
    },
    phrases: {
      intercept: "flat",
      errors: "and independent",
      sampler: SAMPLERS[settings.sampler].name,
    },
    warnings: [],
    async open(data, engine, pause): Promise<Sampler> {
      const response = await ScalarResponse.open({ ...data, response: data.response! }, pause);
      const mover = chooseMover(settings, data.count);
      return await ScalarSampler.open(response, spec, engine, pause, mover);
    },
  };
}

export function latticeMethod(design: Design, settings: Settings): Method {
  const method = (design.response ? scalarMethod : imageMethod)(design, settings);
  const [{ demand }, { FIELDS, TABLES }] = [method.needs, SAMPLERS[settings.sampler].extra];
  return {
    ...method,
    needs: {
      ...method.needs,
      mostLanes: isLarge(voxelCount(demand.shape)) ? 1 : settings.chains,
      demand: { ...demand, fields: demand.fields + FIELDS, tables: demand.tables + TABLES },
    },
    warnings: [...method.warnings, ...(settings.sampler === "spectral" ? [APPROXIMATE] : [])],
  };
}
