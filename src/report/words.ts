/** The one vocabulary of everything that people read. Stored columns keep their own values. */
import type { Lesion, Region } from "../results/regions.ts";

export type Kind = Lesion["kind"];

/** In the order of a clinical report. */
export const KINDS: readonly Kind[] = ["new", "enlarging", "shrinking", "resolved"];

/**
 * The sign of a change. Over a person's visits it is brighter or darker, which says nothing of a
 * lesion's size; any other effect is positive or negative.
 */
export function signWord(direction: Region["direction"], overVisits: boolean): string {
  if (overVisits) return direction === "growing" ? "brighter" : "darker";
  return direction === "growing" ? "positive" : "negative";
}

/** Such as "2 new, 1 resolved". Kinds with no region are left out. */
export function kindsPhrase(counts: Readonly<Partial<Record<Kind, number>>>): string {
  return KINDS.filter((kind) => counts[kind]).map((kind) => `${counts[kind]} ${kind}`).join(", ");
}

/** What "nothing found" is worth. `percent` is of ordinary tissue's intensity. */
export function limitSentence(percent: number): string {
  return "In typical white matter, a new 5 mm lesion would be found nine times in ten if it " +
    `differed from the tissue around it by ${Math.ceil(percent)}% or more.`;
}
