/** What the first look hands to the later stages. */

export interface FirstLook {
  /** Fills a masked vector with a term's signed change, in units of its error. */
  readQuick(term: number, into: Float32Array): Promise<void>;
}
