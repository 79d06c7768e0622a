/** The inner loops of ../smooth.ts. They sum doubles in one order, so every machine agrees. */

/** The bytes of one step of results: eight doubles. */
const STEP: usize = 64;

function weighed(sum: v128, weight: v128, before: usize, after: usize): v128 {
  return f64x2.add(sum, f64x2.mul(weight, f64x2.add(v128.load(before), v128.load(after))));
}

function narrow(low: v128, high: v128): v128 {
  return i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** Writes the eight floats of the convolution at `centre`, whose taps are `stride` bytes apart. */
function convolveEight(
  to: usize,
  centre: usize,
  stride: usize,
  kernel: usize,
  radius: usize,
): void {
  let weight = v128.load64_splat(kernel);
  let a = f64x2.mul(weight, v128.load(centre)), b = f64x2.mul(weight, v128.load(centre, 16));
  let c = f64x2.mul(weight, v128.load(centre, 32)), d = f64x2.mul(weight, v128.load(centre, 48));
  let before = centre, after = centre;
  for (let k: usize = 1; k <= radius; k++) {
    weight = v128.load64_splat(kernel + (k << 3));
    before -= stride;
    after += stride;
    a = weighed(a, weight, before, after);
    b = weighed(b, weight, before + 16, after + 16);
    c = weighed(c, weight, before + 32, after + 32);
    d = weighed(d, weight, before + 48, after + 48);
  }
  v128.store(to, narrow(a, b));
  v128.store(to, narrow(c, d), 16);
}

/**
 * Convolves `count` panels of floats in place, each along its `length` rows of `width`. `work` has
 * room for the doubles of a panel with `radius` more rows at each end, and for two steps more.
 */
// deno-fmt-ignore
export function convolve(
  data: usize, count: usize, length: usize, width: usize, kernel: usize, radius: usize, work: usize,
): void {
  const size = length * width, reach = radius * width;
  const spare = work, panel = work + STEP + (reach << 3);
  memory.fill(work, 0, ((size + 2 * reach) << 3) + 2 * STEP);
  for (; count > 0; count--, data += size << 2) {
    // Half of a masked volume is zero, and stays so beyond the kernel's reach.
    let first: usize = 0, end = size;
    while (first < size && load<f32>(data + (first << 2)) === 0) first++;
    if (first === size) continue;
    while (load<f32>(data + (end << 2) - 4) === 0) end--;
    let i = first;
    for (; i + 2 <= end; i += 2) {
      v128.store(panel + (i << 3), f64x2.promote_low_f32x4(v128.load64_zero(data + (i << 2))));
    }
    if (i < end) store<f64>(panel + (i << 3), load<f32>(data + (i << 2)));
    const stop = min(size, end + reach);
    for (i = first - min(first, reach); i < stop; i += 8) {
      const whole = i + 8 <= size, to = data + (i << 2);
      convolveEight(whole ? to : spare, panel + (i << 3), width << 3, kernel, radius);
      if (whole) continue;
      for (let j: usize = 0; j < (size - i) << 2; j += 4) store<f32>(to + j, load<f32>(spare + j));
    }
    memory.fill(panel + (first << 3), 0, (end - first) << 3);
  }
}
