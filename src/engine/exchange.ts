/** Moves numbers between the engine's layouts and plain arrays. */
import type { Engine } from "./engine.ts";
import { fold, laneOf, type Layout, multiplicity } from "./layout.ts";
import type { Table } from "./passes.ts";
import { Cut, type Field } from "./program.ts";

/** A field as a plain array, which can be read and written a few leading indices at a time. */
export interface PlainView {
  readonly shape: readonly number[];
  readonly dimensions: readonly string[];
  read(first: number, count: number, into: Float32Array): void;
  write(first: number, count: number, values: Float32Array): void;
}

/** An image as an array (z, y, x). */
export function imageView(engine: Engine, field: Field): PlainView {
  const [nx, ny, nz] = engine.layout.shape;
  const row = engine.layout.imageRow / 4;
  return {
    shape: [nz, ny, nx],
    dimensions: ["z", "y", "x"],
    read(first, count, into): void {
      for (let z = 0; z < count; z++) {
        const plane = engine.readSlab(field, Cut.Plane, first + z);
        for (let y = 0, at = z * ny * nx; y < ny; y++) {
          for (let x = 0; x < nx; x++) into[at++] = plane[y * row + x];
        }
      }
    },
    write(first, count, values): void {
      for (let z = 0; z < count; z++) {
        engine.writeSlab(field, Cut.Plane, first + z, (plane) => {
          for (let y = 0, at = z * ny * nx; y < ny; y++) {
            for (let x = 0; x < nx; x++) plane[y * row + x] = values[at++];
          }
        });
      }
    },
  };
}

/** A spectrum as an array (kx, kz, ky = 0…ny/2, real and imaginary part). */
export function spectrumView(engine: Engine, field: Field): PlainView {
  const [nx, , nz] = engine.layout.shape;
  const half = engine.layout.halfShape[1];
  const row = engine.layout.spectrumRow / 4;
  return {
    shape: [nx, nz, half, 2],
    dimensions: ["kx", "kz", "ky", "part"],
    read(first, count, into): void {
      for (let kx = 0; kx < count; kx++) {
        const sheet = engine.readSlab(field, Cut.Sheet, first + kx);
        for (let kz = 0, at = 2 * kx * nz * half; kz < nz; kz++) {
          for (let ky = 0; ky < half; ky++) {
            into[at++] = sheet[kz * row + laneOf(ky)];
            into[at++] = sheet[kz * row + laneOf(ky) + 4];
          }
        }
      }
    },
    write(first, count, values): void {
      for (let kx = 0; kx < count; kx++) {
        engine.writeSlab(field, Cut.Sheet, first + kx, (sheet) => {
          for (let kz = 0, at = 2 * kx * nz * half; kz < nz; kz++) {
            for (let ky = 0; ky < half; ky++) {
              sheet[kz * row + laneOf(ky)] = values[at++];
              sheet[kz * row + laneOf(ky) + 4] = values[at++];
            }
          }
        });
      }
    },
  };
}

/** Fills a table with a function of each frequency's place in an array (kx, kz, ky) of halves. */
export function fillTable(layout: Layout, table: Table, value: (index: number) => number): void {
  const [hx, hy, hz] = layout.halfShape;
  const stride = layout.spectrumRow / 8;
  for (let row = 0; row < hx * hz; row++) {
    for (let ky = 0; ky < hy; ky++) table.values[row * stride + ky] = value(row * hy + ky);
  }
}

/**
 * Adds a spectrum's squared modulus to an array (kx, kz, ky) of halves, where each entry collects
 * all the frequencies that fold onto it.
 */
export function addPeriodogram(engine: Engine, spectrum: Field, power: Float32Array): void {
  const { shape: [nx, ny, nz], halfShape: [, hy, hz], spectrumRow } = engine.layout;
  for (let kx = 0; kx < nx; kx++) {
    const sheet = engine.readSlab(spectrum, Cut.Sheet, kx);
    for (let kz = 0; kz < nz; kz++) {
      const at = (fold(kx, nx) * hz + fold(kz, nz)) * hy;
      for (let ky = 0; ky < hy; ky++) {
        const i = kz * spectrumRow / 4 + laneOf(ky);
        power[at + ky] += multiplicity(ky, ny) * (sheet[i] ** 2 + sheet[i + 4] ** 2);
      }
    }
  }
}
