/** The order and names of the scans, and which of them tell of a region. */
import type { Region } from "../results/regions.ts";
import type { ReportScans } from "./input.ts";

const MOST_ON_A_CARD = 4;

/** The rows in order of time, or else as the table has them. */
export function rowsInOrder({ labels, times }: ReportScans): number[] {
  return [...labels.keys()].sort((a, b) => times ? times[a] - times[b] : 0);
}

export function dateOf({ dates, labels }: ReportScans, row: number): string {
  return dates?.[row] ?? labels[row];
}

/** Visits, counted in order of time from 0. */
export interface Telling {
  readonly shown: readonly number[];
  /** The two whose difference shows the change. */
  readonly before: number;
  readonly after: number;
}

/**
 * A lesion may grow slowly from its onset, and be gone again by the last visit, so it is seen at its
 * `height`. The visits that are shown with a height are that one, and some of those shown without.
 */
export function tellingVisits({ lesion }: Region, visits: number, height?: number): Telling {
  const last = visits - 1;
  const onset = Math.min(Math.max((lesion?.onsetScan ?? visits) - 1, 1), last);
  const [before, after] = [lesion ? Math.max(onset - 1, 0) : 0, height ?? onset];
  const others = !lesion
    ? []
    : visits <= MOST_ON_A_CARD
    ? Array(visits).keys()
    : [onset, (lesion.endScan ?? visits) - 1, last, 0];
  const shown = [...new Set([before, after, ...others])].slice(0, MOST_ON_A_CARD);
  return { shown: shown.sort((a, b) => a - b), before, after };
}
