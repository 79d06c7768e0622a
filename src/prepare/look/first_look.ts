/** What the first look hands to the later stages. */
import type { Candidate, Rates } from "../../model/lesions.ts";

type ReadMap = (into: Float32Array) => Promise<void>;

/** What the first look finds in one head's visits. Maps are masked vectors. */
export interface LesionLook {
  /** The places that may have changed, the likeliest first. */
  readonly candidates: readonly Candidate[];
  readonly rates: Rates;
  /** The intensity of ordinary tissue, and the median of `readSensitivity` within it. */
  readonly tissue: number;
  readonly typicalSensitivity: number;
  /** The score that a new 5 mm lesion gets for each unit of its contrast. */
  readonly readSensitivity: ReadMap;
  /** d(v), w(v) and s(v). */
  readonly readDiffuse: ReadMap;
  readonly readNoiseScale: ReadMap;
  readonly readShare: ReadMap;
}

export interface FirstLook {
  /** Fills a masked vector with a term's signed change, in units of its error. */
  readQuick(term: number, into: Float32Array): Promise<void>;
  /** Null unless the run fits the model for lesions. */
  readonly lesions: LesionLook | null;
}
