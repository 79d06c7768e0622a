/** The first pass over a column of images, which finds where it has data. */
import type { Triple } from "../../math/grid.ts";
import { Background } from "./background.ts";
import type { Mask } from "./mask_image.ts";
import { countOf, solidify } from "../../math/morphology.ts";

const VOTE_LIMIT = 2 ** 15 - 1;
/** If this share of what was measured is bright, the air has been stripped off already. */
const STRIPPED = 0.9;

/** Gathers, in memory that does not grow, which voxels of a region the images cover. */
export class Survey {
  readonly #shape: Triple;
  readonly #background: Background;
  /** Voxels that are finite in some image, and those that are not padding in some image. */
  readonly #finite: Uint8Array;
  readonly #measured: Uint8Array;
  /** Images that show tissue at a voxel, less those that show air. Null once one shows no air. */
  #votes: Int16Array | null;
  #mostMeasured = 0;
  #anyVaries = false;
  #anyDiffers = false;

  /** `seekAir` asks for what {@link automaticMask} needs. */
  constructor(shape: Triple, region: Uint8Array, seekAir: boolean, readonly keepZeros: boolean) {
    this.#shape = shape;
    this.#background = new Background(shape, region);
    this.#finite = new Uint8Array(region.length);
    this.#measured = new Uint8Array(region.length);
    this.#votes = seekAir ? new Int16Array(region.length) : null;
  }

  /** Takes in one image, and spoils its values. */
  add(values: Float32Array): void {
    const threshold = this.#votes ? this.#background.airThreshold(values) : NaN;
    if (Number.isNaN(threshold)) this.#votes = null;
    this.#anyDiffers ||= differs(values, this.#background.region);
    this.#mark(values, this.#finite);
    this.#background.erasePadding(values);
    const { count, varies } = this.#mark(values, this.#measured);
    this.#mostMeasured = Math.max(this.#mostMeasured, count);
    this.#anyVaries ||= varies;
    if (this.#votes) vote(this.#votes, values, threshold);
  }

  /**
   * Whether blocks of zeros are data. They are in images such as lesion maps: those that are
   * binary, or of which none covers half of what they cover together.
   */
  zerosAreData(): boolean {
    return this.keepZeros || !this.#anyVaries || 2 * this.#mostMeasured < countOf(this.#measured);
  }

  /** Whether every image is constant over the region. */
  isFlat(): boolean {
    return !this.#anyDiffers;
  }

  /** Flags the voxels of the region that are not missing in every image. */
  covered(): Uint8Array {
    return this.zerosAreData() ? this.#finite : this.#measured;
  }

  /** The mask for when the user gives none. */
  automaticMask(): Mask {
    const covered = this.covered();
    const votes = this.zerosAreData() ? null : this.#votes;
    if (votes) {
      const flags = covered.map((flag, i) => votes[i] >= 0 ? flag : 0);
      solidify(flags, this.#shape);
      for (let i = 0; i < flags.length; i++) flags[i] &= covered[i];
      if (countOf(flags) < STRIPPED * countOf(covered)) {
        return { flags, source: "the voxels brighter than the background, found automatically" };
      }
    }
    const source = countOf(covered) < countOf(this.#finite)
      ? "the voxels outside the constant background, found automatically"
      : "every voxel that has a value";
    return { flags: covered, source };
  }

  /** Flags the region's voxels that have a value. */
  #mark(values: Float32Array, flags: Uint8Array): { count: number; varies: boolean } {
    const { region } = this.#background;
    let count = 0;
    let level = 0;
    let varies = false;
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (region[i] === 0 || Number.isNaN(value)) continue;
      flags[i] = 1;
      count++;
      if (level === 0) level = value;
      else if (value !== level && value !== 0) varies = true;
    }
    return { count, varies };
  }
}

/** Whether an image has two different values in a region. */
function differs(values: Float32Array, region: Uint8Array): boolean {
  const counts = (value: number, i: number): boolean => region[i] !== 0 && !Number.isNaN(value);
  const first = values.find(counts);
  return values.some((value, i) => value !== first && counts(value, i));
}

function vote(votes: Int16Array, values: Float32Array, threshold: number): void {
  for (let i = 0; i < values.length; i++) {
    if (values[i] > threshold && votes[i] < VOTE_LIMIT) votes[i]++;
    else if (values[i] <= threshold && votes[i] > -VOTE_LIMIT) votes[i]--;
  }
}
