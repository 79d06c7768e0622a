/** Sampling by dense algebra: for scattered points, low-rank components, a prior on q, and small grids. */
import { InputError } from "../../errors.ts";
import { boundingBox, type Triple, triple, voxelCount, voxelSpacing } from "../../math/grid.ts";
import { bounds, positions } from "../../math/sites.ts";
import {
  type Correlation,
  latticeCorrelation,
  maternCorrelation,
} from "../../model/dense/correlation.ts";
import { DenseImageModel } from "../../model/dense/image_model.ts";
import { KernelBasis, knotCounts } from "../../model/dense/kernel_basis.ts";
import { denseScalarModel } from "../../model/dense/scalar_model.ts";
import { Frequencies } from "../../model/frequencies.ts";
import { choosePriors, inNoiseUnits, type Priors } from "../../model/hyperpriors.ts";
import { ScalarResponse } from "../../model/scalar_response.ts";
import { survey } from "../../model/survey.ts";
import type { Sampler } from "../chain.ts";
import { DenseSampler } from "./sampler.ts";
import { DenseTerm } from "./term.ts";
import { coefficientKeys, type Design } from "../../model/design.ts";
import { type Settings, SMALL_SITES } from "../../model/settings.ts";
import { chooseLattice } from "../lattice/method.ts";
import type { Method } from "../method.ts";

/** The most rows of a matrix that is factored, and the most sites under low-rank components. */
const LIMITS = { rows: 2000, lowRankSites: 50_000 };

/** A small mask is sampled densely only if it is not strewn over a larger box than this. */
const SMALL_BOX = 20_000;

/** The matrices that a term or the noise holds in each chain, garbage included. */
const MATRICES = 6;

/** On a grid both ways give one posterior, so a small model that has no lattice's parts is dense. */
export function isDense({ space, response }: Design, settings: Settings): boolean {
  const { sampler, lowRank, sampleQ, noise, basis, intercept } = settings;
  if (space.points || lowRank || sampleQ) return true;
  const plain = response !== null ||
    (noise === "stationary" && basis === 0 && intercept === "flat");
  return sampler === "gibbs" && plain && space.voxels.length <= SMALL_SITES &&
    voxelCount(boundingBox(space).shape) <= SMALL_BOX;
}

function sidesOf({ space }: Design): Triple {
  if (space.points) return bounds(positions(space)).sides;
  const [{ shape }, spacing] = [boundingBox(space), voxelSpacing(space.grid)];
  return triple((axis) => (shape[axis] - 1) * spacing[axis]);
}

/** The sizes of the components' matrices and of the noise's, if they are within the limits. */
function requireSmall(design: Design, { lowRank }: Settings): { rank: number; noise: number } {
  const sites = design.space.voxels.length;
  const rank = lowRank ? voxelCount(knotCounts(sidesOf(design), lowRank)) : sites;
  const noise = design.response ? 0 : sites;
  const refuse = (what: string, limit: number, remedy: string): InputError =>
    new InputError(`Cannot fit ${what} by dense algebra, which takes at most ${limit}. ${remedy}`);
  const alternative = design.space.points
    ? "Resample the points onto a grid and leave out --points"
    : "Use the default --sampler hmc without --low-rank or --sample-q, and choose q with `pingmap cv`";
  if (sites < 2) throw new InputError("Cannot fit a single location. Give a larger mask.");
  if (lowRank && rank > LIMITS.rows) {
    throw refuse(`${rank} knots`, LIMITS.rows, "Give a smaller --low-rank, or none.");
  }
  const limit = lowRank && design.response ? LIMITS.lowRankSites : LIMITS.rows;
  if (sites <= limit) return { rank, noise };
  const other = design.response && !lowRank ? "add --low-rank" : "give a smaller --mask";
  throw refuse(`${sites} locations`, limit, `${alternative}; or ${other}.`);
}

/** The sites' correlation, the priors, and the length that the noise's range is expected to have. */
function describeSites(
  design: Design,
  settings: Settings,
): { correlation(): Correlation; priors: Priors; length: number } {
  const { space } = design;
  if (!space.points) {
    const { lattice, priors } = chooseLattice(design, settings);
    const frequencies = new Frequencies(lattice, voxelSpacing(space.grid));
    const correlation = (): Correlation => latticeCorrelation(space, frequencies);
    return { correlation, priors, length: frequencies.voxelSize };
  }
  // The paper's points fill a unit square, and its ranges are expected to be 1.
  const side = Math.max(...sidesOf(design));
  const length = settings.preset ? side : side / 32;
  const priors = {
    ...choosePriors(settings.preset ?? "vague", length, space.voxels.length),
    // Components that start too smooth for the data are slow to recover.
    start: [null, Math.log(side / 16), Math.log(2)],
  };
  return { correlation: () => maternCorrelation(positions(space)), priors, length };
}

export function denseMethod(design: Design, settings: Settings): Method {
  const { space, count, terms, response } = design;
  const { q, chains, warmup, lowRank, sampleQ = false } = settings;
  const { rank, noise } = requireSmall(design, settings);
  const [keys, sites] = [coefficientKeys(design), space.voxels.length];
  const matrices = MATRICES * chains * (keys.length * rank ** 2 + noise ** 2) +
    keys.length * noise ** 2;
  const images = (response ? 2 : keys.length + 5) * count * sites;
  return {
    needs: {
      demand: {
        shape: space.points ? [sites, 1, 1] : boundingBox(space).shape,
        fields: 0,
        tables: 0,
        temporaries: 0,
      },
      hostBytes: 8 * (matrices + images + (lowRank ? 150 * sites : 0)),
      checkpointBytes: 8 * chains * keys.length * q * rank,
    },
    phrases: {
      intercept: "flat",
      errors: response
        ? "and independent"
        : `with a ${space.points ? "" : "quasi-"}Matérn covariance and a nugget`,
      sampler: "conjugate Gibbs updates",
    },
    warnings: [],
    async open(data, _, pause): Promise<Sampler> {
      const { correlation, priors, length } = describeSites(data, settings);
      const basis = lowRank ? new KernelBasis(positions(space), lowRank) : null;
      const components = basis ? maternCorrelation(basis.knots) : correlation();
      const spec = { voxels: space.voxels, keys, q, sampleQ, warmup };
      if (data.response) {
        const scalar = await ScalarResponse.open({ ...data, response: data.response }, pause);
        const options = { covariates: terms.map(({ key }) => key), lowRank: basis !== null };
        const prior = new DenseTerm(components, basis, priors);
        return new DenseSampler(await denseScalarModel(scalar, options, pause), prior, spec);
      }
      const errors = { correlation: correlation(), sdPrior: priors.noiseSd, length };
      const surveyed = { data, survey: await survey(data, pause) };
      const prior = new DenseTerm(components, basis, inNoiseUnits(priors, surveyed.survey.totalSd));
      return new DenseSampler(await DenseImageModel.open(surveyed, errors, pause), prior, spec);
    },
  };
}
