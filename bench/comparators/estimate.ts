/** What the comparators share. */
import type { PeaksStudy } from "../../src/simulate/table3.ts";

/** An estimate of a coefficient image. `flagged` is 1 where it is declared not to be zero. */
export interface Estimate {
  readonly mean: ArrayLike<number>;
  readonly flagged: ArrayLike<number>;
  readonly interval?: { readonly lower: ArrayLike<number>; readonly upper: ArrayLike<number> };
}

/** Some rows of a study, centred. `pixels` has a row for each pixel. */
export interface Centred {
  readonly pixels: Float64Array;
  readonly response: Float64Array;
  /** Predicts the response of any image from a coefficient. */
  predict(image: ArrayLike<number>, coefficient: ArrayLike<number>): number;
}

export function centred(
  { images, response }: Pick<PeaksStudy, "images" | "response">,
  rows: readonly number[] = [...images.keys()],
): Centred {
  const average = (value: (row: number) => number): number =>
    rows.reduce((sum, row) => sum + value(row), 0) / rows.length;
  const [mean, level] = [
    images[0].map((_, v) => average((row) => images[row][v])),
    average((row) => response[row]),
  ];
  return {
    pixels: new Float64Array(mean.length * rows.length).map((_, at) => {
      const v = Math.floor(at / rows.length);
      return images[rows[at % rows.length]][v] - mean[v];
    }),
    response: Float64Array.from(rows, (row) => response[row] - level),
    predict: (image, coefficient) =>
      mean.reduce((sum, own, v) => sum + (image[v] - own) * coefficient[v], level),
  };
}

export function softThreshold(value: number, threshold: number): number {
  return value > threshold ? value - threshold : value < -threshold ? value + threshold : 0;
}
