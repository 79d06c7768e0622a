/** Parts the brain from the rest of a head, on the coarse grid. Lengths are in millimetres. */
import type { Triple } from "../../math/grid.ts";
import { countOf } from "../../math/morphology.ts";
import { sortedQuantile } from "../../math/order.ts";
import { enclose, type Enclosure } from "./enclosure.ts";
import { flatten, sampleOf } from "./shading.ts";
import { both, LITRES_A_VOXEL, type Shapes } from "./shapes.ts";

/** Shares of the brain's intensity. Scalp is brighter than `air`, even with its fat suppressed. */
const LEVEL = { air: 0.12, muscle: 0.35, dim: 0.6, full: 0.85, bright: 1.5 };
/** The depth of skin that is held cold. */
const SKIN = 5;
/** Tissue within this of a boundary is a sheet or a strand, such as dura, marrow or a nerve. */
const SHEET = 3;
/** Sulci, fissures and the ventricles' outlets are narrower than twice this. */
const CLEFT = 8;
/** The brain stem is thicker than twice this, and the spinal cord is not. */
const STALK = 5;
/** A lobe is thicker than twice `radius`. The cord in its fluid is not, nor is the orbit's apex. */
const LOBE = { radius: 11, reach: 5 };
/** Under this depth in the skull, whatever is bright is a lesion or fluid, and not fat. */
const DEEP = 10;
/** How far the brain's thinner parts reach from its thick ones, inside the skull and anywhere. */
const REACH = { enclosed: 6, free: 6 };
/** Bone that is blurred into its neighbours is still darker than both by this factor. */
const VALLEY = 1.15;
/** In litres. A slab of a few slices holds more. */
const LEAST_BRAIN = 0.1;

export interface Outline {
  readonly brain: Uint8Array;
  /** The air around the head, and the outer scalp. */
  readonly skin: Uint8Array;
  readonly insulation: Enclosure["insulation"];
}

/** In `image` air is 0, the bulk of the head about 1, and what is unseen NaN. */
export function outlineBrain(image: Float32Array, shapes: Shapes): Outline | null {
  const seen = shapes.between(image, -Infinity, Infinity);
  const solid = shapes.largest(shapes.open(shapes.between(image, LEVEL.air, Infinity), 2), 0.01);
  const head = shapes.fill(shapes.close(solid, CLEFT), seen);
  const air = both(seen, head, 0);
  if (countOf(air) < countOf(head) / 10) return null;

  const skin = shapes.dilate(air, SKIN);
  const flesh = both(shapes.between(image, LEVEL.muscle, Infinity), skin, 0);
  const flat = flatten(image, shapes.erode(flesh, 5), shapes.shape);
  const { inside, insulation } = findVault(flat, skin, shapes);
  const vault = shapes.largest(inside, 0.2);
  const deep = both(vault, shapes.dilate(both(seen, vault, 0), DEEP), 0);
  const tissue = both(deep, shapes.between(flat, LEVEL.dim, LEVEL.bright));
  const brain = brainWithin(vault, deep, flatten(image, tissue, shapes.shape), shapes);
  const filled = shapes.fill(shapes.close(brain, CLEFT), seen);
  const whole = shapes.largest(shapes.open(withoutStalks(filled, shapes), STALK));
  return countOf(whole) * LITRES_A_VOXEL < LEAST_BRAIN ? null : { brain: whole, skin, insulation };
}

/** Cuts off what reaches far from any lobe, unless the field of view is too thin to hold one. */
function withoutStalks(brain: Uint8Array, shapes: Shapes): Uint8Array {
  const lobes = shapes.dilate(shapes.erode(brain, LOBE.radius), LOBE.radius + LOBE.reach);
  const trimmed = both(brain, lobes);
  return countOf(trimmed) > 0.9 * countOf(brain) ? trimmed : brain;
}

/** What the skull encloses, with some of the bone itself. */
function findVault(flat: Float32Array, skin: Uint8Array, shapes: Shapes): Enclosure {
  const valleys = findValleys(flat, LEVEL.full, shapes.shape);
  // The neck is streaked with fat, so it has little that is as even as the brain, and stays cool.
  const even = shapes.erode(both(shapes.between(flat, LEVEL.dim, LEVEL.bright), valleys, 0), SHEET);
  const [conductance, heating] = [0, 1].map(() => new Float32Array(flat.length));
  for (let i = 0; i < flat.length; i++) {
    const cube = Math.min(1, Math.max(0, flat[i] / LEVEL.full)) ** 3;
    // Where the field of view cuts the head, it is neither sealed nor as cold as skin.
    if (Number.isNaN(cube)) conductance[i] = 0.05;
    else {
      conductance[i] = 1e-4 + cube * cube * (valleys[i] ? 0.2 : 1);
      if (!skin[i]) heating[i] = conductance[i] * (even[i] ? 1 : 0.1);
    }
  }
  return enclose(conductance, heating, shapes.shape);
}

/** Grey and white matter, and bright lesions. `deep` is surely brain, and sets their intensities. */
function brainWithin(
  vault: Uint8Array,
  deep: Uint8Array,
  flat: Float32Array,
  shapes: Shapes,
): Uint8Array {
  const values = sampleOf(flat, deep).filter((value) => value > 0.4).sort();
  const [darker, brighter] = [sortedQuantile(values, 0.2), sortedQuantile(values, 0.8)];
  const [low, high] = [0.85 * darker, 1.25 * brighter];
  const valleys = findValleys(flat, Math.min(darker, LEVEL.full), shapes.shape);
  const tissue = both(shapes.between(flat, low, Infinity), valleys, 0);
  // What is brighter than the brain is a lesion in the depth, and fat or fluid at the surface.
  const fat = both(shapes.between(flat, high, Infinity), deep, 0);
  const lean = both(tissue, fat, 0);
  const sure = shapes.largest(both(shapes.erode(lean, SHEET), vault), 0.02);
  // A lesion under the cortex is reached from the depth, and the fat of the orbit is not.
  const core = shapes.grow(sure, both(shapes.erode(tissue, SHEET), vault), DEEP);
  const firm = shapes.open(lean, 2);
  const grown = shapes.grow(shapes.grow(core, both(firm, vault), REACH.enclosed), firm, REACH.free);
  return shapes.grow(grown, shapes.between(flat, 0.7 * low, 1.2 * high), 2);
}

/** Flags what is under `ceiling`, and lies between brighter voxels at most three steps away. */
function findValleys(flat: Float32Array, ceiling: number, [nx, ny]: Triple): Uint8Array {
  const valleys = new Uint8Array(flat.length);
  const walled = (i: number, step: number): boolean => {
    const wall = VALLEY * flat[i];
    return flat[i + step] > wall || flat[i + 2 * step] > wall || flat[i + 3 * step] > wall;
  };
  const slice = nx * ny;
  for (let i = 3 * slice; i < flat.length - 3 * slice; i++) {
    if (!(flat[i] > LEVEL.air && flat[i] < ceiling)) continue;
    valleys[i] = Number(
      (walled(i, 1) && walled(i, -1)) || (walled(i, nx) && walled(i, -nx)) ||
        (walled(i, slice) && walled(i, -slice)),
    );
  }
  return valleys;
}
