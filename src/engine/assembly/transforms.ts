/**
 * The two halves of a real 3-D transform: planes (y, then x) and sheets (z).
 *
 * Eight neighbouring real columns are read as one complex vector, transformed along y, and parted
 * by their symmetry. The parting transposes too, so that x and z run across vectors as well.
 */
import { add, mul, splat, sub } from "./lanes";
import { imageRow, nx, ny, nz, pingBuffer, slabBuffer, spectrumRow, stripBuffer } from "./layout";
import { STRIP, transformColumns, transformStrip, VECTOR } from "./stockham";

function lowPairs(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 4, 1, 5);
}

function highPairs(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 2, 6, 3, 7);
}

/** Stores the transpose of four vectors as rows `stride` apart. */
function storeTransposed(y: usize, stride: usize, a: v128, b: v128, c: v128, d: v128): void {
  const ac = lowPairs(a, c),
    bd = lowPairs(b, d),
    highAc = highPairs(a, c),
    highBd = highPairs(b, d);
  v128.store(y, lowPairs(ac, bd));
  v128.store(y += stride, highPairs(ac, bd));
  v128.store(y += stride, lowPairs(highAc, highBd));
  v128.store(y + stride, highPairs(highAc, highBd));
}

/**
 * Parts the transform at `line` (lines STRIP apart, with line 0 repeated after the last) into the
 * half spectra of its eight real columns, which become eight rows at `rows`.
 */
function part(line: usize, rows: usize, factor: v128): void {
  const stride = spectrumRow, upper = 4 * stride, end = rows + stride;
  let mirror = line + ny * STRIP;
  for (let y = rows; y != end; y += VECTOR, line += 4 * STRIP) {
    mirror -= 3 * STRIP;
    for (let half: usize = 0; half < VECTOR; half += 16) {
      const x = line + half, m = mirror + half;
      const a = v128.load(x), b = v128.load(x, 64), c = v128.load(x, 128), d = v128.load(x, 192);
      const e = v128.load(m, 192), f = v128.load(m, 128), g = v128.load(m, 64), h = v128.load(m);
      // Real parts give the first columns' real parts and the second's imaginary parts; imaginary
      // parts give the other two.
      const sums = half ? y + upper : y, differences = half ? y + 16 : y + upper + 16;
      const signed = half ? factor : f32x4.neg(factor);
      // deno-fmt-ignore
      storeTransposed(sums, stride, mul(factor, add(a, e)), mul(factor, add(b, f)),
        mul(factor, add(c, g)), mul(factor, add(d, h)));
      // deno-fmt-ignore
      storeTransposed(differences, stride, mul(signed, sub(a, e)), mul(signed, sub(b, f)),
        mul(signed, sub(c, g)), mul(signed, sub(d, h)));
    }
    mirror -= STRIP;
  }
}

/** Clears the lanes that round each row of frequencies up to whole vectors. */
function clearSpareLanes(rows: usize): void {
  const used = i32x4.gt_s(i32x4.splat((ny >> 1 & 3) + 1), i32x4(0, 1, 2, 3));
  let last = rows + spectrumRow - VECTOR;
  for (let x: u32 = 0; x < nx; x++, last += spectrumRow) {
    v128.store(last, v128.and(v128.load(last), used));
    v128.store(last, v128.and(v128.load(last, 16), used), 16);
  }
}

/**
 * Reads a word of each cache line in a run of bytes. WebAssembly has no prefetch, and work that
 * goes down columns would wait for every line in turn. The word is stored so that the reads stay.
 */
function fetch(x: usize, bytes: usize): void {
  let word: u32 = 0;
  for (const end = x + bytes; x < end; x += 64) word |= load<u32>(x);
  store<u32>(pingBuffer, word);
}

/** A plane of an image to its 2-D half spectrum, times `factor`. May work in place. */
export function forwardPlane(y: usize, x: usize, planY: usize, planX: usize, factor: f32): void {
  fetch(x, ny * imageRow);
  for (let offset: usize = 0; offset < imageRow; offset += STRIP) {
    const width = min(STRIP, imageRow - offset);
    transformStrip(planY, width, x + offset, imageRow, stripBuffer, STRIP);
    copy(stripBuffer + ny * STRIP, stripBuffer, STRIP);
    for (let column: usize = 0; column < width; column += VECTOR) {
      const rows = slabBuffer + ((offset + column) >> 2) * spectrumRow;
      part(stripBuffer + column, rows, splat(0.5 * factor));
    }
  }
  clearSpareLanes(slabBuffer);
  fetch(y, nx * spectrumRow);
  transformColumns(planX, spectrumRow, slabBuffer, y);
}

/** The offset of frequency `k`'s real part in a row. */
function lane(k: u32): usize {
  return (k >> 2) * VECTOR + (k & 3) * 4;
}

/** Continues each row into its spare lanes by symmetry, since `join` moves whole vectors. */
function mirrorSpareLanes(rows: usize): void {
  const end = rows + nx * spectrumRow;
  for (let k = (ny >> 1) + 1; k & 3 && k <= ny; k++) {
    const to = lane(k), from = lane(ny - k);
    for (let row = rows; row != end; row += spectrumRow) {
      store<f32>(row + to, load<f32>(row + from));
      store<f32>(row + to, -load<f32>(row + from, 16), 16);
    }
  }
}

/** The reverse of `part`. */
function join(line: usize, rows: usize, factor: v128): void {
  const stride = spectrumRow, upper = 4 * stride, back = 0 - STRIP;
  let direct = line, mirror = line + ny * STRIP;
  for (let offset: usize = 0; offset != stride; offset += VECTOR) {
    for (let half: usize = 0; half < VECTOR; half += 16) {
      let own = rows + offset + half, other = rows + offset + upper + 16 - half;
      const signed = half ? factor : f32x4.neg(factor);
      const a = mul(factor, v128.load(own)), e = mul(signed, v128.load(other));
      const b = mul(factor, v128.load(own += stride)), f = mul(signed, v128.load(other += stride));
      const c = mul(factor, v128.load(own += stride)), g = mul(signed, v128.load(other += stride));
      const d = mul(factor, v128.load(own + stride)), h = mul(signed, v128.load(other + stride));
      storeTransposed(direct + half, STRIP, add(a, e), add(b, f), add(c, g), add(d, h));
      if (half) storeTransposed(mirror + 16, back, sub(e, a), sub(f, b), sub(g, c), sub(h, d));
      else storeTransposed(mirror, back, sub(a, e), sub(b, f), sub(c, g), sub(d, h));
    }
    direct += 4 * STRIP, mirror -= 4 * STRIP;
  }
}

/** The inverse of `forwardPlane`. May work in place. */
export function inversePlane(y: usize, x: usize, planY: usize, planX: usize, factor: f32): void {
  fetch(x, nx * spectrumRow);
  transformColumns(planX, spectrumRow, x, slabBuffer);
  mirrorSpareLanes(slabBuffer);
  clear(slabBuffer + nx * spectrumRow, ((imageRow >> 2) - nx) * spectrumRow);
  for (let offset: usize = 0; offset < imageRow; offset += STRIP) {
    const width = min(STRIP, imageRow - offset);
    for (let column: usize = 0; column < width; column += VECTOR) {
      const rows = slabBuffer + ((offset + column) >> 2) * spectrumRow;
      join(stripBuffer + column, rows, splat(factor));
    }
    transformStrip(planY, width, stripBuffer, STRIP, y + offset, imageRow);
  }
  clearSpareColumns(y);
}

/**
 * Keeps the columns that round an image's rows up at exactly zero. Their rounding errors would
 * reach their neighbours, and a checkpoint does not store them.
 */
export function clearSpareColumns(plane: usize): void {
  const end = plane + ny * imageRow;
  for (let column: usize = nx * 4; column < imageRow; column += 4) {
    for (let row = plane; row != end; row += imageRow) store<f32>(row + column, 0);
  }
}

/** Transforms a sheet along z, in the direction of its plan. May work in place. */
export function transformSheet(y: usize, x: usize, plan: usize): void {
  transformColumns(plan, spectrumRow, x, y);
}

/** Collects a sheet's rows from the first `planes` planes, `stride` apart. The rest are zero. */
export function gather(y: usize, x: usize, stride: usize, planes: u32): void {
  for (let z: u32 = 0; z < planes; z++) copy(y + z * spectrumRow, x + z * stride, spectrumRow);
  clear(y + planes * spectrumRow, (nz - planes) * spectrumRow);
}

/** Hands a sheet's rows to the first `planes` planes. */
export function scatter(y: usize, stride: usize, x: usize, planes: u32): void {
  for (let z: u32 = 0; z < planes; z++) copy(y + z * stride, x + z * spectrumRow, spectrumRow);
}

// `memory.copy` and `memory.fill` go word by word on shared memory.
export function copy(y: usize, x: usize, bytes: usize): void {
  for (const end = y + bytes; y != end; y += VECTOR, x += VECTOR) {
    v128.store(y, v128.load(x));
    v128.store(y, v128.load(x, 16), 16);
  }
}

export function clear(y: usize, bytes: usize): void {
  for (const end = y + bytes; y != end; y += 16) v128.store(y, splat(0));
}
