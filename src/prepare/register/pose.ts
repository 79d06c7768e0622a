/** Where a scan lies against its reference, and whether that can be believed. */
import type { Volume } from "../../formats/image.ts";
import { type Affine, IDENTITY } from "../../math/affine.ts";
import { type Triple, voxelSpacing } from "../../math/grid.ts";
import type { Match } from "./descend.ts";
import type { Reference } from "./reference.ts";

/** Two visits, two contrasts of one visit, or two people. */
export type Relation = "visit" | "contrast" | "person";

export type Fault = "mirrored" | "unlike" | "lost";

/** Plain JSON. */
export interface Pose {
  /** From a point of the reference to the same place in the scan. */
  readonly transform: Affine;
  /** The root mean square distance by which that moves the head, in millimetres. */
  readonly distance: number;
  /** Whether it is too far for the scan to be left as it is. */
  readonly apart: boolean;
  readonly agreement: number;
  readonly fault: Fault | null;
  /** Points around its head, in its own world. */
  readonly hull: readonly Triple[];
}

/**
 * Agreements at the finest level. Visits of one head have 0.7 to 0.9, other contrasts of it over
 * 0.4, other people's heads under 0.2, and noise 0.02.
 */
const AGREEMENT = { sameContrast: 0.6, sameHead: 0.28, anyHead: 0.06 };
/** A head matches its mirror image with about half the information that it shares with itself. */
const MIRROR_GAIN = 1.25;
/** No mirror image reaches this agreement at the end of a search. */
const UNMIRRORED = 0.85;
/** An affine transform has to add this much information to a rigid one's. */
const AFFINE_GAIN = 1.01;
/** The correction of scans takes up moves of less than a millimetre, or than most of a voxel. */
const APART = { millimetres: 1, voxels: 0.75 };

export async function findPose(
  reference: Reference,
  scan: Volume,
  relation: Relation,
): Promise<Pose> {
  const pyramid = reference.pyramidOf(scan);
  const found = await reference.search(pyramid);
  let match: Match = await reference.refine(pyramid, found.transform, "rigid");
  if (relation === "person" || match.agreement > AGREEMENT.sameContrast) {
    const affine = await reference.refine(pyramid, match.transform, "affine");
    if (affine.information > AFFINE_GAIN * match.information) match = affine;
  }
  const { transform, agreement } = match;
  let fault: Fault | null = null;
  if (agreement < AGREEMENT.anyHead) fault = "lost";
  else if (relation !== "person" && agreement < AGREEMENT.sameHead) fault = "unlike";
  if (relation !== "person" && found.agreement < UNMIRRORED) {
    const mirror = await reference.search(pyramid, true);
    if (mirror.information > MIRROR_GAIN * found.information) {
      const exact = await reference.refine(pyramid, mirror.transform, "rigid");
      if (exact.agreement > Math.max(agreement, AGREEMENT.sameHead)) fault = "mirrored";
    }
  }
  const distance = reference.distance(transform, IDENTITY);
  const near = Math.max(APART.millimetres, APART.voxels * Math.min(...voxelSpacing(scan.grid)));
  const apart = fault === null && distance > near;
  return { transform, distance, apart, agreement, fault, hull: reference.hullOf(pyramid) };
}

/** The pose of the reference itself. */
export function ownPose(reference: Reference): Pose {
  const hull = reference.hullOf();
  return { transform: IDENTITY, distance: 0, apart: false, agreement: 1, fault: null, hull };
}

/** What is wrong with a scan, and what to do about it. It follows the scan's name. */
export function describeFault({ fault, agreement }: Pose, reference: string): string {
  const figure = `their local correlation is ${Math.sqrt(agreement).toFixed(2)}, where two ` +
    "visits usually have 0.9";
  switch (fault) {
    case "mirrored":
      return `is a mirror image of ${reference}: left and right are swapped in one of them. ` +
        "Convert both from DICOM again, or correct the orientation in the wrong one's header.";
    case "unlike":
      return `may not show the same head as ${reference}, or may be badly registered to it: ` +
        `${figure}. Check whose scans they are, and look at them side by side.`;
    default:
      return `matches ${reference} in no position: ${figure}. Check that both show the same ` +
        "head, and that their headers give the right voxel sizes.";
  }
}
