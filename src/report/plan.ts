/** Which regions get a card, in what order, and what each card shows within the file's size. */
import { coordinates, type Triple, triple } from "../math/grid.ts";
import type { Entry } from "../results/reading.ts";
import type { Region } from "../results/regions.ts";
import type { Display } from "./display.ts";
import type { ReportInput } from "./input.ts";
import { cut, positionsOf, type Section } from "./sections.ts";
import { type Telling, tellingVisits } from "./visits.ts";

const MOST_CARDS = 400;
/** Over all the cards' tiles. A pixel takes about 0.8 bytes of the file. */
const MOST_PIXELS = 4e6;
const MOST_PLOT_BYTES = 1.5e6;
/** A card's tiles show at least this much, if the image is as large. */
const FIELD = { millimetres: 50, voxels: 24, ofRegion: 1.5 };
const TILE_PIXELS = 100;

export interface View extends Section {
  /** In a masked vector. */
  readonly positions: Int32Array;
}

export interface Card {
  readonly term: number;
  readonly region: Region;
  readonly entry: Entry;
  /** The voxel that its pictures pass through. */
  readonly voxel: Triple;
  /** Those known before the scans are read. Null unless its term is a change over visits. */
  readonly visits: Telling | null;
  /** A plane each, or only the first plane, or none, as there is room. */
  readonly views: readonly View[];
  /** The side of a view, in millimetres. */
  readonly field: number;
  readonly plotted: boolean;
}

/** In the slice that holds most of a region, its voxel nearest the middle; and the field around it. */
function framing(display: Display, { members }: Region): Pick<Card, "voxel" | "field"> {
  const { axes, space: { grid, voxels } } = display;
  const all = Array.from(members, (member) => coordinates(voxels[member], grid.shape));
  const through = axes[display.sharpestFirst[0]?.axes[2] ?? 2].gridAxis;
  const slices = [...Map.groupBy(all, (at) => at[through]).values()];
  const most = Math.max(...slices.map(({ length }) => length));
  const fullest = slices.filter(({ length }) => length === most);
  const slice = fullest[fullest.length >> 1];
  const middle = triple((axis) => slice.reduce((sum, at) => sum + at[axis], 0) / slice.length);
  const apart = (a: Triple, b: Triple): number[] =>
    axes.map(({ gridAxis, millimetres }) => Math.abs(a[gridAxis] - b[gridAxis]) * millimetres);
  const distance = (at: Triple): number => Math.hypot(...apart(at, middle));
  const voxel = slice.reduce((best, at) => distance(at) < distance(best) ? at : best);
  const reach = all.reduce((far, at) => Math.max(far, ...apart(at, voxel)), 0);
  const finest = Math.min(...axes.map(({ millimetres }) => millimetres));
  const whole = Math.max(...axes.map(({ size, millimetres }) => size * millimetres));
  const usual = Math.min(Math.max(FIELD.millimetres, FIELD.voxels * finest), whole);
  return { voxel, field: Math.max(usual, 2 * FIELD.ofRegion * reach) };
}

function likeliestFirst(regions: readonly Region[]): Region[] {
  return regions.toSorted((a, b) => (b.lesion?.probability ?? 0) - (a.lesion?.probability ?? 0));
}

/** Shares a number of places among lists, so that what a short one leaves goes to the others. */
function evenShare(lengths: readonly number[], places: number): number {
  let share = places;
  while (share > 1 && lengths.reduce((sum, n) => sum + Math.min(n, share), 0) > places) share--;
  return share;
}

export function planCards({ terms, scans, draws, reading }: ReportInput, display: Display): Card[] {
  const lists = terms.map(({ summary: { regions, listing } }) =>
    [regions, listing?.candidates ?? []].flatMap(likeliestFirst)
  );
  const share = evenShare(lists.map(({ length }) => length), MOST_CARDS);
  const entries = new Map(reading.entries.map((entry) => [`${entry.id} ${entry.term}`, entry]));
  const count = scans.labels.length;
  const plotBytes = 4000 + 100 * Math.min(count, 60) + 14 * count +
    12 * Math.min(draws.draws, 400) * draws.chains;
  const plots = evenShare(
    lists.map(({ length }) => length),
    Math.floor(MOST_PLOT_BYTES / plotBytes),
  );
  const cards = lists.flatMap((regions, term) =>
    regions.slice(0, share).map((region, rank) => ({
      ...{ term, region, rank, plotted: rank < plots, views: [] as View[] },
      ...framing(display, region),
      entry: entries.get(`${region.id} ${terms[term].summary.term.name}`)!,
      visits: terms[term].overVisits ? tellingVisits(region, count) : null,
    }))
  );
  // Every card gets its first plane before any gets the others.
  let room = MOST_PIXELS;
  for (const planes of [display.sharpestFirst.slice(0, 1), display.sharpestFirst.slice(1)]) {
    for (const { voxel, field, visits, views } of cards.toSorted((a, b) => a.rank - b.rank)) {
      for (const plane of room > 0 ? planes : []) {
        const section = cut(display, plane, display.cellOf(voxel), [field, field], TILE_PIXELS);
        views.push({ ...section, positions: positionsOf(section, display.space.voxels) });
        room -= (section.indices.length + 400) * (visits ? visits.shown.length + 1 : 3);
      }
    }
  }
  return cards;
}
