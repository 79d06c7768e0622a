/** Plans for the Stockham kernels: which radices a length takes, and their twiddles. */

/** Its radices in the order of the stages, or null if the length has a prime factor above 7. */
function radices(length: number): number[] | null {
  const found: number[] = [];
  let rest = length;
  for (const radix of [8, 4, 2, 3, 5, 7]) {
    for (; rest % radix === 0; rest /= radix) found.push(radix);
  }
  if (found.includes(8) && found.includes(2)) {
    found[found.indexOf(8)] = found[found.indexOf(2)] = 4;
  }
  // The last stage has no twiddles, which saves most on the largest radix.
  return rest === 1 ? found.sort((a, b) => a - b) : null;
}

/** The smallest length from `least` up whose prime factors are 2, 3, 5 and 7. */
export function goodSize(least: number): number {
  let length = least;
  while (!radices(length)) length++;
  return length;
}

const HEADER_WORDS = 64;

/** The most bytes that a plan of this length takes. */
export function planBytes(length: number): number {
  return 4 * HEADER_WORDS + 8 * length;
}

/** Writes a plan at `address`, in the form that assembly/stockham.ts reads. */
export function writePlan(
  memory: ArrayBufferLike,
  address: number,
  length: number,
  inverse: boolean,
): void {
  const stages = radices(length);
  if (!stages) throw new RangeError(`Cannot transform ${length} points: a factor is above 7.`);
  const header = new Uint32Array(memory, address, HEADER_WORDS);
  const twiddles = new Float32Array(memory, address + header.byteLength, 2 * length);
  header.set([length, Number(inverse), stages.length]);
  let next = 0;
  let remaining = length;
  stages.forEach((radix, stage) => {
    header.set([radix, twiddles.byteOffset + 4 * next], 3 + 2 * stage);
    for (let group = 0; group < remaining / radix; group++) {
      for (let result = 1; result < radix; result++) {
        const angle = 2 * Math.PI * group * (inverse ? radix - result : -result) / remaining;
        twiddles[next++] = Math.cos(angle);
        twiddles[next++] = Math.sin(angle);
      }
    }
    remaining /= radix;
  });
}
