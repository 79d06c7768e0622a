/** The data of a regression, as a model reads them. */
import type { Space } from "../math/grid.ts";

/** Fills a masked vector with one row's image. NaN is missing. */
export type ReadImage = (row: number, into: Float32Array) => Promise<void>;

/** A predictor of an image response, with a coefficient image of its own. */
export type Predictor =
  | { readonly kind: "scalar"; readonly values: readonly number[] }
  | { readonly kind: "image"; readonly read: ReadImage };

/** What is known of a regression before any image is read. */
export interface Outline {
  readonly space: Space;
  readonly count: number;
  readonly predictors: readonly Pick<Predictor, "kind">[];
}

/** Images regressed on numbers, on other images, or on both. */
export interface ImageData extends Outline {
  readonly read: ReadImage;
  readonly predictors: readonly Predictor[];
  /** Reads w, the noise's relative size at each voxel. Without it the noise is stationary. */
  readonly readNoiseScale?: (into: Float32Array) => Promise<void>;
  /** The response's unit inside the model. The default is an estimate of the noise's sd. */
  readonly unit?: number;
}
