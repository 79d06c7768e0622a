/** A regression as a sampler is asked to fit it. */
import type { Sites } from "../math/sites.ts";
import type { ImageData } from "./data.ts";

/** A predictor's names. `key` stands for it in file names and Zarr keys. */
interface NamedTerm {
  readonly kind: "scalar" | "image";
  readonly key: string;
  readonly name: string;
  readonly column: string;
}

/** The key of the coefficient image in scalar-on-image regression. */
export const IMAGE_KEY = "image";

/** What is known of a regression before any image is read. */
export interface Design {
  readonly space: Sites;
  readonly count: number;
  readonly terms: readonly NamedTerm[];
  /** If there is one, the scans predict it, and the terms are scalar covariates. */
  readonly response: readonly number[] | null;
  /** How many values the scans lack. */
  readonly gaps: number;
  /** Whether the scans show a head, and have been corrected. Null until they have been read. */
  readonly anatomy: boolean | null;
}

/** What the anatomy says of lesions. */
export interface LesionPrior {
  /** The intensity of ordinary tissue. */
  readonly tissue: number;
  /** Reads s(v), from near 0 where a change is surely an artefact to 1 where it may be a lesion. */
  readShare(into: Float32Array): Promise<void>;
  /** Reads d(v), the slope of a faint and wide change that is no lesion's. */
  readDiffuse(into: Float32Array): Promise<void>;
}

export interface Regression extends Design, ImageData {
  readonly space: Sites;
  /** For the model for lesions. */
  readonly lesionPrior?: LesionPrior;
}

/** The names of the coefficient images' draws. */
export function coefficientKeys({ response, terms }: Design): string[] {
  return response ? [IMAGE_KEY] : terms.map(({ key }) => key);
}
