/** Turns the stored draws of one coefficient image into maps, decisions and diagnostics. */
import { InputError } from "../errors.ts";
import { Diagnostics } from "../math/diagnostics.ts";
import type { Space } from "../math/grid.ts";
import { median, sortedQuantile } from "../math/order.ts";
import type { DrawSource } from "../store/draw_source.ts";
import { connectedComponents } from "./components.ts";
import { detect, type Evidence } from "./detect.ts";
import { drawUp, type Proposal } from "./lesion_list.ts";
import { DrawSummary, type VoxelFigures } from "./draw_summary.ts";
import { type Outline, type Region, RegionCollector, type RegionSummary } from "./regions.ts";
import { definedOrNull, LOWER } from "./scalar.ts";
import { type StreamOptions, VoxelDraws } from "./voxel_draws.ts";

/** A coefficient image. */
export interface Term {
  /** Names its draws in the store, and its files. */
  readonly key: string;
  /** What the user calls it. */
  readonly name: string;
  /** The least effect that counts as a change, in the units of the draws. */
  readonly minEffect: number;
}

export interface SummaryOptions extends StreamOptions {
  /** The expected false discovery rate among detected voxels. */
  readonly fdr: number;
  /** With it, only the candidates that are listed can be detected. */
  readonly proposal?: Proposal;
}

/** Null where the draws do not define a figure. */
export interface MapDiagnostics {
  /** The 99th percentile and the maximum of R-hat over the mask, or over a sample of a large one. */
  readonly rhat99: number | null;
  readonly rhatMax: number | null;
  /** The largest R-hat of a region's mean change; null without regions. Stored summaries may lack it. */
  readonly regionRhat?: number | null;
  /** Medians over the detected voxels or, if there are none, over a sample of the mask. */
  readonly essBulk: number | null;
  readonly essTail: number | null;
}

/** Masked vectors. */
export interface TermMaps extends VoxelFigures {
  readonly detected: Int8Array;
}

/** How the list of lesions was drawn up, and what it leaves out. */
export interface Listing {
  /** The share of false regions that it allows. */
  readonly regionFdr: number;
  /** The regions just under the line. Their ids follow those of the listed ones. */
  readonly candidates: readonly Region[];
  /** A masked vector: the least contrast at which a new 5 mm lesion is found, nine times in ten. */
  readonly limit: Float32Array;
  /** Its median over the white matter, as a percentage of ordinary tissue's intensity. */
  readonly typicalLimit: number;
}

export interface TermSummary extends TermMaps, RegionSummary {
  readonly term: Term;
  readonly fdr: number;
  /** Present if the list of regions, and not of voxels, was decided on. */
  readonly listing?: Listing;
  readonly detectedVoxels: number;
  readonly diagnostics: MapDiagnostics;
}

/** A median effective sample size is taken over at most this many evenly spaced voxels. */
const ESS_SAMPLE = 20_000;

/** R-hat is taken at every voxel of a mask of up to this many, and otherwise at about as many. */
const RHAT_SAMPLE = 100_000;

/** Effective sample sizes of an evenly spaced sample of the voxels offered. */
class EssSample {
  readonly bulk: number[] = [];
  readonly tail: number[] = [];
  readonly #stride: number;
  #offered = 0;

  constructor(voxels: number) {
    this.#stride = Math.ceil(voxels / ESS_SAMPLE);
  }

  offer(loaded: Diagnostics): void {
    if (this.#offered++ % this.#stride !== 0) return;
    this.bulk.push(loaded.bulkEss());
    this.tail.push(loaded.tailEss());
  }
}

interface VoxelStatistics {
  readonly maps: VoxelFigures;
  readonly beyond: Uint32Array;
  readonly rhat99: number;
  readonly rhatMax: number;
  readonly ess: EssSample;
}

/** The first pass: everything that one voxel's draws settle alone. */
async function describeVoxels(
  stream: VoxelDraws,
  diagnostics: Diagnostics,
  count: number,
  minEffect: number,
): Promise<VoxelStatistics> {
  const stride = Math.ceil(count / RHAT_SAMPLE);
  const rhats = new Float32Array(Math.ceil(count / stride));
  const ess = new EssSample(rhats.length);
  const summary = new DrawSummary(count, stream.total, LOWER, minEffect);
  let [defined, voxel] = [0, 0];
  for await (const block of stream.blocks()) {
    summary.add(block);
    for (; voxel < block.start + block.count; voxel += stride) {
      diagnostics.load(stream.series(block, voxel));
      const rhat = diagnostics.rhat();
      if (!Number.isNaN(rhat)) rhats[defined++] = rhat;
      ess.offer(diagnostics);
    }
  }
  const sorted = rhats.subarray(0, defined).sort();
  return {
    maps: summary.maps,
    beyond: summary.beyond,
    rhat99: sortedQuantile(sorted, 0.99),
    rhatMax: sortedQuantile(sorted, 1),
    ess,
  };
}

/** The regions to list, and those under the line. */
function decide(
  space: Space,
  evidence: Evidence,
  { fdr, proposal }: SummaryOptions,
): { listed: Outline[]; under: Outline[] } {
  if (proposal) return drawUp(space, proposal, evidence, fdr);
  const signs = detect(evidence, fdr);
  const listed = connectedComponents(space, signs).map((members) => ({
    members,
    sign: signs[members[0]],
  }));
  return { listed, under: [] };
}

/**
 * Summarises a term in two passes over its draws; the second reads only the blocks in which
 * something was detected. Beside `memoryBytes` it needs 40 bytes a voxel, and the result keeps 25.
 *
 * @throws {StoppedError} between blocks, once `signal` is aborted.
 */
export async function summariseTerm(
  source: DrawSource,
  space: Space,
  term: Term,
  options: SummaryOptions,
): Promise<TermSummary> {
  const { chains, draws } = source;
  const { minEffect } = term;
  if (chains * draws === 0) {
    throw new InputError("There are no draws to summarise yet. Resume the run past its warm-up.");
  }
  const stream = new VoxelDraws(source, term.key, space.voxels.length, options);
  const diagnostics = new Diagnostics(chains, draws);
  const { maps, beyond, rhat99, rhatMax, ess: maskEss } = await describeVoxels(
    stream,
    diagnostics,
    space.voxels.length,
    minEffect,
  );

  // Chains too short to measure count as one draw each.
  const typicalEss = median(maskEss.bulk) || chains;
  const evidence = { ...maps, beyond, minEffect, total: chains * draws, typicalEss };
  const { listed, under } = decide(space, evidence, options);
  const detected = new Int8Array(space.voxels.length);
  for (const { members, sign } of listed) for (const voxel of members) detected[voxel] = sign;
  const detectedVoxels = detected.reduce((sum, sign) => sum + Math.abs(sign), 0);

  const ess = detectedVoxels > 0 ? new EssSample(detectedVoxels) : maskEss;
  const regions = new RegionCollector({
    ...{ space, mean: maps.mean, minEffect, chains, draws },
    outlines: [...listed, ...under],
    listed: listed.length,
  });
  for await (const block of stream.blocks((voxel) => regions.wants(voxel))) {
    for (let voxel = block.start; voxel < block.start + block.count; voxel++) {
      if (!regions.wants(voxel)) continue;
      const series = stream.series(block, voxel);
      regions.add(voxel, series);
      if (detected[voxel] === 0) continue;
      diagnostics.load(series);
      ess.offer(diagnostics);
    }
  }

  const found = regions.finish();
  const rhats = found.regions.flatMap(({ rhat }) => rhat ?? []);
  return {
    term,
    fdr: options.fdr,
    ...maps,
    detected,
    detectedVoxels,
    ...found,
    diagnostics: {
      rhat99: definedOrNull(rhat99),
      rhatMax: definedOrNull(rhatMax),
      regionRhat: rhats.length > 0 ? rhats.reduce((a, b) => Math.max(a, b)) : null,
      essBulk: definedOrNull(median(ess.bulk)),
      essTail: definedOrNull(median(ess.tail)),
    },
  };
}
