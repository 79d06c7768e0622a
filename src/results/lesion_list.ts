/** Draws up the list of lesions: the first look proposes and weighs, and the posterior bounds them. */
import type { Sites } from "../math/sites.ts";
import { type Candidate, countListed, listingScore, type Rates } from "../model/lesions.ts";
import { connectedComponents, forFaces, forNeighbours } from "./components.ts";
import { detect, type Evidence } from "./detect.ts";
import type { Outline } from "./regions.ts";

/** What the first look found, and the rule for the list. */
export interface Proposal {
  readonly candidates: readonly Candidate[];
  readonly rates: Rates;
  readonly regionFdr: number;
  /** Turns a candidate's `percentChange` into the slope that would make it over the whole study. */
  readonly slopePerPercent: number;
}

/** A slope describes a course that correlates with the term by this much. */
const STEADY = 0.9;
/** A region has what keeps this share of its peak. It spreads only where that is this many sd from 0. */
const EXTENT = { share: 0.15, errors: 2 };
/** A piece that is cut off from a region stays if it has this share of the largest one's voxels. */
const LEAST_PIECE = 0.2;
/** The most regions that are shown under the line. */
const MOST_UNDER = 30;
/** A score's standard deviation is about 1, and nine in ten exceed their mean less this. */
const NINE_IN_TEN = 1.28;

/** The posterior's outline of a candidate. It keeps out of the voxels in `taken`, and adds its own. */
function redraw(
  space: Sites,
  members: Uint32Array,
  effect: (voxel: number) => number,
  sd: ArrayLike<number>,
  taken: Set<number>,
): Uint32Array {
  const edge = EXTENT.share * members.reduce((peak, voxel) => Math.max(peak, effect(voxel)), 0);
  const outline = [...members].filter((voxel) => effect(voxel) > edge);
  for (const reached of outline) {
    forNeighbours(space, reached, (voxel) => {
      if (taken.has(voxel) || !(effect(voxel) > Math.max(edge, EXTENT.errors * sd[voxel]))) return;
      taken.add(voxel), outline.push(voxel);
    });
  }
  return Uint32Array.from(outline).sort();
}

/** A speck would look like a lesion of its own, and so would one that hangs by an edge, once resampled. */
function withoutSpecks(space: Sites, members: Uint32Array): Uint32Array {
  const own = { ...space, voxels: members.map((voxel) => space.voxels[voxel]) };
  const pieces = connectedComponents(own, members.map(() => 1), forFaces);
  const kept = pieces.filter((piece) => piece.length >= LEAST_PIECE * pieces[0].length);
  return Uint32Array.from(kept.flatMap((piece) => [...piece]), (k) => members[k]).sort();
}

/**
 * The listed regions, largest first, and those under the line, likeliest first. Where the slope
 * describes a region's change, the posterior outlines it, within what the rule for voxels passes.
 */
export function drawUp(
  space: Sites,
  { candidates, rates, regionFdr, slopePerPercent }: Proposal,
  evidence: Evidence,
  fdr: number,
): { listed: Outline[]; under: Outline[] } {
  const { mean, sd, beyond, minEffect } = evidence;
  const isSteady = ({ steadiness }: Candidate): boolean => steadiness >= STEADY;
  const large = candidates.filter((own) =>
    isSteady(own) || Math.abs(own.percentChange * slopePerPercent) > minEffect
  );
  const count = countListed(large.map(({ probability }) => probability), rates, regionFdr);
  const signs = large.map(({ percentChange }) => Math.sign(percentChange * slopePerPercent));
  const taken = new Set(large.flatMap(({ members }) => [...members]));
  const redrawn = large.map((own, rank) =>
    rank < count && isSteady(own)
      ? redraw(space, own.members, (voxel) => signs[rank] * mean[voxel], sd, taken)
      : null
  );
  const tested = redrawn.flatMap((members) => [...members ?? []]);
  const verdicts = detect({
    ...evidence,
    mean: Float32Array.from(tested, (i) => mean[i]),
    sd: Float32Array.from(tested, (i) => sd[i]),
    beyond: Uint32Array.from(tested, (i) => beyond[i]),
  }, fdr);
  const passed = new Map(tested.map((voxel, k) => [voxel, verdicts[k]]));
  const [listed, under]: Outline[][] = [[], []];
  large.forEach((candidate, rank) => {
    const { members, score: _, steadiness: __, ...lesion } = candidate;
    const sign = signs[rank];
    const outline = redrawn[rank]?.filter((i) => passed.get(i) === sign);
    const kept = outline ? withoutSpecks(space, outline) : members;
    if (rank < count && kept.length > 0) listed.push({ members: kept, sign, lesion });
    else under.push({ members, sign, lesion });
  });
  listed.sort((a, b) => b.members.length - a.members.length);
  return { listed, under: under.slice(0, MOST_UNDER) };
}

/** The score that a lesion needs on average, to be listed nine times in ten. */
export function neededScore({ candidates, rates, regionFdr }: Proposal): number {
  return listingScore(candidates.map(({ probability }) => probability), rates, regionFdr) +
    NINE_IN_TEN;
}
