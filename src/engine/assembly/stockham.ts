/**
 * Complex transforms of a strip of lines side by side, by Stockham's self-sorting algorithm.
 *
 * A plan (see ../fft_plan.ts) is 32-bit words: the length, 1 if inverse, the number of stages, then
 * the radix and the address of the twiddles for each stage.
 */
import { radix2, radix3, radix4, radix5, radix7, radix8 } from "./butterflies";
import { pingBuffer, pongBuffer } from "./layout";

/** Bytes in a complex vector, and in the widest strip. Two strips fit the first-level cache. */
export const VECTOR: usize = 32;
export const STRIP: usize = 64;

/** Runs `groups` groups of butterflies, each over `run` adjacent bytes with the same twiddles. */
// deno-fmt-ignore
function butterflies(
  radix: u32, twiddled: bool, inverse: bool, groups: u32, run: usize, w: usize,
  x: usize, xGroup: usize, step: usize, y: usize, yGroup: usize, leg: usize,
): void {
  const first = inverse ? (radix - 1) * leg : leg;
  const jump = inverse ? 0 - leg : leg;
  do {
    let from = x, to = y;
    const end = x + run;
    do {
      if (radix == 2) inline.always(radix2(from, step, to, to + first, jump, w, twiddled));
      if (radix == 3) inline.always(radix3(from, step, to, to + first, jump, w, twiddled));
      if (radix == 4) inline.always(radix4(from, step, to, to + first, jump, w, twiddled));
      if (radix == 5) inline.always(radix5(from, step, to, to + first, jump, w, twiddled));
      if (radix == 7) inline.always(radix7(from, step, to, to + first, jump, w, twiddled));
      if (radix == 8) inline.always(radix8(from, step, to, to + first, jump, w, twiddled));
      from += VECTOR, to += VECTOR;
    } while (from != end);
    x += xGroup, y += yGroup, w += (radix - 1) * 8;
  } while (--groups);
}

/** One stage, compiled once for each radix with and without twiddles (`w` is 0). */
// deno-fmt-ignore
function stage(
  radix: u32, inverse: bool, n: u32, run: usize, w: usize,
  x: usize, dx: usize, step: usize, y: usize, dy: usize, leg: usize,
): void {
  switch (w ? radix : radix + 8) {
    case 2: inline.always(butterflies(2, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 3: inline.always(butterflies(3, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 4: inline.always(butterflies(4, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 5: inline.always(butterflies(5, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 7: inline.always(butterflies(7, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 8: inline.always(butterflies(8, true, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 10: inline.always(butterflies(2, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 11: inline.always(butterflies(3, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 12: inline.always(butterflies(4, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 13: inline.always(butterflies(5, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 15: inline.always(butterflies(7, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
    case 16: inline.always(butterflies(8, false, inverse, n, run, w, x, dx, step, y, dy, leg)); break;
  }
}

/**
 * Transforms `width` bytes of each line, from lines `xStride` apart to lines `yStride` apart.
 * The source and the target may be the same.
 */
// deno-fmt-ignore
export function transformStrip(
  plan: usize, width: usize, x: usize, xStride: usize, y: usize, yStride: usize,
): void {
  let remaining = load<u32>(plan);
  const inverse = load<bool>(plan, 4);
  const stages = load<u32>(plan, 8);
  if (stages == 0) {
    for (let i: usize = 0; i < width; i += 16) v128.store(y + i, v128.load(x + i));
    return;
  }
  let run = width, done: u32 = 1, spare = pingBuffer;
  for (let i: u32 = 1; i < stages; i++, plan += 8) {
    const radix = load<u32>(plan, 12), twiddles = load<u32>(plan, 16);
    remaining /= radix;
    stage(radix, inverse, remaining, run, twiddles, x, xStride, remaining * xStride, spare, radix * run, run);
    x = spare, spare = spare == pingBuffer ? pongBuffer : pingBuffer;
    done *= radix, run *= radix, xStride = run;
  }
  stage(remaining, inverse, done, width, 0, x, width, xStride, y, yStride, done * yStride);
}

/** Transforms every column of an array whose rows are `rowBytes` long. */
export function transformColumns(plan: usize, rowBytes: usize, x: usize, y: usize): void {
  for (let offset: usize = 0; offset < rowBytes; offset += STRIP) {
    transformStrip(plan, min(STRIP, rowBytes - offset), x + offset, rowBytes, y + offset, rowBytes);
  }
}
