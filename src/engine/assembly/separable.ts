/**
 * A basis that is a product of functions of x and of y. `xBasis` is `xCount` image rows, `yBasis`
 * is `yCount` floats for each y, and coefficients are doubles with the x index fastest.
 */
import { accumulate, add, mul, splat, storeTotal } from "./lanes";
import { imageRow, ny, slabBuffer } from "./layout";
import { clear } from "./transforms";

/** row += weight·source */
function addRow(row: usize, weight: f32, source: usize): void {
  if (weight == 0) return;
  const factor = splat(weight), bytes = imageRow;
  for (let i: usize = 0; i < bytes; i += 16) {
    v128.store(row + i, add(v128.load(row + i), mul(factor, v128.load(source + i))));
  }
}

/** The plane with these coefficients. */
// deno-fmt-ignore
export function expandBasis(
  plane: usize, coefficients: usize, xBasis: usize, xCount: u32, yBasis: usize, yCount: u32,
): void {
  clear(slabBuffer, yCount * imageRow);
  for (let j: u32 = 0; j < yCount; j++) {
    for (let i: u32 = 0; i < xCount; i++, coefficients += 8) {
      addRow(slabBuffer + j * imageRow, <f32> load<f64>(coefficients), xBasis + i * imageRow);
    }
  }
  for (let y: u32 = 0; y < ny; y++, plane += imageRow) {
    clear(plane, imageRow);
    for (let j: u32 = 0; j < yCount; j++, yBasis += 4) {
      addRow(plane, load<f32>(yBasis), slabBuffer + j * imageRow);
    }
  }
}

/** The plane's inner product with each basis function. */
// deno-fmt-ignore
export function projectBasis(
  coefficients: usize, plane: usize, xBasis: usize, xCount: u32, yBasis: usize, yCount: u32,
): void {
  clear(slabBuffer, yCount * imageRow);
  for (let y: u32 = 0; y < ny; y++, plane += imageRow) {
    for (let j: u32 = 0; j < yCount; j++, yBasis += 4) {
      addRow(slabBuffer + j * imageRow, load<f32>(yBasis), plane);
    }
  }
  for (let j: u32 = 0; j < yCount; j++) {
    for (let i: u32 = 0; i < xCount; i++, coefficients += 8) {
      const u = slabBuffer + j * imageRow, v = xBasis + i * imageRow;
      let total = f64x2.splat(0);
      for (let k: usize = 0; k < imageRow; k += 16) {
        total = accumulate(total, mul(v128.load(u + k), v128.load(v + k)));
      }
      storeTotal(coefficients, total);
    }
  }
}
