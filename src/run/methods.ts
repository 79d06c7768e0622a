/** The sentences of the report's methods paragraph that describe the data, model and sampler. */
import type { ImageSamplerSpec } from "../sampler/image_sampler.ts";
import { VERSION } from "../version.ts";
import type { ScanStore } from "./import.ts";
import type { Settings } from "./settings.ts";

const NORMALISATIONS = {
  "median": ["Intensities were brought to the first scan's scale by their median ratio."],
  "white-matter": ["Intensities were z-scored within a white-matter mask."],
  "none": [],
};

export function describeImageModel(
  { study, space, maskSource, options }: ScanStore,
  { q, chains, warmup }: Settings,
  { basis, spectrum, intercept }: ImageSamplerSpec,
  corrected: boolean,
): string[] {
  const columns = [...new Set(study.terms.map(({ column }) => column))].join(", ");
  const voxels = space.voxels.length.toLocaleString("en");
  return [
    `We regressed ${study.rows.length} images on ${columns} at ${voxels} voxels with pingmap ` +
    `${VERSION}. The mask was ${maskSource}.`,
    ...NORMALISATIONS[options.normalise],
    ...(corrected
      ? [
        "Each scan was corrected for smooth gain, contrast and small displacements, and the " +
        "noise's scale at each voxel was estimated from the anatomy and the scans' scatter.",
      ]
      : []),
    `Each coefficient image had the PING prior of Roy et al., with ${q} Gaussian ` +
    `${q === 1 ? "component" : "components"}, and the intercept a ` +
    `${intercept === "gp" ? "Gaussian-process" : "flat"} prior.`,
    `Errors were Gaussian with ${
      spectrum === "matern"
        ? "a quasi-Matérn spectrum and a nugget"
        : "a spectrum free along each axis"
    }${basis ? `, plus a random effect of ${basis.join("×")} B-splines in each image` : ""}.`,
    `The posterior was sampled by Hamiltonian Monte Carlo in ${chains} ` +
    `${chains === 1 ? "chain" : "chains"}, after ${warmup} iterations of warm-up.`,
  ];
}
