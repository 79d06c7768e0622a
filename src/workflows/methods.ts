/** The sentences of the report's methods paragraph: what each stage did in this run. */
import { boundingBox, dimensions } from "../math/grid.ts";
import { headScale } from "../math/head.ts";
import type { Regression } from "../model/design.ts";
import { knotSpacings } from "../model/knots.ts";
import type { Settings } from "../model/settings.ts";
import type { Methods } from "../report/input.ts";
import { contrastPhrase } from "../results/regions_csv.ts";
import { chooseMethod } from "../sampler/choose.ts";
import type { Study } from "../study/study.ts";
import { VERSION } from "../version.ts";
import type { OpenRun } from "./open_run.ts";
import type { Prepared } from "./pipeline.ts";

const NORMALISATIONS = {
  "median": "Intensities were brought to the first scan's scale by their median ratio.",
  "white-matter": "Intensities were z-scored within a white-matter mask.",
  "none": false,
} as const;

const LESION_SEARCH = [
  "Candidate regions were grown from the peaks of a score: the smoothed change between visits over " +
  "its local error, weighted by how plausible its shape and the anatomy made a lesion there.",
  "A mixture of errors and lesions, fitted to this subject's scores, gave each its probability of " +
  "being a lesion. Its kind and onset were read from the visits and the tissue around it.",
];

const listed = (items: readonly string[]): string => new Intl.ListFormat("en-GB").format(items);

function describeBlend(contrasts: NonNullable<Prepared["fused"]>["contrasts"]): string {
  const shares = contrasts.map(({ name, share }) => `${name} ${Math.round(100 * share)}%`);
  return "Further contrasts were corrected likewise, and each visit's change was taken as the " +
    `precision-weighted mean over all contrasts (share at a typical voxel: ${shares.join(", ")}).`;
}

function describePreparation(prepared: Prepared): (string | false)[] {
  const { aligned, store, corrected, fused, look } = prepared;
  const { space, study, maskSource, options } = store;
  const images = !study.points && dimensions(space.grid.shape) > 1;
  const size = `${space.voxels.length.toLocaleString("en")} ${study.points ? "points" : "voxels"}`;
  return [
    `We analysed ${study.rows.length} images with pingmap ${VERSION}.`,
    images && !aligned?.resampled && "They shared a grid, and were not moved or resampled.",
    ...aligned?.methods ?? [],
    `The mask was ${maskSource} (${size}).`,
    NORMALISATIONS[options.normalise],
    !!corrected?.corrected &&
    "Each scan was corrected towards their mean for smooth gain, contrast, blur and small " +
      "displacements.",
    !!fused?.contrasts.length && describeBlend(fused.contrasts),
    ...look?.lesions ? LESION_SEARCH : [],
  ];
}

function describeRegression({ terms, response }: Study): string {
  const columns = [...Map.groupBy(terms, ({ column }) => column)].map(([column, own]) => {
    const contrasts = own.flatMap(({ contrast }) => contrast ? [contrastPhrase(contrast)] : []);
    if (contrasts.length > 0) return `${column} (${contrasts.join(", ")})`;
    return own[0].knot === undefined ? column : `linear splines in ${column}`;
  });
  return response
    ? `We regressed ${response.name} on ${listed(["the images", ...columns])}.`
    : `We regressed the images on ${listed(columns)}.`;
}

function describePrior(
  { space, lesionPrior }: Regression,
  { q, sampleQ, lowRank }: Settings,
): string {
  const components = `${q} Gaussian ${q === 1 ? "component" : "components"}`;
  if (!lesionPrior) {
    return "Each coefficient image had the PING prior of Roy et al., with " +
      (sampleQ ? `up to ${components} under inclusion indicators` : components) +
      (lowRank ? ` convolved from ${lowRank} knots along the longest axis.` : ".");
  }
  const { unit } = headScale(space.grid, boundingBox(space));
  const spacings = knotSpacings(q).map((spacing) => `${Number((unit * spacing).toPrecision(2))}`);
  return `The slope had the PING prior of Roy et al., with ${components} made of quadratic ` +
    `B-splines on knots ${
      listed(spacings)
    } mm apart. Its scale was not sampled, but set from the ` +
    "tissue's intensity and lowered where the anatomy made a lesion unlikely. " +
    "Faint, diffuse change was estimated beforehand and left out of the slope.";
}

export function describeMethods({ prepared, problem: { data }, record }: OpenRun): Methods {
  const { chains, warmup } = record.settings;
  const { intercept, errors, sampler } = chooseMethod(data, record.settings).phrases;
  const fit = [
    describeRegression(prepared.store.study),
    describePrior(data, record.settings),
    `The intercept had a ${intercept} prior. Errors were Gaussian ${errors}.`,
    !!data.anatomy &&
    "Their scale at each voxel was estimated beforehand, from the anatomy and the scans' scatter.",
    `The posterior was sampled by ${sampler} in ${chains} ` +
    `${chains === 1 ? "chain" : "chains"}, after ${warmup} iterations of warm-up.`,
  ];
  const said = (sentence: string | false): sentence is string => sentence !== false;
  return { preparation: describePreparation(prepared).filter(said), fit: fit.filter(said) };
}
