/** Decides what is analysed, from the brain that was found and the mask that was given. */
import { countOf } from "../../math/morphology.ts";
import type { Mask } from "../import/mask_image.ts";
import type { Found, Head } from "./head.ts";
import { both, LITRES_A_VOXEL } from "./shapes.ts";

/** Shares of a brain's surface under scalp. With less than `some`, the skull was stripped. */
const COVERED = { some: 0.3, most: 0.6 };
/** The insulation of bare tissue is under 6, and that of a skull over 20 in slices of 5 mm. */
const UNDER_BONE = 8;
/** In millimetres. The fluid and dura that a generous brain mask takes in lie nearer than this. */
const BEYOND = 7;
/** A mask that has more than this share in the skin or beyond it takes in scalp or air. */
const STRAY = 0.01;
/** In litres, from a small child's brain to the largest, enlarged to a template. */
const BRAIN = { least: 0.7, most: 2.4 };

export interface Choice {
  /** Null leaves the mask as it is given, or to the import. */
  readonly mask: Mask | null;
  readonly warnings: string[];
}

const AS_IT_IS: Choice = { mask: null, warnings: [] };

export function chooseMask(head: Head, found: Found | null, given: Mask | null): Choice {
  if (!found || found.covered < COVERED.some || found.insulation < UNDER_BONE) return AS_IT_IS;
  if (!given) {
    const mask = { flags: head.refine(found.brain), source: "the brain, found automatically" };
    return { mask, warnings: doubts(found) };
  }
  const all = countOf(given.flags);
  const within = (coarse: Uint8Array): Uint8Array => both(head.refine(coarse), given.flags);
  const beyond = both(found.skin, head.shapes.dilate(found.brain, BEYOND), 0);
  if (countOf(within(beyond)) < STRAY * all) return AS_IT_IS;
  const flags = within(found.brain);
  // Such a mask was drawn around something else.
  if (countOf(flags) < STRAY * all) return AS_IT_IS;
  const share = Math.round(100 * countOf(flags) / all);
  const notice = `The mask that was given takes in scalp or air, so only the brain within it is ` +
    `analysed: ${share}% of its voxels. Pass --keep-mask to analyse all of it.`;
  return {
    mask: { flags, source: `the brain, found automatically, within ${given.source}` },
    warnings: [...doubts(found), notice],
  };
}

function doubts({ brain, covered }: Found): string[] {
  const litres = countOf(brain) * LITRES_A_VOXEL;
  const causes = [
    (litres < BRAIN.least || litres > BRAIN.most) && `it measures ${litres.toFixed(1)} litres`,
    covered < COVERED.most && `skull and scalp cover only ${Math.round(100 * covered)}% of it`,
  ].filter((cause) => cause !== false);
  if (causes.length === 0) return [];
  return [
    `The brain mask may be wrong: ${causes.join(", and ")}. Look at it in the report, and if it ` +
    "is, give your own with --mask and --keep-mask.",
  ];
}
