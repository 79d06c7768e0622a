/** Cuts flat sections out of volumes, and turns them into pixels. */
import type { Triple } from "../math/grid.ts";
import { positionOf } from "../results/place.ts";
import type { Display, Plane, Window } from "./display.ts";

/** Its pixels are in rows from the top, with the subject's left, or back, first. */
export interface Section {
  readonly plane: Plane["name"];
  readonly width: number;
  readonly height: number;
  /** Its true width over its true height. */
  readonly ratio: number;
  /** Each pixel's flat index in the grid, or -1. */
  readonly indices: Int32Array;
}

/** A section around a cell. `span` is in millimetres, across and up, and gets at most `pixels` each way. */
export function cut(
  display: Display,
  { name, axes: [across, up, through] }: Plane,
  centre: Triple,
  span: readonly number[],
  pixels: number,
): Section {
  const [columns, rows] = [across, up].map((axis, side) => {
    const cells = Math.max(1, Math.round(span[side] / display.axes[axis].millimetres));
    const step = Math.ceil(cells / pixels);
    const length = Math.round(cells / step);
    return Array.from(
      { length },
      (_, n) => display.offset(axis, centre[axis] + step * (n - (length >> 1))),
    );
  });
  const slice = display.offset(through, centre[through]);
  const indices = new Int32Array(columns.length * rows.length);
  rows.toReversed().forEach((row, y) =>
    columns.forEach((column, x) => {
      const index = slice + row + column;
      indices[x + y * columns.length] = Number.isNaN(index) ? -1 : index;
    })
  );
  return {
    plane: name,
    width: columns.length,
    height: rows.length,
    ratio: span[0] / span[1],
    indices,
  };
}

/** Each pixel's position in a masked vector, or -1. */
export function positionsOf({ indices }: Section, voxels: Uint32Array): Int32Array {
  return indices.map((index) => positionOf(voxels, index));
}

/** The values at some positions, with NaN for -1. */
export function gather(values: Float32Array, positions: Int32Array): Float32Array {
  const gathered = new Float32Array(positions.length);
  for (let i = 0; i < positions.length; i++) {
    gathered[i] = positions[i] < 0 ? NaN : values[positions[i]];
  }
  return gathered;
}

export function subtract(later: Float32Array, earlier: Float32Array): Float32Array {
  return later.map((value, i) => value - earlier[i]);
}

/** Fewer levels make a smaller file. What is missing is black. */
export function greys(values: Float32Array, [black, white]: Window, levels = 86): Uint8Array {
  const [top, pixels] = [levels - 1, new Uint8Array(values.length)];
  for (let i = 0; i < values.length; i++) {
    const level = Math.round(top * (values[i] - black) / (white - black)) || 0;
    pixels[i] = Math.min(Math.max(level, 0), top) * 255 / top;
  }
  return pixels;
}

const [WARM, COOL] = [[255, 150, 40], [70, 170, 255]];

/** Tints greys by signed values: not at all up to `from`, and fully at `to`. */
export function tinted(
  grey: Uint8Array,
  values: Float32Array,
  from: number,
  to: number,
): Uint8Array {
  const pixels = new Uint8Array(3 * grey.length);
  grey.forEach((level, i) => {
    const share =
      Math.round(16 * Math.min(Math.max((Math.abs(values[i]) - from) / (to - from), 0), 1)) / 16 ||
      0;
    const colour = values[i] > 0 ? WARM : COOL;
    for (let c = 0; c < 3; c++) pixels[3 * i + c] = level + share * (colour[c] - level);
  });
  return pixels;
}

/** An SVG path along the edges of the pixels whose position is not -1. */
export function outline({ width, height }: Section, positions: Int32Array): string {
  const inside = (x: number, y: number): boolean =>
    x >= 0 && x < width && y >= 0 && y < height && positions[x + y * width] >= 0;
  const lines = (upright: boolean): string => {
    const [count, length] = upright ? [width, height] : [height, width];
    const isEdge = (line: number, at: number): boolean =>
      upright
        ? inside(line - 1, at) !== inside(line, at)
        : inside(at, line - 1) !== inside(at, line);
    let path = "";
    for (let line = 0; line <= count; line++) {
      for (let at = 0; at < length; at++) {
        const from = at;
        while (isEdge(line, at)) at++;
        if (at === from) continue;
        path += upright ? `M${line} ${from}v${at - from}` : `M${from} ${line}h${at - from}`;
      }
    }
    return path;
  };
  return lines(false) + lines(true);
}
