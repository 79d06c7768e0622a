/** A run's regions together with a reader's verdicts on them. */
import { createHash } from "node:crypto";
import { coordinates, type Grid, type Space, type Triple, triple } from "../math/grid.ts";
import { type Location, locator, parsePlace, placeText, runsText } from "./place.ts";
import type { Lesion } from "./regions.ts";
import { type Contrast, contrastPhrase, type RegionRow } from "./regions_csv.ts";
import type { Side } from "./side.ts";
import type { TermSummary } from "./summarise.ts";

export const VERDICTS = ["accepted", "rejected", "unsure"] as const;

export interface Entry extends RegionRow {
  /** False for a region just under the line. */
  readonly listed: boolean;
  readonly place: string;
  readonly runs: string;
}

/** All that verdicts need of a summary, so that they can be applied without the draws. */
export interface RegionList {
  /** Stands for the scans and their grid. */
  readonly subject: string;
  /** Stands for the subject and these very regions. */
  readonly id: string;
  readonly grid: Grid;
  readonly entries: readonly Entry[];
}

/** What a reader said of a place. A note may come without a verdict. */
export interface Judgement {
  readonly term: string;
  readonly place: string;
  readonly verdict: typeof VERDICTS[number] | "";
  readonly note: string;
}

/** A judgement whose region has gone, or has split, merged or changed too much to keep it. */
export interface Flag extends Judgement {
  /** In RAS millimetres. */
  readonly centre: Triple;
  /** The numbers of the regions that lie there now. */
  readonly near: readonly number[];
}

export interface Reading extends RegionList {
  readonly flags: readonly Flag[];
}

/** A term's regions by verdict. Those that the reader accepted are confirmed, under the line too. */
export interface Tally {
  readonly confirmed: number;
  /** The sum of their estimated volumes, in cubic millimetres. */
  readonly confirmedVolume: number;
  /** Present where regions were judged as lesions. */
  readonly confirmedKinds?: Readonly<Record<Lesion["kind"], number>>;
  readonly rejected: number;
  readonly unsure: number;
  /** The listed regions that have no verdict. */
  readonly unreviewed: number;
  /** The verdicts that have lost their region. */
  readonly flagged: number;
}

export function fingerprint(value: unknown, digits: number): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, digits);
}

/** `scans` is any JSON that tells one subject's scans from another's. */
export function listRegions(
  { grid, voxels }: Space,
  scans: unknown,
  summaries:
    readonly (Pick<TermSummary, "term" | "regions" | "listing"> & { contrast?: Contrast })[],
  sideOf: ((point: Triple) => Side) | null,
): RegionList {
  const subject = fingerprint([scans, grid], 8);
  const entries = summaries.flatMap(({ term, regions, listing, contrast }) =>
    [...regions, ...listing?.candidates ?? []].map((region, index): Entry => {
      const { members, ...row } = region;
      const indices = members.map((member) => voxels[member]);
      return {
        ...{ ...row, term: term.name, listed: index < regions.length },
        ...(contrast && { contrast: contrastPhrase(contrast) }),
        ...(sideOf && { side: sideOf(region.centre) }),
        place: placeText(subject, region, indices),
        runs: runsText(indices),
      };
    })
  );
  const id = fingerprint([subject, entries.map((it) => [it.term, it.listed, it.runs])], 16);
  return { subject, id, grid, entries };
}

/** Finds where judgements of this subject lie now. */
export function finder({ entries }: RegionList): (judgement: Judgement) => Location<Entry> {
  const terms = Map.groupBy(entries, ({ term }) => term);
  const locators = new Map([...terms].map(([term, own]) => [term, locator(own)]));
  return ({ term, place }) =>
    locators.get(term)?.(parsePlace(place)!) ?? { same: null, touched: [] };
}

function centreOf({ affine, shape }: Grid, place: string): Triple {
  const points = parsePlace(place)!.samples.map((index) => coordinates(index, shape));
  const mean = triple((axis) => points.reduce((sum, at) => sum + at[axis], 0) / points.length);
  return triple((a) => mean.reduce((sum, index, b) => sum + affine[a][b] * index, affine[a][3]));
}

/** Puts each judgement on its region, a later one over an earlier, and flags those that have none. */
export function applyJudgements(list: RegionList, judgements: readonly Judgement[]): Reading {
  const find = finder(list);
  const located = judgements.filter(({ place }) => parsePlace(place)?.subject === list.subject)
    .map((judgement) => ({ judgement, ...find(judgement) }));
  const landed = new Map(located.map(({ same, judgement }) => [same, judgement]));
  const entries = list.entries.map((entry): Entry => {
    const { verdict = "", note = "" } = landed.get(entry) ?? {};
    return { ...entry, verdict, note };
  });
  // A flag has done its work once every region that lies there has a verdict of its own.
  const flags = located.filter(({ same, touched }) =>
    !same && !(touched.length > 0 && touched.every((entry) => landed.get(entry)?.verdict))
  ).map(({ judgement, touched }) => ({
    ...judgement,
    centre: centreOf(list.grid, judgement.place),
    near: touched.map(({ id }) => id).sort((a, b) => a - b),
  }));
  return { ...list, entries, flags };
}

export function countKinds(
  regions: readonly { lesion?: Lesion }[],
): Record<Lesion["kind"], number> {
  const counts = { new: 0, enlarging: 0, shrinking: 0, resolved: 0 };
  for (const { lesion } of regions) if (lesion) counts[lesion.kind]++;
  return counts;
}

export function tally({ entries, flags }: Reading, term: string, lesions: boolean): Tally {
  const own = entries.filter((entry) => entry.term === term);
  const [accepted, rejected, unsure] = VERDICTS.map((it) => own.filter((e) => e.verdict === it));
  return {
    confirmed: accepted.length,
    confirmedVolume: accepted.reduce((sum, { volume }) => sum + volume.estimate, 0),
    ...(lesions && { confirmedKinds: countKinds(accepted) }),
    rejected: rejected.length,
    unsure: unsure.length,
    unreviewed: own.filter(({ listed, verdict }) => listed && !verdict).length,
    flagged: flags.filter((flag) => flag.term === term).length,
  };
}
