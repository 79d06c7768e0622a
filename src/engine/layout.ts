/**
 * How fields lie in memory. A field is a block of floats that holds one of three things:
 *
 * - an **image**: planes (z) of rows (y), each row rounded up to eight floats;
 * - a **half-transformed** image: planes (z) of rows (kx) of frequencies ky = 0…ny/2;
 * - a **spectrum**: sheets (kx) of rows (kz) of the same frequencies.
 *
 * A row of frequencies is a series of complex vectors: four real parts, then four imaginary parts.
 * A **table** is a real function of frequency that is even in every axis. It holds sheets
 * kx = 0…nx/2 of rows kz = 0…nz/2.
 */
import type { Triple } from "../math/grid.ts";

/** Sizes in bytes, for one lattice. */
export interface Layout {
  readonly shape: Triple;
  /** The frequencies that a table holds along each axis. */
  readonly halfShape: Triple;
  readonly imageRow: number;
  readonly spectrumRow: number;
  /** The used part of an image's plane. */
  readonly imagePlane: number;
  /** The distance between planes. */
  readonly plane: number;
  readonly sheet: number;
  /** Room for a plane or a sheet. */
  readonly slab: number;
  readonly field: number;
  readonly tableSheet: number;
  readonly table: number;
}

export const CACHE_LINE = 64;

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

export function createLayout(shape: Triple): Layout {
  const [nx, ny, nz] = shape;
  const halfShape: Triple = [(nx >> 1) + 1, (ny >> 1) + 1, (nz >> 1) + 1];
  const imageRow = 4 * roundUp(nx, 8);
  const spectrumRow = 8 * roundUp(halfShape[1], 4);
  // An odd number of cache lines keeps the planes of a column out of one cache set.
  const plane = roundUp(Math.max(ny * imageRow, nx * spectrumRow), CACHE_LINE) | CACHE_LINE;
  const sheet = nz * spectrumRow;
  const tableSheet = halfShape[2] * spectrumRow / 2;
  return {
    shape,
    halfShape,
    imageRow,
    spectrumRow,
    imagePlane: ny * imageRow,
    plane,
    sheet,
    slab: roundUp(Math.max(plane, sheet), CACHE_LINE),
    field: nz * plane,
    tableSheet,
    table: halfShape[0] * tableSheet,
  };
}

/** The index of the real part of frequency `ky` in its row. The imaginary part is 4 further. */
export function laneOf(ky: number): number {
  return (ky >> 2) * 8 + (ky & 3);
}

/** The frequency in 0…n/2 that mirrors `k`. */
export function fold(k: number, n: number): number {
  return Math.min(k, n - k);
}

/** How many of an axis's `n` frequencies fold onto `k`. */
export function multiplicity(k: number, n: number): number {
  return 2 * k > n ? 0 : k === 0 || 2 * k === n ? 1 : 2;
}
