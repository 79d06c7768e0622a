/** Reads committed draws. It changes nothing, so it works beside a running fit. */

import { setImmediate } from "node:timers/promises";
import { stopIfAsked } from "../pause.ts";
import {
  bytesOf,
  checksum,
  openCommitted,
  readAt,
  requireChecksum,
  requireSize,
} from "./checksum.ts";
import { DrawArray, type DrawGroup, type DrawLedger } from "./draw_ledger.ts";
import type { DrawSource } from "./draw_source.ts";

/** The draws in a ledger. A chunk is checked when first used, and throws DamagedRunError if unsound. */
export class DrawReader implements DrawSource {
  readonly chains: number;
  readonly draws: number;
  readonly #counts: readonly number[];
  readonly #arrays: DrawArray[];
  readonly #checked = new Set<string>();
  readonly #buffer = new Uint8Array(1 << 18);

  constructor(runPath: string, ledger: DrawLedger) {
    this.chains = ledger.counts.length;
    this.draws = Math.min(...ledger.counts);
    this.#counts = ledger.counts;
    this.#arrays = ledger.variables.map((entry) => new DrawArray(runPath, entry));
  }

  async readBlock(name: string, start: number, count: number, into: Float32Array): Promise<void> {
    const array = this.#find("posterior", name);
    requireRange(`elements of "${name}"`, start, count, array.size);
    const perChain = this.draws * count;
    requireRange("places in the buffer", 0, this.chains * perChain, into.length);
    for (let chain = 0; chain < this.chains; chain++) {
      const part = into.subarray(chain * perChain);
      await this.#read(array, chain, [0, this.draws], [start, start + count], part);
    }
  }

  async readDraw(name: string, chain: number, draw: number, into: Float32Array): Promise<void> {
    const array = this.#find("posterior", name);
    requireRange("chains", chain, 1, this.chains);
    requireRange("draws", draw, 1, this.draws);
    requireRange("places in the buffer", 0, array.size, into.length);
    await this.#read(array, chain, [draw, draw + 1], [0, array.size], into);
  }

  async readScalar(group: DrawGroup, name: string): Promise<Float64Array[]> {
    const array = this.#find(group, name);
    if (array.wide) throw new RangeError(`"${name}" is not a scalar.`);
    const series = [];
    for (let chain = 0; chain < this.chains; chain++) {
      series.push(await this.#readSeries(array, chain));
    }
    return series;
  }

  /** Checks every committed draw of every chain. Throws StoppedError once `stop` is aborted. */
  async verify(stop?: AbortSignal): Promise<void> {
    for (const array of this.#arrays) {
      for (const [chain, count] of this.#counts.entries()) {
        for (let band = 0; band < array.bands(count); band++) {
          for (let column = 0; column < array.columns; column++) {
            stopIfAsked(stop);
            await this.#check(array, chain, band, column);
          }
        }
      }
    }
  }

  #find(group: DrawGroup, name: string): DrawArray {
    const array = this.#arrays.find(({ entry }) => entry.group === group && entry.name === name);
    if (!array) throw new RangeError(`The draws have no "${name}" in ${group}.`);
    return array;
  }

  async #readSeries(array: DrawArray, chain: number): Promise<Float64Array> {
    const series = new Float64Array(this.draws);
    for (let band = 0; band < array.bands(this.draws); band++) {
      const path = await this.#check(array, chain, band, 0);
      using file = openCommitted(path);
      readAt(file, path, 0, bytesOf(series.subarray(band * array.rows, (band + 1) * array.rows)));
    }
    return series;
  }

  /** Reads a range of draws by a range of elements, in C order. */
  async #read(
    array: DrawArray,
    chain: number,
    [firstDraw, endDraw]: Range,
    [start, end]: Range,
    into: Float32Array,
  ): Promise<void> {
    if (!array.wide) {
      const series = await this.#readSeries(array, chain);
      if (end > start) into.set(series.subarray(firstDraw, endDraw));
      return;
    }
    for (const [band, fromDraw, toDraw] of pieces(firstDraw, endDraw, array.rows)) {
      for (const [column, from, to] of pieces(start, end, array.width)) {
        const path = await this.#check(array, chain, band, column);
        using file = openCommitted(path);
        for (let draw = fromDraw; draw < toDraw; draw++) {
          const offset = (draw % array.rows) * array.rowBytes + (from % array.width) * 4;
          const at = (draw - firstDraw) * (end - start) + from - start;
          readAt(file, path, offset, bytesOf(into.subarray(at, at + to - from)));
        }
      }
    }
  }

  /** Checks the committed rows of a chunk, unless that has been done, and returns its path. */
  async #check(array: DrawArray, chain: number, band: number, column: number): Promise<string> {
    const path = array.chunkPath(chain, band, column);
    if (this.#checked.has(path)) return path;
    // The reads block, and a run may hold gigabytes: let signals be heard between chunks.
    await setImmediate();
    using file = openCommitted(path);
    requireSize(path, file.statSync().size, array.chunkBytes);
    const length = array.rowsIn(band, this.#counts[chain]) * array.rowBytes;
    let sum = 0;
    for (let offset = 0; offset < length; offset += this.#buffer.length) {
      const bytes = this.#buffer.subarray(0, length - offset);
      readAt(file, path, offset, bytes);
      sum = checksum(bytes, sum);
    }
    requireChecksum(path, sum, array.entry.checksums[chain][array.slot(band, column)]);
    this.#checked.add(path);
    return path;
  }
}

type Range = readonly [start: number, end: number];

/** Cuts a range at the multiples of `length`. */
function* pieces(
  start: number,
  end: number,
  length: number,
): Generator<[chunk: number, from: number, to: number]> {
  for (let from = start; from < end;) {
    const chunk = Math.floor(from / length);
    const to = Math.min(end, (chunk + 1) * length);
    yield [chunk, from, to];
    from = to;
  }
}

function requireRange(what: string, start: number, count: number, limit: number): void {
  const whole = Number.isInteger(start) && Number.isInteger(count);
  if (!whole || start < 0 || count < 0 || start + count > limit) {
    throw new RangeError(`Cannot use ${count} ${what} from ${start} on: there are ${limit}.`);
  }
}
