/**
 * The deterministic step before sampling that makes real MRI fit the model: it corrects each scan
 * for gain, contrast, blur and small displacements, and estimates the noise scale w(v).
 */

import { fillsItsBox, type Space } from "../../math/grid.ts";
import { stopIfAsked } from "../../pause.ts";
import { differAsScans, NoiseProbe, showsAnatomy } from "./anatomy.ts";
import { type Check, checkMask, checkScans, type ScanFigures } from "./checks.ts";
import { Corrector, LESION_SCALE } from "./correct.ts";
import { Frame } from "./frame.ts";
import { dropEmptyParts, withoutZeros } from "./gaps.ts";
import { Moments } from "./moments.ts";
import { estimateNoiseScale } from "./noise_scale.ts";
import { medianSize, quantiles } from "./robust.ts";
import { Scatter } from "./scatter.ts";
import { createTemplate, type Template } from "./template.ts";

/** Registered scans on one intensity scale. */
export interface ScanSource {
  readonly space: Space;
  readonly count: number;
  /** A row a scan: the scalar covariates, without an intercept. */
  readonly design: readonly (readonly number[])[];
  /** Whether zeros are measurements, and never a part that a scan lacks. */
  readonly keepZeros?: boolean;
  /** Fills a masked vector, with NaN where the scan has no value. Called up to three times a row. */
  read(row: number, into: Float32Array): Promise<void>;
}

/** Receives each row once, in order, after its last read. The vector is reused afterwards. */
export type ScanSink = (row: number, corrected: Float32Array) => Promise<void>;

/** How far the work has come: a pass over the scans, and the next row of it. */
export interface Place {
  readonly pass: "mend" | "write";
  readonly row: number;
  /** Those of the rows written. */
  readonly figures: readonly ScanFigures[];
}

/** Keeps a place in the work, with the vectors that have been summed up to it. */
export interface Bookmarks {
  /** Where an earlier attempt was. */
  readonly place: Place | null;
  /** Fills the vectors as they were there. */
  restore(vectors: readonly ArrayBufferView[]): void;
  /** Called after each scan. */
  reach(place: Place, vectors: readonly ArrayBufferView[]): Promise<void>;
}

export interface HarmoniseOptions {
  /** With these, the work goes on where it was, and the rows written then are not written again. */
  readonly bookmarks?: Bookmarks;
  /** Stops the work between scans, with a StoppedError. */
  readonly signal?: AbortSignal;
}

export interface Harmonised {
  /** False when the images show no anatomy, and were passed on unchanged with w = 1. */
  readonly corrected: boolean;
  /** w(v) as a masked vector: positive, with median 1. */
  readonly noiseScale: Float32Array;
  readonly checks: Check[];
  /** A row a scan; empty when nothing was corrected. */
  readonly scans: ScanFigures[];
}

/** The buffers and settings that the passes over the scans share. */
interface Work {
  readonly frame: Frame;
  readonly keepZeros: boolean;
  readonly moments: Moments;
  readonly scratch: Float32Array;
  /**
   * Yields each row that the pass has still to do with its scan, in one reused vector. `vectors`
   * and `figures` are what the pass adds to, and are first brought to where it was.
   */
  scans(
    pass: Place["pass"],
    vectors?: readonly ArrayBufferView[],
    figures?: ScanFigures[],
  ): AsyncGenerator<[number, Float32Array]>;
}

/**
 * Writes each scan, corrected and in its own units, and describes the errors that remain. Holds one
 * scan at a time. Where a scan is empty but the others are not, the corrected scan has NaN.
 */
export async function harmonise(
  source: ScanSource,
  write: ScanSink,
  { signal, bookmarks }: HarmoniseOptions = {},
): Promise<Harmonised> {
  const frame = new Frame(source.space);
  const buffer = new Float32Array(frame.size);
  const earlier = bookmarks?.place;
  const work: Work = {
    frame,
    keepZeros: source.keepZeros ?? false,
    moments: new Moments(frame.size),
    scratch: new Float32Array(frame.size),
    async *scans(pass, vectors = [], figures = []): AsyncGenerator<[number, Float32Array]> {
      const resumed = earlier?.pass === pass ? earlier : null;
      if (resumed) bookmarks!.restore(vectors);
      resumed?.figures.forEach((own) => figures.push(own));
      for await (const [row, scan] of readScans(source, resumed?.row ?? 0, buffer, signal)) {
        yield [row, scan];
        await bookmarks?.reach({ pass, row: row + 1, figures }, vectors);
      }
    },
  };
  const noise = new NoiseProbe(frame.size);
  // This pass only reads, so it is done again rather than saved.
  for await (const [, scan] of readScans(source, 0, buffer, signal)) {
    const measured = work.keepZeros ? scan : withoutZeros(scan, work.scratch);
    work.moments.add(measured);
    noise.add(measured);
  }
  // No head is a box. One that was cut from a head still has a scanner's errors.
  const couldBeHead = !fillsItsBox(source.space) || differAsScans(frame, work.moments, noise);
  if (!couldBeHead || !showsAnatomy(work.moments, noise)) {
    for await (const [row, scan] of work.scans("write")) await write(row, scan);
    return {
      corrected: false,
      noiseScale: new Float32Array(frame.size).fill(1),
      checks: [],
      scans: [],
    };
  }
  const template = createTemplate(frame, work.moments);
  if (earlier?.pass !== "write" && hasGaps(work.moments, source.count)) {
    await mendSeams(work, template);
  }
  const scatter = new Scatter(work.moments, source.design);
  const scans = await correctAll(work, template, scatter, write);
  const depth = frame.depth(buffer);
  return {
    corrected: true,
    noiseScale: estimateNoiseScale(frame, template, depth, scatter),
    checks: [...checkMask(source.space, template, depth), ...checkScans(frame, scans)],
    scans,
  };
}

async function* readScans(
  source: ScanSource,
  first: number,
  into: Float32Array,
  signal: AbortSignal | undefined,
): AsyncGenerator<[number, Float32Array]> {
  for (let row = first; row < source.count; row++) {
    stopIfAsked(signal);
    await source.read(row, into);
    yield [row, into];
  }
}

/** Whether enough of the mask is seen by some scans only for that to show in their mean. */
function hasGaps({ count }: Moments, scanCount: number): boolean {
  const partial = count.reduce((sum, seen) => sum + Number(seen > 0 && seen < scanCount), 0);
  return partial > 0.001 * count.length;
}

/**
 * Where one scan ends, the mean of scans with different gains has a seam that no smooth correction
 * can follow. The mean of the corrected scans has none, so it takes the template's place.
 */
async function mendSeams(work: Work, template: Template): Promise<void> {
  const { frame, moments, scratch } = work;
  const corrector = new Corrector(frame, template);
  moments.clear();
  for await (const [, scan] of work.scans("mend", moments.vectors)) {
    dropEmptyParts(frame, template, scan, scratch, work.keepZeros);
    corrector.correct(scan, scratch);
    moments.add(scratch);
  }
  moments.count.forEach((seen, i) => {
    if (seen > 0) template.mean[i] = moments.mean[i];
    if (seen < 2) template.shared[i] = 0;
  });
}

async function correctAll(
  work: Work,
  template: Template,
  scatter: Scatter,
  write: ScanSink,
): Promise<ScanFigures[]> {
  const { frame, scratch } = work;
  let corrector: Corrector | undefined;
  const tissue = medianSize(template.level);
  const figures: ScanFigures[] = [];
  const vectors = [template.mean, template.shared, ...scatter.vectors];
  for await (const [row, scan] of work.scans("write", vectors, figures)) {
    // Only now is the template that of an earlier attempt, which may have mended it.
    corrector ??= new Corrector(frame, template);
    const emptyShare = dropEmptyParts(frame, template, scan, scratch, work.keepZeros);
    const adjustment = corrector.correct(scan, scratch);
    const deviation = scan;
    for (let i = 0; i < scan.length; i++) deviation[i] = scratch[i] - template.mean[i];
    scatter.add(row, frame.average(deviation, LESION_SCALE));
    const compared = (i: number): number => template.shared[i] ? Math.abs(deviation[i]) : NaN;
    const [large] = quantiles(frame.size, compared, [0.95]);
    figures.push({ ...adjustment, residual: large / tissue || 0, emptyShare });
    await write(row, scratch);
  }
  return figures;
}
