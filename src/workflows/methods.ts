/** The sentences of the report's methods paragraph that describe the data, model and sampler. */
import { VERSION } from "../version.ts";
import type { ScanStore } from "../prepare/import/stage.ts";
import type { Design } from "../model/design.ts";
import type { Method } from "../sampler/method.ts";
import type { Settings } from "../model/settings.ts";

const NORMALISATIONS = {
  "median": ["Intensities were brought to the first scan's scale by their median ratio."],
  "white-matter": ["Intensities were z-scored within a white-matter mask."],
  "none": [],
};

function describeComponents({ q, sampleQ, lowRank }: Settings): string {
  const components = `${q} Gaussian ${q === 1 ? "component" : "components"}`;
  return (sampleQ ? `up to ${components} under inclusion indicators` : components) +
    (lowRank ? ` convolved from ${lowRank} knots along the longest axis` : "");
}

export function describeModel(
  { study, maskSource, options }: ScanStore,
  { space, count, anatomy }: Design,
  settings: Settings,
  { intercept, errors, sampler }: Method["phrases"],
): string[] {
  const { chains, warmup } = settings;
  const columns = [...new Set(study.terms.map(({ column }) => column))].join(", ");
  const sites = `${space.voxels.length.toLocaleString("en")} ${space.points ? "points" : "voxels"}`;
  const regression = study.response
    ? `${study.response.name} on ${count} images of ${sites}${columns && ` and on ${columns}`}`
    : `${count} images on ${columns} at ${sites}`;
  return [
    `We regressed ${regression} with pingmap ${VERSION}. The mask was ${maskSource}.`,
    ...NORMALISATIONS[options.normalise],
    ...(anatomy
      ? [
        "Each scan was corrected for smooth gain, contrast and small displacements, and the " +
        "noise's scale at each voxel was estimated from the anatomy and the scans' scatter.",
      ]
      : []),
    "Each coefficient image had the PING prior of Roy et al., with " +
    `${describeComponents(settings)}, and the intercept a ${intercept} prior.`,
    `Errors were Gaussian ${errors}.`,
    `The posterior was sampled by ${sampler} in ${chains} ` +
    `${chains === 1 ? "chain" : "chains"}, after ${warmup} iterations of warm-up.`,
  ];
}
