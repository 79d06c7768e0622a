/** The report's pass over the scans: what the cards show of them, and each region's mean in each. */
import { hearSignals } from "../pause.ts";
import { greyWindow, sampleOf, type Window } from "./display.ts";
import type { ReportInput, ReportTerm } from "./input.ts";
import type { Card } from "./plan.ts";
import { gather } from "./sections.ts";
import { rowsInOrder, type Telling, tellingVisits } from "./visits.ts";

/** An image to draw under the effect. */
export interface Backdrop {
  readonly title: string;
  readonly values: Float32Array;
}

/** What the scans hold in one region. Arrays have an element for each scan. */
export interface RegionCourse {
  readonly intensity: Float64Array;
  /** For each term, the region's mean of what its coefficient multiplies. */
  readonly predictors: readonly Float64Array[];
}

export interface ScanReadings {
  readonly backdrops: readonly Backdrop[];
  readonly window: Window;
  /** For each card that is plotted. */
  readonly courses: ReadonlyMap<Card, RegionCourse>;
  /** For each card over visits. */
  readonly strips: ReadonlyMap<Card, Strip>;
}

/** Takes the visits in order, and keeps what a card shows of them. */
class Strip {
  readonly #planned = new Map<number, Float32Array[]>();
  /** Where a lesion has changed most so far. */
  #height?: { visit: number; change: number; patches: Float32Array[] };

  constructor(private readonly card: Card, private readonly count: number) {}

  add(visit: number, scan: Float32Array): void {
    const { views, visits, region: { lesion, members } } = this.card;
    const cutOut = (): Float32Array[] => views.map(({ positions }) => gather(scan, positions));
    if (visits!.shown.includes(visit)) this.#planned.set(visit, cutOut());
    if (!lesion || visit < visits!.after || visit + 1 >= (lesion.endScan ?? Infinity)) return;
    const change = Math.sign(lesion.percentChange) * meanOver(scan, members);
    if (change > (this.#height?.change ?? -Infinity)) {
      this.#height = { visit, change, patches: cutOut() };
    }
  }

  get visits(): Telling {
    return tellingVisits(this.card.region, this.count, this.#height?.visit);
  }

  /** What one of the card's views holds, at one of the visits shown. */
  patch(visit: number, view: number): Float32Array {
    return (this.#planned.get(visit) ?? this.#height!.patches)[view];
  }
}

/** The mean over the members that are not missing. */
export function meanOver(values: Float32Array, members: Uint32Array): number {
  let sum = 0;
  let present = 0;
  for (const member of members) {
    if (!Number.isFinite(values[member])) continue;
    sum += values[member];
    present++;
  }
  return sum / present;
}

/** Takes each scan in turn, and keeps what the viewer will show. */
interface BackdropMaker {
  add(row: number, scan: Float32Array): void;
  readonly backdrops: Backdrop[];
}

function firstAndLast(order: readonly number[], voxels: number): BackdropMaker {
  const rows = [order[0], order[order.length - 1]];
  const backdrops = ["First visit", "Last visit"].map((title) => (
    { title, values: new Float32Array(voxels) }
  ));
  return {
    backdrops,
    add: (row, scan) => backdrops.forEach(({ values }, i) => rows[i] === row && values.set(scan)),
  };
}

function meanScan(voxels: number): BackdropMaker {
  const values = new Float32Array(voxels).fill(NaN);
  const seen = new Uint32Array(voxels);
  return {
    backdrops: [{ title: "Mean image", values }],
    add(_row, scan): void {
      for (let i = 0; i < voxels; i++) {
        if (!Number.isFinite(scan[i])) continue;
        values[i] = seen[i]++ === 0 ? scan[i] : values[i] + (scan[i] - values[i]) / seen[i];
      }
    },
  };
}

/** A scalar predictor's values, which all regions share, or room for a region's own. */
function predictorColumn({ predictor }: ReportTerm, rows: number): () => Float64Array {
  if (predictor.kind === "image" || predictor.kind === "scans") return () => new Float64Array(rows);
  const values = predictor.kind === "category"
    ? Float64Array.from(predictor.values, (level) => Number(level === predictor.level))
    : Float64Array.from(predictor.values);
  return () => values;
}

/** Holds one scan at a time. */
export async function readScans(input: ReportInput, cards: readonly Card[]): Promise<ScanReadings> {
  const { scans, terms, space } = input;
  const [voxels, order] = [space.voxels.length, rowsInOrder(scans)];
  const maker = scans.times ? firstAndLast(order, voxels) : meanScan(voxels);
  const columns = terms.map((term) => predictorColumn(term, order.length));
  const courses = new Map(
    cards.filter(({ plotted }) => plotted).map((card) => [card, {
      intensity: new Float64Array(order.length),
      predictors: columns.map((column) => column()),
    }]),
  );
  const strips = new Map(
    cards.filter(({ visits }) => visits).map((card) => [card, new Strip(card, order.length)]),
  );
  const scan = new Float32Array(voxels);
  for (const [visit, row] of order.entries()) {
    await hearSignals(input.signal);
    await scans.read(row, scan);
    maker.add(row, scan);
    for (const strip of strips.values()) strip.add(visit, scan);
    for (const [{ region }, { intensity }] of courses) {
      intensity[row] = meanOver(scan, region.members);
    }
    for (const [term, { predictor }] of terms.entries()) {
      if (predictor.kind !== "image" || courses.size === 0) continue;
      await predictor.read(row, scan);
      for (const [{ region }, { predictors }] of courses) {
        predictors[term][row] = meanOver(scan, region.members);
      }
    }
  }
  const { backdrops } = maker;
  const window = greyWindow(backdrops.flatMap(({ values }) => sampleOf(values)));
  return { backdrops, window, courses, strips };
}
