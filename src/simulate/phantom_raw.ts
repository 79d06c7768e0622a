/** The phantom as a scanner gives it: whole heads, each on its own grid and in its own position. */
import { InputError } from "../errors.ts";
import type { Volume } from "../formats/image.ts";
import {
  type Affine,
  affineOf,
  compose,
  IDENTITY,
  invert,
  rotation,
  translation,
} from "../math/affine.ts";
import {
  coordinates,
  type Grid,
  type Triple,
  triple,
  voxelCount,
  voxelSpacing,
} from "../math/grid.ts";
import { Random } from "../math/random.ts";
import { resample } from "../math/resample.ts";
import {
  addLesions,
  centredGrid,
  checkOptions,
  FIELD_OF_VIEW,
  type PhantomOptions,
  scan,
} from "./phantom.ts";
import { drawHead } from "./phantom_anatomy.ts";

/** In millimetres: room for a tilted head. */
const VIEW: Triple = [196, 226, 196];
/** The visits take turns at these multiples of the usual voxel's width and of its thickness. */
const PROTOCOLS = [[1, 1], [0.9, 1.2], [1.1, 1]];
/** In millimetres, unless the voxels are wider than this. */
const USUAL_SLICE = 3;
const FIRST_VISIT = Date.UTC(2020, 0, 15);
const DAY_MS = 86_400_000;
const DAYS_A_YEAR = 365.25;

type Shared = "shape" | "seed" | "visits" | "years" | "noise" | "lesionContrast" | "change";

/** `shape` gives only the usual size of a voxel. The bias field is 0.2 by default. */
export interface RawOptions
  extends Pick<PhantomOptions, Shared | "biasField" | "otherProtocol" | "sliceThickness"> {
  /** The degrees by which each later visit is turned from the first; default 8. */
  readonly tilt?: number;
  /** The millimetres between each later visit's origin and the first's; default 40. */
  readonly offset?: number;
  /** Visits whose slices are sagittal. */
  readonly sagittal?: readonly number[];
}

export interface RawPhantom {
  /** The first visit's grid, on which the mask and the slope lie. */
  readonly grid: Grid;
  readonly mask: Uint8Array;
  /** The true change per year. */
  readonly slope: Float32Array;
  readonly dates: string[];
  /** For each visit, from a point of the first to the same place in it. */
  readonly transforms: Affine[];
  /** Generates a visit as a new volume, the same whenever it is asked for. */
  visit(index: number): Volume;
}

export function createRawPhantom(options: RawOptions = {}): RawPhantom {
  const { shape = FIELD_OF_VIEW, seed = 1, visits = 4, years = 3, tilt = 8, offset = 40 } = options;
  checkOptions(shape, visits, years);
  if (Math.min(...shape) < 12) {
    throw new InputError(
      `Cannot scan a whole head on ${shape.join("×")} voxels. Give three sizes of at least 12.`,
    );
  }
  const random = Random.seeded(seed).for("raw phantom");
  const sides = voxelSpacing(centredGrid(shape));
  const width = Math.min(...sides);
  const thickness = options.sliceThickness ?? Math.max(USUAL_SLICE, sides[2]);
  const drawing = centredGrid(triple((a) => Math.round(FIELD_OF_VIEW[a] / Math.max(1, width / 2))));
  const anatomy = drawHead(drawing, { lopsided: true, seenAt: width }, random.for("head"));
  const seenAt = Math.max(width, thickness / 2);
  const slope = addLesions(drawing, anatomy, years, options, random.for("lesions"), seenAt);

  const indices = Array.from({ length: visits }, (_, index) => index);
  const days = indices.map((i) => Math.round(DAYS_A_YEAR * years * i / Math.max(1, visits - 1)));
  const plans = indices.map((index) => {
    const own = random.for("positions").for(index);
    const [turn, shift] = [pointOnSphere(own, tilt * Math.PI / 180), pointOnSphere(own, offset)];
    const transform = index === 0 ? IDENTITY : compose(translation(shift), rotation(turn));
    // The operator centres the view on the head, but only to within a few millimetres.
    const miss = pointOnSphere(own, 3);
    const centre = triple((axis) => transform[axis][3] + miss[axis]);
    const sagittal = options.sagittal?.includes(index) ?? false;
    return { transform, grid: scannerGrid(index, width, thickness, centre, sagittal) };
  });
  const view = (values: Float32Array, index: number): Float32Array =>
    averageOn({ grid: drawing, values }, plans[index].grid, invert(plans[index].transform));
  const peak = slope.reduce((most, rate) => Math.max(most, Math.abs(rate)), 0);
  return {
    grid: plans[0].grid,
    mask: Uint8Array.from(view(Float32Array.from(anatomy.mask), 0), (share) => Number(share > 0.5)),
    slope: view(slope, 0).map((rate) => Math.abs(rate) > 0.05 * peak ? rate : 0),
    dates: days.map((day) => new Date(FIRST_VISIT + day * DAY_MS).toISOString().slice(0, 10)),
    transforms: plans.map(({ transform }) => transform),
    visit(index): Volume {
      if (!plans[index]) throw new RangeError(`The phantom has no visit ${index}.`);
      const [{ grid }, time] = [plans[index], days[index] / DAYS_A_YEAR];
      const values = view(anatomy.intensity.map((value, i) => value + time * slope[i]), index);
      const { noise, biasField = 0.2, otherProtocol } = options;
      const own = random.for("visits").for(index);
      scan(values, grid.shape, index, { noise, biasField, otherProtocol }, own);
      return { grid, values };
    },
  };
}

export function pointOnSphere(random: Random, radius: number): Triple {
  const direction = random.normals(3);
  return triple((axis) => radius * direction[axis] / Math.hypot(...direction));
}

/** Every other visit is stored with x and y reversed, as DICOM has them. */
function scannerGrid(
  index: number,
  width: number,
  thickness: number,
  centre: Triple,
  sagittal: boolean,
): Grid {
  const [wider, thicker] = PROTOCOLS[index % PROTOCOLS.length];
  const sides: Triple = [width * wider, width * wider, thickness * thicker];
  const order = sagittal ? [1, 2, 0] : [0, 1, 2];
  const shape = triple((axis) => Math.ceil(VIEW[order[axis]] / sides[axis]));
  const axes = affineOf((i, j) => i !== order[j] ? 0 : index % 2 && i < 2 ? -sides[j] : sides[j]);
  const exact = compose(translation(centre), axes, translation(triple((a) => (1 - shape[a]) / 2)));
  return { shape, affine: affineOf((i, j) => Math.fround(exact[i][j])), spaceCode: 1 };
}

/** The drawing's mean in each voxel of a grid, whose points `toDrawing` takes to it. */
export function averageOn(drawing: Volume, grid: Grid, toDrawing: Affine): Float32Array {
  const [fine, sides] = [Math.max(...voxelSpacing(drawing.grid)), voxelSpacing(grid)];
  const parts = triple((axis) => Math.max(1, Math.round(sides[axis] / fine)));
  const [sums, count] = [new Float32Array(voxelCount(grid.shape)), voxelCount(parts)];
  for (let n = 0; n < count; n++) {
    const part = coordinates(n, parts);
    const within = translation(triple((axis) => (part[axis] + 0.5) / parts[axis] - 0.5));
    const shifted = { ...grid, affine: compose(grid.affine, within) };
    const values = resample(drawing, shifted, "linear", toDrawing);
    for (let i = 0; i < sums.length; i++) sums[i] += (values[i] || 0) / count;
  }
  return sums;
}
