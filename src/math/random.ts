/**
 * Counter-based random numbers (Threefry-2x32, 20 rounds; Salmon et al. 2011).
 *
 * A stream is named by its path from the seed, such as chain, iteration and purpose. Its numbers
 * depend on nothing else, so threads, memory and interruptions cannot change a draw.
 */

/** Two unsigned 32-bit words. */
export type Key = readonly [number, number];

const ROTATIONS = [13, 15, 26, 6, 17, 29, 16, 24];

/** The block that `key` gives for the counter (`low`, `high`). */
export function threefry(key: Key, low: number, high: number): Key {
  const schedule = [key[0], key[1], key[0] ^ key[1] ^ 0x1bd11bda];
  let x = (low + key[0]) | 0;
  let y = (high + key[1]) | 0;
  for (let round = 0; round < 20; round++) {
    const bits = ROTATIONS[round & 7];
    x = (x + y) | 0;
    y = ((y << bits) | (y >>> (32 - bits))) ^ x;
    if ((round & 3) === 3) {
      const injection = (round >> 2) + 1;
      x = (x + schedule[injection % 3]) | 0;
      y = (y + schedule[(injection + 1) % 3] + injection) | 0;
    }
  }
  return [x >>> 0, y >>> 0];
}

/** The high counter word keeps the uses of one key apart. Fields of noise count planes from 0. */
const SCALARS = 0xffffffff;
const NUMBER_LABEL = 0xfffffffe;
const TEXT_LABEL = 0xfffffffd;

/** A stream of random numbers, and the parent of other streams. */
export class Random {
  #counter = 0;

  private constructor(readonly key: Key) {}

  /** The root stream of a seed, which is a non-negative safe integer. */
  static seeded(seed: number): Random {
    return new Random([seed >>> 0, Math.floor(seed / 2 ** 32)]);
  }

  /** The independent stream with this label, whatever has been drawn from this one. */
  for(label: string | number): Random {
    if (typeof label === "number") return new Random(threefry(this.key, label, NUMBER_LABEL));
    let key = threefry(this.key, label.length, TEXT_LABEL);
    for (let i = 0; i < label.length; i++) key = threefry(key, label.charCodeAt(i), TEXT_LABEL);
    return new Random(key);
  }

  /** Uniform on the open interval (0, 1). */
  uniform(): number {
    const [high, low] = threefry(this.key, this.#counter++, SCALARS);
    return (high * 2 ** 20 + (low >>> 12) + 0.5) / 2 ** 52;
  }

  /** Standard normal. */
  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** A vector of independent standard normals. */
  normals(length: number): Float64Array {
    const values = new Float64Array(length);
    for (let i = 0; i < length; i++) values[i] = this.normal();
    return values;
  }

  /** Gamma with rate 1 (Marsaglia and Tsang 2000). */
  gamma(shape: number): number {
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    while (true) {
      const x = this.normal();
      const v = (1 + x / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(this.uniform()) < x * x / 2 + d - d * v + d * Math.log(v)) return d * v;
    }
  }
}
