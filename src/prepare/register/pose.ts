/** Where a scan lies against its reference, and whether that can be believed. */
import type { Volume } from "../../formats/image.ts";
import { type Affine, IDENTITY } from "../../math/affine.ts";
import { type Triple, voxelSpacing } from "../../math/grid.ts";
import type { Match } from "./descend.ts";
import type { Pyramid } from "./pyramid.ts";
import { type Reference, UNMISTAKABLE } from "./reference.ts";

/** Two visits, two contrasts of one visit, or two people. */
export type Relation = "visit" | "contrast" | "person";

export type Fault = "mirrored" | "unlike" | "lost";

/** Plain JSON. */
export interface Pose {
  /** From a point of the reference to the same place in the scan. */
  readonly transform: Affine;
  /** Whether it is too far from where its header puts it to be left as it is. */
  readonly apart: boolean;
  readonly agreement: number;
  readonly fault: Fault | null;
  /** Points around its head, in its own world. */
  readonly hull: readonly Triple[];
}

/**
 * Agreements at the finest level. Visits of one head have 0.75 to 0.9, other contrasts of it about
 * 0.5, other people's heads about 0.15, and noise under 0.05. In voxels of 4 mm, other contrasts and
 * other people both have about a third.
 */
const AGREEMENT = { sameContrast: 0.7, doubtful: 0.5, sameHead: 0.25, anyHead: 0.07 };
/** How many times the information that a scan's mirror image, stretch or move has to give. */
const GAIN = { mirror: 1.2, stretch: 1.01, clearStretch: 1.1, move: 1.05 };
/**
 * In any contrast and at any resolution, a head's mirror image gives at most about three quarters of
 * its information. Another person's head fits either way round alike.
 */
const EITHER_WAY = 0.87;
/** The correction of scans takes up moves of less than a millimetre, or than most of a voxel. */
const APART = { millimetres: 1, voxels: 0.75 };

/** The pose of the reference itself, or of a scan that lies where it does. */
export function restingPose(reference: Reference): Pose {
  return { transform: IDENTITY, apart: false, agreement: 1, fault: null, hull: reference.hullOf() };
}

/** With `mayRest`, a scan that clearly lies where the reference does is looked at no further. */
export async function findPose(
  reference: Reference,
  scan: Volume,
  relation: Relation,
  mayRest: boolean,
): Promise<Pose> {
  const pyramid = reference.pyramidOf(scan);
  const near = Math.max(APART.millimetres, APART.voxels * Math.min(...voxelSpacing(scan.grid)));
  const unmoved = mayRest ? await reference.asItLies(pyramid) : null;
  const isApart = ({ transform, information }: Match): boolean =>
    // A ball matches itself however it is turned, so a move has to match better too.
    reference.distance(transform, IDENTITY) > near &&
    information > GAIN.move * (unmoved?.information ?? 0);
  if (mayRest) {
    const match = await reference.nearby(pyramid, IDENTITY);
    const rests = match.agreement >= UNMISTAKABLE && !isApart(match) &&
      (await reference.mirrorOf(pyramid, match)).information < GAIN.mirror * match.information;
    if (rests) return restingPose(reference);
  }
  const found = await reference.search(pyramid);
  const { transform: rigid, agreement } = await reference.refine(pyramid, found.transform);
  const fault = await findFault(reference, pyramid, relation, found, agreement);
  const apart = fault === null && isApart(found);
  if (mayRest && !apart) return { ...restingPose(reference), agreement, fault };
  const transform = relation === "person"
    ? (await reference.refine(pyramid, rigid, "affine")).transform
    : fault === null
    ? await polish(reference, pyramid, rigid, agreement > AGREEMENT.sameContrast)
    : rigid;
  return { transform, apart, agreement, fault, hull: reference.hullOf(pyramid) };
}

/**
 * Scanners' scales differ by a per cent or so. Between contrasts the brain's edge seems to move by
 * as much, so only a scan of the same contrast is stretched. A large error of scale hides that it is
 * one until it has been stretched.
 */
async function polish(
  reference: Reference,
  scan: Pyramid,
  start: Affine,
  sameContrast: boolean,
): Promise<Affine> {
  const rigid = await reference.refineInBrain(scan, start, "rigid");
  const affine = await reference.refineInBrain(scan, rigid.transform, "affine");
  if (!sameContrast && affine.agreement < AGREEMENT.sameContrast) return rigid.transform;
  const gain = sameContrast ? GAIN.stretch : GAIN.clearStretch;
  return (affine.information > gain * rigid.information ? affine : rigid).transform;
}

async function findFault(
  reference: Reference,
  scan: Pyramid,
  relation: Relation,
  found: Match,
  agreement: number,
): Promise<Fault | null> {
  if (agreement < AGREEMENT.anyHead) return "lost";
  if (relation === "person") return null;
  const mirror = await reference.mirrorOf(scan, found);
  if (mirror.information > GAIN.mirror * found.information) {
    const exact = await reference.refine(scan, mirror.transform);
    if (exact.agreement > Math.max(agreement, AGREEMENT.sameHead)) return "mirrored";
  }
  const eitherWay = mirror.information > EITHER_WAY * found.information;
  return agreement < (eitherWay ? AGREEMENT.doubtful : AGREEMENT.sameHead) ? "unlike" : null;
}

/** What is wrong with a scan, and what to do about it. It follows the scan's name. */
export function describeFault({ fault, agreement }: Pose, reference: string): string {
  const figure = `their local correlation is ${Math.sqrt(agreement).toFixed(2)}, where scans of ` +
    "one head have 0.65 to 0.95";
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
