/** The paper's scalar-on-image studies: five peaks in a square image, and 100 responses. */
import { dot } from "../math/dense.ts";
import { coordinates, type Grid, regularGrid } from "../math/grid.ts";
import { Random } from "../math/random.ts";
import { maternDrawer } from "./matern.ts";

/** The image's side. The paper states only the first; the authors' script for Table 4 has the second. */
export const SIDES = { table3: 20, table4: 30 };

const ROWS = 100;
/** As shares of the side. */
const PEAKS = [[0.2, 0.8], [0.8, 0.2], [0.2, 0.2], [0.8, 0.8], [0.5, 0.5]];
const SHARPNESS = 20 / 50;
const EXPONENTIAL = { variance: 1, spatialShare: 1, range: 3, smoothness: 0.5 };

export interface PeaksStudy {
  readonly grid: Grid;
  readonly coefficient: Float64Array;
  readonly images: Float64Array[];
  readonly response: number[];
}

/** `sigma` is the noise's standard deviation. The seed draws both the images and the noise. */
export function simulatePeaks(side: number, sigma: number, seed: number): PeaksStudy {
  const grid = regularGrid([side, side, 1]);
  const random = Random.seeded(seed).for("peaks");
  const pixels = Array.from({ length: side * side }, (_, v) => coordinates(v, grid.shape));
  const coefficient = Float64Array.from(pixels, ([x, y]) => {
    const squares = PEAKS.map(([a, b]) => (x + 1 - side * a) ** 2 + (y + 1 - side * b) ** 2);
    const height = squares.reduce((sum, square) => sum + 2 * Math.exp(-SHARPNESS * square), 0);
    return height >= 0.1 ? height : 0;
  });
  const images = maternDrawer(pixels)(EXPONENTIAL, ROWS, random);
  const response = images.map((image) => dot(image, coefficient) + sigma * random.normal());
  return { grid, coefficient, images, response };
}
