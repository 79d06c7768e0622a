/** What the summaries need of stored draws. */

/** The committed draws of a run, read in pieces so that memory does not grow with the run. */
export interface DrawSource {
  readonly chains: number;
  /** The lowest number of committed draws over the chains. Later draws are not shown. */
  readonly draws: number;
  /**
   * Reads every draw of elements `start` to `start + count - 1` of a posterior variable, element
   * `start + i` going to `into[(chain * draws + draw) * count + i]`.
   */
  readBlock(name: string, start: number, count: number, into: Float32Array): Promise<void>;
  /** Reads all elements of one draw of a posterior variable. */
  readDraw(name: string, chain: number, draw: number, into: Float32Array): Promise<void>;
  /** Reads a scalar variable, as a series of `draws` values for each chain. */
  readScalar(group: "posterior" | "sample_stats", name: string): Promise<Float64Array[]>;
}
