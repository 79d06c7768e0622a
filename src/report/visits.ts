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

/** A lesion is seen at its onset, since it may be gone again by the last visit. */
export function tellingVisits({ lesion }: Region, visits: number): Telling {
  const last = visits - 1;
  const after = Math.min(Math.max((lesion?.onsetScan ?? visits) - 1, 1), last);
  const before = lesion ? Math.max(after - 1, 0) : 0;
  const others = !lesion
    ? []
    : visits <= MOST_ON_A_CARD
    ? Array(visits).keys()
    : [(lesion.endScan ?? visits) - 1, last, 0];
  const shown = [...new Set([before, after, ...others])].slice(0, MOST_ON_A_CARD);
  return { shown: shown.sort((a, b) => a - b), before, after };
}
