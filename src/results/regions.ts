/** Describes the detected regions, with intervals from the joint posterior of their voxels. */
import { determinant } from "../math/affine.ts";
import { Diagnostics } from "../math/diagnostics.ts";
import { coordinates, type Space, type Triple, triple } from "../math/grid.ts";
import { quantile } from "../math/order.ts";
import type { Sites } from "../math/sites.ts";
import type { History } from "../model/lesions.ts";
import { forNeighbours } from "./components.ts";
import { definedOrNull, LOWER, UPPER } from "./scalar.ts";

/** An estimate with its 95% credible interval. */
export interface Interval {
  readonly estimate: number;
  readonly lower: number;
  readonly upper: number;
}

/** What is known of a region as a lesion. Only a fit of one head's visits has it. */
export interface Lesion extends History {
  /** That the change is a lesion's, and neither noise nor an artefact. */
  readonly probability: number;
}

/** The voxels of a region, before its draws are read. */
export interface Outline {
  readonly members: Uint32Array;
  readonly sign: number;
  readonly lesion?: Lesion;
}

/** Touching detected voxels of one sign. */
export interface Region {
  /** From 1, largest first. */
  readonly id: number;
  /** Its voxels, as ascending positions in a masked vector. */
  readonly members: Uint32Array;
  readonly lesion?: Lesion;
  readonly direction: "growing" | "fading";
  readonly voxels: number;
  /** The centroid in RAS millimetres. */
  readonly centre: Triple;
  /** Cubic millimetres beyond its edge level, within the region and the voxels touching it. */
  readonly volume: Interval;
  /** The effect averaged over the region. */
  readonly meanChange: Interval;
  /** The largest posterior mean, and its indices in the grid. */
  readonly peakChange: number;
  readonly peakVoxel: Triple;
  /** That the region's mean change is beyond the least effect. */
  readonly probability: number;
  /** Of the mean change. */
  readonly rhat: number | null;
}

export interface RegionSummary {
  readonly regions: readonly Region[];
  /** Those after the listed ones. */
  readonly unlisted: readonly Region[];
  /** The volumes of all regions of one direction, summed draw by draw. */
  readonly growingVolume: Interval;
  readonly fadingVolume: Interval;
  /** For the first `DETAILED_REGIONS` regions, what the report plots. */
  readonly regionDetails: readonly RegionDetail[];
}

interface RegionDetail {
  /** Positions in a masked vector. */
  readonly members: Uint32Array;
  /** The mean change in each draw, chain after chain. */
  readonly trace: Float64Array;
}

const DETAILED_REGIONS = 100;

/** What the first pass over the draws found. */
interface Detection {
  readonly space: Space;
  /** In the order of their ids. The totals are over the first `listed`. */
  readonly outlines: readonly Outline[];
  readonly listed: number;
  readonly mean: Float32Array;
  readonly minEffect: number;
  readonly chains: number;
  readonly draws: number;
}

/** A region's sums so far, one for each draw. */
interface Sums {
  readonly change: Float64Array;
  readonly volume: Float64Array;
  readonly edges: { readonly own: number; readonly rim: number };
}

/**
 * The effects beyond which a region's own voxels, and those that touch it, count in its volume. A
 * lesion's least effect is so small that noise would pass it, so these are shares of its height. One
 * that came and went has no slope to measure it by, and so has the volume of its outline.
 */
function edgeLevels(
  { members, sign, lesion }: Outline,
  { mean, minEffect }: Detection,
): Sums["edges"] {
  if (!lesion) return { own: minEffect, rim: minEffect };
  const effects = Array.from(members, (voxel) => sign * mean[voxel]);
  const peak = effects.reduce((a, b) => Math.max(a, b));
  const top = effects.filter((effect) => effect > peak / 2);
  const height = top.reduce((sum, effect) => sum + effect, 0) / top.length;
  if (!(height > minEffect)) return { own: -Infinity, rim: Infinity };
  return { own: Math.max(minEffect, height / 3), rim: Math.max(minEffect, height / 2) };
}

/**
 * Collects the draws of the voxels that it `wants`, in ascending order. A region's sums are held
 * only from its first voxel to its last, so thousands of regions need little memory.
 */
export class RegionCollector {
  /** The id of the region that each voxel is in or touches, or 0. It is negative if it only touches. */
  readonly #owner: Int32Array;
  readonly #lastVoxel: Uint32Array;
  readonly #open = new Map<number, Sums>();
  readonly #regions: Region[] = [];
  readonly #details: RegionDetail[] = [];
  readonly #totals: Record<Region["direction"], Float64Array>;
  readonly #diagnostics: Diagnostics;
  readonly #voxelVolume: number;

  constructor(private readonly detection: Detection) {
    const { space, outlines, chains, draws } = detection;
    this.#owner = claimVoxels(space, outlines);
    this.#lastVoxel = new Uint32Array(outlines.length + 1);
    this.#owner.forEach((id, voxel) => this.#lastVoxel[Math.abs(id)] = voxel);
    const total = chains * draws;
    this.#totals = { growing: new Float64Array(total), fading: new Float64Array(total) };
    this.#diagnostics = new Diagnostics(chains, draws);
    this.#voxelVolume = Math.abs(determinant(space.grid.affine));
  }

  wants(voxel: number): boolean {
    return this.#owner[voxel] !== 0;
  }

  add(voxel: number, draws: Float64Array): void {
    const id = Math.abs(this.#owner[voxel]);
    const outline = this.detection.outlines[id - 1];
    const { members, sign } = outline;
    const sums = this.#open.get(id) ?? {
      change: new Float64Array(draws.length),
      volume: new Float64Array(draws.length),
      edges: edgeLevels(outline, this.detection),
    };
    this.#open.set(id, sums);
    const weight = this.#owner[voxel] < 0 ? 0 : 1 / members.length;
    const edge = weight > 0 ? sums.edges.own : sums.edges.rim;
    for (let i = 0; i < draws.length; i++) {
      sums.change[i] += weight * draws[i];
      if (sign * draws[i] > edge) sums.volume[i] += this.#voxelVolume;
    }
    if (voxel === this.#lastVoxel[id]) this.#close(id, sums);
  }

  finish(): RegionSummary {
    return {
      regions: this.#regions.slice(0, this.detection.listed),
      unlisted: this.#regions.slice(this.detection.listed),
      growingVolume: medianInterval(this.#totals.growing),
      fadingVolume: medianInterval(this.#totals.fading),
      regionDetails: this.#details,
    };
  }

  #close(id: number, { change, volume }: Sums): void {
    const { space, mean, minEffect, outlines, listed } = this.detection;
    const { members, sign, lesion } = outlines[id - 1];
    const direction = sign > 0 ? "growing" : "fading";
    const peak = members.reduce((a, b) => sign * mean[b] > sign * mean[a] ? b : a);
    const diagnostics = this.#diagnostics;
    diagnostics.load(change);
    this.#regions[id - 1] = {
      id,
      members,
      ...(lesion && { lesion }),
      direction,
      voxels: members.length,
      centre: centroid(space, members),
      volume: medianInterval(volume),
      meanChange: {
        estimate: diagnostics.mean,
        lower: diagnostics.quantile(LOWER),
        upper: diagnostics.quantile(UPPER),
      },
      peakChange: mean[peak],
      peakVoxel: coordinates(space.voxels[peak], space.grid.shape),
      probability: change.filter((value) => sign * value > minEffect).length / change.length,
      rhat: definedOrNull(diagnostics.rhat()),
    };
    this.#open.delete(id);
    if (id > listed) return;
    if (id <= DETAILED_REGIONS) this.#details[id - 1] = { members, trace: change };
    volume.forEach((value, draw) => this.#totals[direction][draw] += value);
  }
}

/**
 * Gives each region its own voxels and a rim of those touching it, without which its volume could
 * only come out smaller than what was detected. The larger region takes a voxel that two touch.
 */
function claimVoxels(space: Space, outlines: readonly Outline[]): Int32Array {
  const owner = new Int32Array(space.voxels.length);
  outlines.forEach(({ members }, index) => members.forEach((voxel) => owner[voxel] = index + 1));
  outlines.forEach(({ members }, index) => {
    for (const member of members) {
      forNeighbours(space, member, (near) => owner[near] ||= -index - 1);
    }
  });
  return owner;
}

function medianInterval(draws: Float64Array): Interval {
  const [estimate, lower, upper] = [0.5, LOWER, UPPER].map((p) => quantile(draws, p));
  return { estimate, lower, upper };
}

function centroid({ grid, voxels, points }: Sites, members: Uint32Array): Triple {
  if (points) return points[voxels[members[0]]];
  const sum = [0, 0, 0];
  for (const member of members) {
    coordinates(voxels[member], grid.shape).forEach((index, axis) => sum[axis] += index);
  }
  return triple((axis) => {
    const row = grid.affine[axis];
    return (row[0] * sum[0] + row[1] * sum[1] + row[2] * sum[2]) / members.length + row[3];
  });
}
