/** The first look at any other regression of images on numbers: smoothed least squares. */
import { Cholesky, dot } from "../../math/dense.ts";
import type { ReadImage } from "../../model/data.ts";
import { meanImage } from "../../model/scalar_response.ts";
import { centre } from "../../model/survey.ts";
import type { Space } from "../../math/grid.ts";
import type { Pause } from "../../pause.ts";
import { Frame } from "../correct/frame.ts";
import { medianSize } from "../correct/robust.ts";

const WIDTH = 1;
/** The terms that share one pass over the scans. */
const AT_ONCE = 6;

export interface SlopeSource {
  readonly space: Space;
  readonly read: ReadImage;
  readonly readNoiseScale?: (into: Float32Array) => Promise<void>;
  /** For each term, a number a scan. */
  readonly columns: readonly (readonly number[])[];
}

/**
 * Yields each term's estimate over w, in units of its own spread over the mask. That is its error
 * where most of the mask has no effect. A missing value is taken to be its voxel's mean.
 */
export async function* quickSlopes(
  source: SlopeSource,
  pause: Pause,
): AsyncGenerator<Float32Array> {
  const { space, read } = source, columns = source.columns.map(centre), count = columns[0].length;
  const gram = new Cholesky(columns.flatMap((a) => columns.map((b) => dot(a, b))));
  const weights = Array.from(
    { length: count },
    (_, row) => gram.solve(columns.map((own) => own[row])),
  );
  const { mean } = await meanImage({ count, space, read }, pause);
  const [frame, scan] = [new Frame(space), new Float32Array(mean.length)];
  for (let first = 0; first < columns.length; first += AT_ONCE) {
    const slopes = columns.slice(first, first + AT_ONCE).map(() => new Float32Array(mean.length));
    for (let row = 0; row < count; row++) {
      await pause();
      await read(row, scan);
      slopes.forEach((slope, j) => {
        const weight = weights[row][first + j];
        for (let i = 0; i < scan.length; i++) slope[i] += weight * (scan[i] - mean[i]) || 0;
      });
    }
    scan.fill(1);
    await source.readNoiseScale?.(scan);
    for (const slope of slopes) {
      if (slope.length > 1) {
        frame.average(slope, WIDTH).forEach((value, i) => slope[i] = value / scan[i]);
      }
      const error = 1.4826 * medianSize(slope) || 1;
      yield slope.map((value) => value / error);
    }
  }
}
