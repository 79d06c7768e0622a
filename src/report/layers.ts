/** The viewer's volumes: a byte a cell, compressed, and as fine as the file has room for. */
import { Buffer } from "node:buffer";
import { constants, deflateSync } from "node:zlib";
import { coordinates, triple, voxelCount } from "../math/grid.ts";
import { hearSignals } from "../pause.ts";
import type { TermSummary } from "../results/summarise.ts";
import type { CardContext } from "./card.ts";
import { differenceWindow, Display, spread, type Window } from "./display.ts";
import { LOOK_RANGE } from "./stage_pictures.ts";
import { dateOf } from "./visits.ts";

const MOST_VISITS = 12;
/** Every graphics card takes a texture of this size. */
const MOST_CELLS_A_SIDE = 1024;
/** Scans are kept past white by this share of the window, for a reader who widens it. */
const HEADROOM = 0.4;
/** The steps from no effect to the full colour. */
const EFFECT_STEPS = 32;

export function pack(bytes: Uint8Array, strategy: number = constants.Z_DEFAULT_STRATEGY): string {
  return Buffer.from(deflateSync(bytes, { strategy })).toString("base64");
}

/** Noise has no repeats worth looking for, and differences from a neighbour are small. */
function packDifferences(bytes: Uint8Array, from?: Uint8Array): string {
  const differences = new Uint8Array(bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    differences[i] = bytes[i] - (from ? from[i] : i && bytes[i - 1]);
  }
  return pack(differences, constants.Z_RLE);
}

/** Lays masked vectors out in a display's cells. */
export class Cells {
  readonly #cells: Uint32Array;
  readonly #count: number;

  constructor(display: Display) {
    const { grid, voxels } = display.space;
    const sizes = triple((axis) => display.axes[axis].size);
    this.#count = voxelCount(sizes);
    this.#cells = voxels.map((index) => {
      const [x, y, z] = display.cellOf(coordinates(index, grid.shape));
      return x + sizes[0] * (y + sizes[1] * z);
    });
  }

  /** Each cell's mean, from 1 to 255 within `range`, and 0 where there is none. */
  scan(values: Float32Array, [low, high]: Window): Uint8Array {
    const [sums, counts] = [new Float32Array(this.#count), new Uint32Array(this.#count)];
    this.#cells.forEach((cell, v) => {
      if (!Number.isFinite(values[v])) return;
      sums[cell] += values[v];
      counts[cell]++;
    });
    const levels = new Uint8Array(this.#count);
    for (let cell = 0; cell < levels.length; cell++) {
      if (counts[cell] === 0) continue;
      const level = (sums[cell] / counts[cell] - low) / (high - low);
      levels[cell] = 1 + Math.round(254 * Math.min(Math.max(level, 0), 1));
    }
    return levels;
  }

  /** Each cell's strongest value, in signed steps of `step`. */
  effect(values: Float32Array, step: number): Uint8Array {
    const levels = new Int8Array(this.#count);
    this.#cells.forEach((cell, v) => {
      const level = Math.min(Math.max(Math.round(values[v] / step), -127), 127);
      if (Math.abs(level) > Math.abs(levels[cell])) levels[cell] = level;
    });
    return new Uint8Array(levels.buffer);
  }

  /** Region numbers, in two bytes. Any voxel of a region claims its cell, so that none disappears. */
  numbers({ regions, listing }: Pick<TermSummary, "regions" | "listing">): Uint8Array {
    const numbers = new Uint16Array(this.#count);
    for (const { id, members } of [...regions, ...listing?.candidates ?? []]) {
      for (const member of members) numbers[this.#cells[member]] ||= Math.min(id, 0xffff);
    }
    return new Uint8Array(numbers.buffer);
  }
}

export interface Layers {
  readonly axes: Display["axes"];
  /** The intensities of the levels 1 and 255. */
  readonly range: Window;
  readonly window: Window;
  readonly difference: Window;
  /** `uncorrected` is stored as its difference from `levels`. */
  readonly scans: { row?: number; label: string; levels: string; uncorrected?: string }[];
  readonly terms: {
    unit: string;
    limit: number;
    step: number;
    listed: number;
    levels: string;
    numbers: string;
  }[];
  readonly look?: { range: readonly number[]; step: number; levels: string };
}

/** Null as soon as it is plain that they will not fit. */
async function encode(
  context: CardContext,
  display: Display,
  room: number,
): Promise<Layers | null> {
  const { input: { scans, terms, look, space, signal }, order, window, backdrops, limits } =
    context;
  const cells = new Cells(display);
  const range = [window[0], window[1] + HEADROOM * (window[1] - window[0])] as const;
  const values = new Float32Array(space.voxels.length);
  const rows = scans.times ? spread(order, MOST_VISITS) : [undefined];
  const shown: Layers["scans"] = [];
  for (const row of rows) {
    await hearSignals(signal);
    if (row === undefined) values.set(backdrops[0].values);
    else await scans.read(row, values);
    const levels = cells.scan(values, range);
    const label = row === undefined ? backdrops[0].title : dateOf(scans, row);
    const scan: Layers["scans"][number] = { row, label, levels: packDifferences(levels) };
    if (row !== undefined && scans.readUncorrected) {
      await scans.readUncorrected(row, values);
      scan.uncorrected = packDifferences(cells.scan(values, range), levels);
    }
    const bytes = scan.levels.length + (scan.uncorrected?.length ?? 0);
    if (bytes * (rows.length - shown.length) > room) return null;
    room -= bytes;
    shown.push(scan);
  }
  const effects: Layers["terms"] = [];
  for (const [index, { summary, unit }] of terms.entries()) {
    await hearSignals(signal);
    const [limit, step] = [limits[index], limits[index] / EFFECT_STEPS];
    const levels = pack(cells.effect(summary.mean, step), constants.Z_RLE);
    const numbers = pack(cells.numbers(summary));
    if ((room -= levels.length + numbers.length) < 0) return null;
    effects.push({ unit, limit, step, listed: summary.regions.length, levels, numbers });
  }
  const layers = {
    axes: display.axes,
    range,
    window,
    difference: differenceWindow(window),
    scans: shown,
    terms: effects,
  };
  if (!look) return layers;
  await look.read(values);
  const [least, step] = [LOOK_RANGE[0], 0.25];
  const levels = pack(
    cells.effect(values.map((value) => Math.abs(value) < least ? 0 : value), step),
  );
  return levels.length > room ? null : { ...layers, look: { range: LOOK_RANGE, step, levels } };
}

/** The finest layers that take at most `room` bytes, and how many times coarser than the maps they are. */
export async function fitLayers(
  context: CardContext,
  { space, box }: Display,
  room: number,
): Promise<{ layers: Layers; coarseness: number }> {
  for (let coarseness = 1;; coarseness = Math.ceil(1.3 * coarseness)) {
    const display = new Display(space, coarseness, box);
    const longest = Math.max(...display.axes.map(({ size }) => size));
    if (longest > MOST_CELLS_A_SIDE) continue;
    const layers = await encode(context, display, longest > 8 ? room : Infinity);
    if (layers) return { layers, coarseness };
  }
}
