/** A picture of each stage before sampling, in which a fault shows at a glance. */
import { coordinates, triple } from "../math/grid.ts";
import { median } from "../math/order.ts";
import { hearSignals } from "../pause.ts";
import { differenceWindow, Display, greyWindow, sampleOf, spread, type Window } from "./display.ts";
import type { ReadImage, ReportInput } from "./input.ts";
import {
  cut,
  gather,
  greys,
  outline,
  positionsOf,
  type Section,
  subtract,
  tinted,
} from "./sections.ts";
import { type Picture, type Tile, tileOf } from "./tiles.ts";
import { dateOf, rowsInOrder } from "./visits.ts";

/** Gives a scan on the whole grid, which the next call may overwrite, or null if there is none. */
export type ReadHead = (row: number) => Promise<Float32Array | null>;

type Input = Pick<ReportInput, "space" | "scans" | "look" | "signal">;
type Drawn = Omit<Picture, "oriented">;

const MOST_SCANS = 12;
/** Along a side of a section, and of one among many. */
const PIXELS = { usual: 170, many: 110 };
/** The share of the mask's size that a section shows, which takes in the scalp. */
const MARGIN = 1.25;
/** The first look is tinted between these multiples of its error. */
export const LOOK_RANGE = [3, 8] as const;

/** Where sections are cut: a plane, and how far through the mask. */
type Cuts = readonly (readonly [plane: number, share: number])[];
const FEW: Cuts = [[0, 0.3], [0, 0.52], [0, 0.74], [1, 0.5], [2, 0.42]];
const OTHERS: Cuts = [[0, 0.12], [0, 0.88], [1, 0.22], [1, 0.78], [2, 0.2]];

interface Slice extends Section {
  readonly positions: Int32Array;
}

function slices(display: Display, cuts: Cuts, pixels = PIXELS.usual): Slice[] {
  const { planes, axes, space } = display;
  return (planes.length > 1 ? cuts : [[0, 0]]).map(([index, share]) => {
    const plane = planes[index];
    const centre = triple((a) => Math.floor(axes[a].size * (a === plane.axes[2] ? share : 0.5)));
    const span = plane.axes.map((axis) => MARGIN * axes[axis].size * axes[axis].millimetres);
    const section = cut(display, plane, centre, span, pixels);
    return { ...section, positions: positionsOf(section, space.voxels) };
  });
}

/** One scan in some slices, on a grey scale that its brain sets. */
interface Seen {
  readonly values: Float32Array[];
  readonly brain: number[];
}

function seen(values: Float32Array[], cuts: readonly Slice[]): Seen {
  const brain = values.flatMap((own, s) =>
    sampleOf(own.filter((_, i) => cuts[s].positions[i] >= 0))
  );
  return { values, brain };
}

/** A window in which another scan's brain is as bright as the first one's. */
function matched(first: Seen, other: Seen): Window {
  const [black, white] = greyWindow(first.brain);
  const [low] = greyWindow(other.brain);
  const gain = (median(other.brain) - low) / (median(first.brain) - black);
  return gain > 0 && gain < Infinity
    ? [low, low + gain * (white - black)]
    : greyWindow(other.brain);
}

function fused(first: Seen, other: Seen, cuts: readonly Slice[]): Tile[] {
  const windows = [greyWindow(first.brain), matched(first, other)];
  return cuts.map((slice, s) => {
    const [magenta, green] = [first, other].map(({ values }, n) =>
      greys(values[s], windows[n], 18)
    );
    const pixels = new Uint8Array(3 * green.length).map((_, i) =>
      (i % 3 === 1 ? green : magenta)[Math.floor(i / 3)]
    );
    return tileOf(slice, pixels);
  });
}

/** The axial slices, one in each fifth of the mask, in which the first look is strongest. */
function strongest(display: Display, look: Float32Array): Cuts {
  const { space: { grid, voxels }, axes: [, , { size }] } = display;
  const mass = new Float64Array(size);
  look.forEach((value, v) => {
    if (!(Math.abs(value) > LOOK_RANGE[0])) return;
    mass[display.cellOf(coordinates(voxels[v], grid.shape))[2]] += Math.abs(value) - LOOK_RANGE[0];
  });
  const bands = Map.groupBy(mass.keys(), (slice) => Math.floor(5 * slice / size));
  return [...bands.values()].map((band) => {
    const best = band.reduce((a, b) => mass[b] > mass[a] ? b : a, band[band.length >> 1]);
    return [0, (best + 0.5) / size];
  });
}

class Camera {
  readonly #scan: Float32Array;
  readonly #rows: number[];

  constructor(
    private readonly input: Input,
    private readonly display: Display,
    private readonly readHead: ReadHead,
  ) {
    this.#scan = new Float32Array(input.space.voxels.length);
    this.#rows = rowsInOrder(input.scans);
  }

  async #masked(read: ReadImage, row: number, cuts: readonly Slice[]): Promise<Seen> {
    await hearSignals(this.input.signal);
    await read(row, this.#scan);
    return seen(cuts.map(({ positions }) => gather(this.#scan, positions)), cuts);
  }

  /** The whole head if it can be had, and else what the mask holds of it. */
  async #whole(row: number, cuts: readonly Slice[]): Promise<Seen> {
    await hearSignals(this.input.signal);
    const head = await this.readHead(row);
    const { read, readUncorrected = read } = this.input.scans;
    if (!head) return await this.#masked(readUncorrected, row, cuts);
    return seen(cuts.map(({ indices }) => gather(head, indices)), cuts);
  }

  #name(row: number): string {
    return dateOf(this.input.scans, row);
  }

  async alignment(): Promise<Drawn> {
    const [row, ...later] = spread(this.#rows, MOST_SCANS);
    const cuts = slices(this.display, FEW, later.length > 3 ? PIXELS.many : PIXELS.usual);
    const first = await this.#whole(row, cuts);
    const rows = [];
    for (const other of later) {
      const label = `${this.#name(row)} in magenta, ${this.#name(other)} in green`;
      rows.push({ label, tiles: fused(first, await this.#whole(other, cuts), cuts) });
    }
    const some = this.#rows.length > MOST_SCANS
      ? ` These are ${MOST_SCANS} of the ${this.#rows.length} scans.`
      : "";
    const caption = "Scans that agree are grey. An edge that is magenta on one side and green on " +
      `the other is out of line; a smooth tint is only a difference in brightness.${some}`;
    return { stage: "register", title: "Alignment", caption, rows };
  }

  async mask(): Promise<Drawn> {
    const cuts = slices(this.display, [...FEW, ...OTHERS]);
    const { values, brain } = await this.#whole(this.#rows[0], cuts);
    const window = greyWindow(brain);
    const tiles = cuts.map((slice, s) =>
      tileOf(slice, greys(values[s], window, 52), outline(slice, slice.positions))
    );
    const rows = [
      { label: `The mask, on ${this.#name(this.#rows[0])}`, tiles: tiles.slice(0, FEW.length) },
      { label: "Nearer its edges", tiles: tiles.slice(FEW.length) },
    ].filter(({ tiles }) => tiles.length > 0);
    const caption =
      "Only what lies within the outline is analysed. In a head, it should hold all " +
      "of the brain, and no scalp or eye.";
    return { stage: "mask", title: "Mask", caption, rows };
  }

  async correction(uncorrected: ReadImage): Promise<Drawn> {
    const cuts = slices(this.display, FEW);
    const [first, last] = [this.#rows[0], this.#rows.at(-1)!];
    const rows = [];
    let window: Window | undefined;
    for (
      const [when, read] of [["Before", uncorrected], ["After", this.input.scans.read]] as const
    ) {
      const [earlier, later] = [
        await this.#masked(read, first, cuts),
        await this.#masked(read, last, cuts),
      ];
      window ??= differenceWindow(greyWindow(earlier.brain));
      const tiles = cuts.map((slice, s) =>
        tileOf(slice, greys(subtract(later.values[s], earlier.values[s]), window!, 52))
      );
      rows.push({ label: `${when}: ${this.#name(last)} minus ${this.#name(first)}`, tiles });
    }
    const caption = "Correction evens out brightness, contrast and small shifts between scans. " +
      "After it, their difference should be flat grey but for spots of change.";
    return { stage: "correct", title: "Correction", caption, rows };
  }

  async look({ name, read }: NonNullable<Input["look"]>): Promise<Drawn> {
    await read(this.#scan);
    const cuts = slices(this.display, strongest(this.display, this.#scan));
    const quick = cuts.map(({ positions }) => gather(this.#scan, positions));
    const { values, brain } = await this.#masked(this.input.scans.read, this.#rows.at(-1)!, cuts);
    const window = greyWindow(brain);
    const tiles = cuts.map((slice, s) =>
      tileOf(slice, tinted(greys(values[s], window, 52), quick[s], ...LOOK_RANGE))
    );
    const caption = `A quick estimate, tinted from ${LOOK_RANGE[0]} times its error: orange for ` +
      "more intensity, and blue for less. It is no list of findings. Long rims along edges " +
      "mean that the scans are out of line.";
    return {
      stage: "look",
      title: "First look",
      caption,
      rows: [{ label: `${name}, where it is strongest`, tiles }],
    };
  }
}

/** A profile or a list of points has none. It holds one scan at a time. */
export async function stagePictures(input: Input, readHead: ReadHead): Promise<Picture[]> {
  const display = new Display(input.space);
  if (display.planes.length === 0) return [];
  const { scans: { readUncorrected }, look, space } = input;
  const camera = new Camera(input, display, readHead);
  const pictures = [await camera.alignment(), await camera.mask()];
  if (readUncorrected) pictures.push(await camera.correction(readUncorrected));
  if (look) pictures.push(await camera.look(look));
  return pictures.map((picture) => ({ ...picture, oriented: space.grid.spaceCode !== 0 }));
}
