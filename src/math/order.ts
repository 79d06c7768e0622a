/** Order statistics. */

/** The quantile of ascending values, interpolated as NumPy and R do by default. NaN if empty. */
export function sortedQuantile(sorted: ArrayLike<number>, probability: number): number {
  if (sorted.length === 0) return NaN;
  const position = probability * (sorted.length - 1);
  return interpolate(sorted[Math.floor(position)], sorted[Math.ceil(position)], position);
}

function interpolate(below: number, above: number, position: number): number {
  return below === above ? below : below + (position % 1) * (above - below);
}

/** The quantile of the values that are not NaN, which are left as they are. */
export function quantile(values: ArrayLike<number>, probability: number): number {
  const known = dropNaN(new Float64Array(values)), position = probability * (known.length - 1);
  return interpolate(...neighboursOf(known, position), position);
}

/** Moves the values that are not NaN to the front, and returns that part. */
export function dropNaN(values: Float64Array): Float64Array {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i])) values[count++] = values[i];
  return values.subarray(0, count);
}

/**
 * The values that sorting would put on either side of a position, by Hoare's selection. It reorders
 * them, and none may be NaN. Both are NaN if there are none.
 */
export function neighboursOf(values: Float64Array, position: number): [number, number] {
  if (values.length === 0) return [NaN, NaN];
  const rank = Math.floor(position);
  let low = 0, high = values.length - 1;
  // Sorting what is left after so many rounds bounds the time, whatever the order was.
  for (let round = 0; round < 40 && low < high; round++) {
    const pivot = values[(low + high) >>> 1];
    let i = low, j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  if (low < high) values.subarray(low, high + 1).sort();
  if (rank === position) return [values[rank], values[rank]];
  let above = Infinity;
  for (let i = rank + 1; i < values.length; i++) if (values[i] < above) above = values[i];
  return [values[rank], above];
}

export function median(values: ArrayLike<number>): number {
  return quantile(values, 0.5);
}

/**
 * Sorts many samples of one length without allocating, and keeps the permutation.
 *
 * A radix sort on the leading 24 bits of each value leaves an insertion sort almost nothing to do.
 */
export class Sorter {
  /** The last sample, ascending. */
  readonly sorted: Float64Array;
  /** Where each element of `sorted` stood in the sample. */
  readonly order: Int32Array;
  readonly #spare: Int32Array;
  readonly #floats: Float32Array;
  readonly #keys: Int32Array;
  readonly #starts = new Int32Array(3 * 256);

  constructor(length: number) {
    this.sorted = new Float64Array(length);
    this.order = new Int32Array(length);
    this.#spare = new Int32Array(length);
    this.#floats = new Float32Array(length);
    this.#keys = new Int32Array(this.#floats.buffer);
  }

  sort(values: Float64Array): void {
    this.#countKeys(values);
    this.#distribute(0, this.#spare, this.order);
    this.#distribute(1, this.order, this.#spare);
    this.#distribute(2, this.#spare, this.order);
    const { sorted, order } = this;
    for (let i = 0; i < order.length; i++) {
      const index = order[i];
      const value = values[index];
      let place = i;
      for (; place > 0 && sorted[place - 1] > value; place--) {
        sorted[place] = sorted[place - 1];
        order[place] = order[place - 1];
      }
      sorted[place] = value;
      order[place] = index;
    }
  }

  /** Makes keys that sort as the values do, and finds where each byte's bucket starts. */
  #countKeys(values: Float64Array): void {
    const [floats, keys, spare] = [this.#floats, this.#keys, this.#spare];
    const starts = this.#starts.fill(0);
    // Measuring from one of the values keeps a large common offset from using up the key.
    const centre = values[values.length >> 1];
    for (let i = 0; i < keys.length; i++) {
      floats[i] = values[i] - centre;
      const key = (keys[i] ^ ((keys[i] >> 31) | 0x80000000)) >>> 8;
      keys[i] = key;
      spare[i] = i;
      starts[key & 255]++;
      starts[256 + ((key >> 8) & 255)]++;
      starts[512 + (key >> 16)]++;
    }
    for (let bucket = 0, total = 0; bucket < starts.length; bucket++) {
      if ((bucket & 255) === 0) total = 0;
      const count = starts[bucket];
      starts[bucket] = total;
      total += count;
    }
  }

  #distribute(byte: number, from: Int32Array, to: Int32Array): void {
    const keys = this.#keys;
    const starts = this.#starts;
    for (let i = 0; i < from.length; i++) {
      const index = from[i];
      to[starts[256 * byte + ((keys[index] >> (8 * byte)) & 255)]++] = index;
    }
  }
}
