/** What the scans of one head show together. */
import { dimensions, type Grid, triple, voxelSpacing } from "../../math/grid.ts";
import { smooth } from "../../math/smooth.ts";
import { correlation, pick, sampleIndices } from "../import/intensities.ts";
import { CoarseGrid, STEP } from "./coarse.ts";
import { type Outline, outlineBrain } from "./outline.ts";
import { rescale } from "./shading.ts";
import { Shapes } from "./shapes.ts";
import { shareUnderScalp } from "./skull.ts";

/** In millimetres. Voxels with a longer side blur the skull away. */
const COARSEST = 8;
/** In millimetres: what the two longer sides of a field of view span, if it holds a head. */
const FIELD = { least: 100, most: 600 };
/** A visit that correlates less with the earlier ones only fills in what they do not see. */
const SAME_CONTRAST = 0.6;
/** With this insulation, no other contrast would part brain from scalp better. */
const SOUND_SKULL = 50;
/** The width of the blur that takes the coarse grid's steps out of the mask, in millimetres. */
const BLUR = 1.6;
/** Under a half, so that the mask reaches a little beyond the cortex. */
const BLURRED_LEVEL = 0.35;

/** A brain on the coarse grid. */
export interface Found extends Outline {
  /** The share of its surface that lies under skull and scalp: near 0 if they were stripped. */
  readonly covered: number;
}

export function couldShowHead(grid: Grid): boolean {
  const spacing = voxelSpacing(grid);
  const [, middle, longest] = spacing.map((side, axis) => side * grid.shape[axis])
    .sort((a, b) => a - b);
  return dimensions(grid.shape) === 3 && Math.max(...spacing) <= COARSEST &&
    middle >= FIELD.least && longest <= FIELD.most;
}

export class Head {
  readonly coarse: CoarseGrid;
  readonly shapes: Shapes;
  readonly #sums: Float32Array;
  readonly #squares: Float32Array;
  /** The first visit of another contrast, which may show the skull better. */
  #unlike: Float32Array | null = null;

  constructor(readonly grid: Grid) {
    this.coarse = new CoarseGrid(grid);
    this.shapes = new Shapes(this.coarse.shape);
    [this.#sums, this.#squares] = [0, 1].map(() => new Float32Array(this.shapes.length));
  }

  /** Takes in a visit, in which NaN is unseen. */
  add(volume: Float32Array): void {
    const image = rescale(volume, this.grid, this.coarse, this.shapes);
    if (!image) return;
    const [sums, squares] = [this.#sums, this.#squares];
    const alike = !(this.#correlation(image) < SAME_CONTRAST);
    if (!alike) this.#unlike ??= image;
    for (let i = 0; i < image.length; i++) {
      if (Number.isNaN(image[i]) || (!alike && sums[i] > 0)) continue;
      const value = Math.max(image[i], 0.01);
      sums[i] += value;
      squares[i] += value * value;
    }
  }

  /** Null if the visits show nothing with the bulk of a brain, and air around it. */
  find(): Found | null {
    // Each visit counts by its brightness, so that one's padding does not darken the others.
    const image = new Float32Array(this.shapes.length);
    for (let i = 0; i < image.length; i++) image[i] = this.#squares[i] / this.#sums[i];
    const found = this.#search(image), unlike = this.#unlike;
    if (!unlike || (found && found.insulation > SOUND_SKULL)) return found;
    for (let i = 0; i < image.length; i++) if (!Number.isNaN(unlike[i])) image[i] = unlike[i];
    const other = this.#search(image);
    return (other?.insulation ?? 0) > (found?.insulation ?? 0) ? other : found;
  }

  #search(image: Float32Array): Found | null {
    const outline = outlineBrain(image, this.shapes);
    return outline &&
      { ...outline, covered: shareUnderScalp(outline.brain, image, this.coarse.shape) };
  }

  /** Between an image and the visits so far, where both show tissue. */
  #correlation(image: Float32Array): number {
    const sample = sampleIndices(image.length);
    const earlier = (i: number): number => this.#squares[i] / this.#sums[i];
    const tissue = sample.filter((i) => Math.min(image[i], earlier(i)) > 0.2);
    return correlation(pick(image, tissue), Float64Array.from(tissue, earlier));
  }

  /** A mask of the coarse grid on the scans' own. */
  refine(mask: Uint8Array): Uint8Array {
    const field = new Float32Array(mask);
    smooth(field, this.coarse.shape, triple(() => BLUR / STEP));
    return this.coarse.above(field, BLURRED_LEVEL);
  }
}
