/** Image-on-scalar and image-on-image regression of imported scans. */
import type { Study, Term } from "../input/study.ts";
import {
  boundingBox,
  type Space,
  type Triple,
  triple,
  voxelCount,
  voxelSpacing,
} from "../math/grid.ts";
import { median } from "../math/order.ts";
import { meanVoxelSize } from "../model/frequencies.ts";
import { choosePriors } from "../model/hyperpriors.ts";
import { latticeShape } from "../model/lattice.ts";
import type { ImageData } from "../model/regression.ts";
import { survey } from "../model/survey.ts";
import type { Predictor } from "../results/report/input.ts";
import {
  imageDemand,
  imageHoldings,
  ImageSampler,
  type ImageSamplerSpec,
} from "../sampler/image_sampler.ts";
import type { DrawSource } from "../store/draw_source.ts";
import type { CorrectedScans } from "./corrected.ts";
import { LEAST_EFFECT } from "./defaults.ts";
import type { ScanStore } from "./import.ts";
import { describeImageModel } from "./methods.ts";
import type { Problem, ProblemTerm } from "./problem.ts";
import type { Workload } from "./resources.ts";
import type { Settings } from "./settings.ts";

/** The default random effects have up to 6 splines an axis, far wider than any lesion. */
const MOST_SPLINES = 6;
const VOXELS_A_SPLINE = { usual: 12, least: 3 };

function splineCounts(extent: Triple, spacing: Triple, basis: number | null): Triple | null {
  if (basis === 0) return null;
  const finest = Math.min(...spacing.filter((_, axis) => extent[axis] > 1));
  return triple((axis) => {
    const suited = Math.floor(extent[axis] * spacing[axis] / finest / VOXELS_A_SPLINE.usual);
    const most = Math.ceil(extent[axis] / VOXELS_A_SPLINE.least);
    return Math.max(1, Math.min(most, basis ?? Math.min(MOST_SPLINES, suited)));
  });
}

function chooseSpec(
  space: Space,
  study: Study,
  settings: Settings,
  anatomy: boolean,
): ImageSamplerSpec {
  const { shape: extent } = boundingBox(space);
  const spacing = voxelSpacing(space.grid);
  const lattice = latticeShape(extent, settings.preset ?? "default");
  const priors = settings.preset ?? (anatomy ? "lesions" : "vague");
  return {
    lattice,
    priors: choosePriors(priors, meanVoxelSize(lattice, spacing), space.voxels.length),
    terms: study.terms.map(({ key }) => ({ key, q: settings.q })),
    basis: splineCounts(extent, spacing, settings.basis),
    spectrum: settings.noise === "mri" ? "flexible" : "matern",
    intercept: settings.intercept,
    chains: settings.chains,
    warmup: settings.warmup,
    steps: settings.steps,
  };
}

/** What a fit will need. It follows from the mask and the table, so it is known before import. */
export function imageWorkload(space: Space, study: Study, settings: Settings, gaps = 0): Workload {
  const spec = chooseSpec(space, study, settings, false);
  const outline = { space, count: study.rows.length, predictors: study.terms };
  const columns = study.terms.filter(({ kind }) => kind === "image").length +
    (settings.noise === "mri" ? 2 : 1);
  return {
    gridVoxels: voxelCount(space.grid.shape),
    maskVoxels: space.voxels.length,
    terms: study.terms.length,
    demand: imageDemand(outline, spec),
    ...imageHoldings(outline, spec, gaps),
    imageBytes: 4 * columns * study.rows.length * space.voxels.length,
  };
}

export function imageProblem(
  store: ScanStore,
  corrected: CorrectedScans | null,
  settings: Settings,
): Problem {
  const { space, study } = store;
  const spec = chooseSpec(space, study, settings, corrected?.corrected ?? false);
  const data: ImageData = {
    space,
    count: study.rows.length,
    read: corrected?.read ?? store.readScan,
    readNoiseScale: corrected?.readNoiseScale,
    predictors: study.terms.map((term, j) =>
      term.kind === "scalar"
        ? term
        : { kind: "image", read: (row, into) => store.readPredictor(j, row, into) }
    ),
  };
  const gaps = store.missing.reduce((sum, count) => sum + count);
  const notes =
    corrected?.checks.map(({ row, message }) =>
      row === null ? message : `${study.rows[row].label}: ${message}`
    ) ?? [];
  if (gaps > 0 && spec.intercept === "gp") {
    notes.push("Some scans have gaps of their own, so the intercept's prior is flat.");
  }
  const intercept = gaps > 0 ? "flat" : spec.intercept;
  return {
    space,
    terms: study.terms.map((term, j) => describeTerm(term, j, store, data, corrected)),
    workload: imageWorkload(space, study, settings, gaps),
    openSampler: async (engine, pause) =>
      await ImageSampler.open(
        { data, survey: await survey(data, pause) },
        { ...spec, intercept },
        engine,
        pause,
      ),
    scans: {
      labels: study.rows.map(({ label }) => label),
      read: data.read,
      times: study.times?.values,
    },
    traces: [
      ...study.terms.slice(0, 3).flatMap(({ key, name }) =>
        ["scale", "range", "smoothness"].map((hyper) => ({
          group: "posterior" as const,
          name: `${key}.${hyper}`,
          label: `Prior ${hyper} of ${name}`,
        }))
      ),
      { group: "posterior", name: "noise.sd", label: "Noise standard deviation" },
      { group: "sample_stats", name: "lp", label: "Log posterior" },
    ],
    methods: describeImageModel(
      store,
      settings,
      { ...spec, intercept },
      corrected?.corrected ?? false,
    ),
    warnings: notes,
  };
}

function describeTerm(
  term: Term,
  index: number,
  store: ScanStore,
  data: ImageData,
  corrected: CorrectedScans | null,
): ProblemTerm {
  const intensity = store.options.normalise === "white-matter" ? "white-matter sd" : "intensity";
  const difference = term.contrast || term.knot !== undefined;
  const readImage = async (read: ImageData["read"]): Promise<Float32Array> => {
    const image = new Float32Array(store.space.voxels.length);
    await read(0, image);
    return image;
  };
  return {
    key: term.key,
    name: term.name,
    unit: difference ? intensity : `${intensity} per ${term.unit || `unit of ${term.column}`}`,
    predictor: reportPredictor(term, index, store),
    async defaultMinEffect(draws: DrawSource): Promise<number> {
      const least = corrected?.corrected
        ? LEAST_EFFECT.ofTissue *
          Math.abs(median(await readImage(data.read)) - store.scaling[0].offset)
        : LEAST_EFFECT.ofNoise * median((await draws.readScalar("posterior", "noise.sd"))[0]);
      return least / await predictorRange(term, index, store);
    },
  };
}

/** For an image predictor, twice the mean difference between its first two images. */
async function predictorRange(term: Term, index: number, store: ScanStore): Promise<number> {
  if (term.kind === "scalar") {
    return term.values.reduce((a, b) => Math.max(a, b)) -
      term.values.reduce((a, b) => Math.min(a, b));
  }
  const [first, other] = [0, 1].map(() => new Float32Array(store.space.voxels.length));
  await store.readPredictor(index, 0, first);
  let [sum, count] = [0, 0];
  for (let row = 1; sum === 0 && row < store.study.rows.length; row++) {
    await store.readPredictor(index, row, other);
    other.forEach((value, v) => {
      const difference = Math.abs(value - first[v]);
      if (difference >= 0) [sum, count] = [sum + difference, count + 1];
    });
  }
  return 2 * sum / count;
}

function reportPredictor(term: Term, index: number, store: ScanStore): Predictor {
  const label = term.unit === "year" ? "Years" : term.column;
  if (term.kind === "image") {
    return { kind: "image", label, read: (row, into) => store.readPredictor(index, row, into) };
  }
  const { contrast, values, knot } = term;
  if (!contrast) return { kind: knot === undefined ? "number" : "spline", label, values };
  const siblings = store.study.terms.filter(({ column }) => column === term.column);
  const levelOf = (row: number): string =>
    siblings.find((other) => other.kind === "scalar" && other.values[row] === 1)?.contrast?.level ??
      contrast.reference;
  return { kind: "category", ...contrast, values: values.map((_, row) => levelOf(row)) };
}
