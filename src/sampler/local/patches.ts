/** The stiff places, where the data hold the components. They depend on the data alone. */
import { coordinates, voxelCount } from "../../math/grid.ts";
import { type Component, type KnotAxis, supportsOf } from "../../model/knots.ts";
import { type Evidence, type Geometry, pool } from "./evidence.ts";
import type { Patch, Ranges } from "./sweeper.ts";

/** In standard errors: a place takes in what is beyond the first, and must reach the second. */
const [EXTENT, PEAK] = [3, 4.5];
/** A place this clear gets all its sweeps, and a fainter one its share. */
const PLAIN = 12;

/** A sweep of all the patches reaches at most this many times the voxels of a sweep of the mask. */
const MOST_WORK = 1;

export interface Place {
  /** The voxels that it spans. */
  readonly ranges: Ranges;
  /** Its own voxels, by index in the box, and a smoothed estimate of the components' product at each. */
  readonly cells: Uint32Array;
  readonly estimates: Float32Array;
  readonly peak: number;
}

/** The position of a cell among ascending ones, or −1. */
function positionOf(cells: Uint32Array, cell: number): number {
  let low = 0;
  for (let high = cells.length - 1; low < high;) {
    const middle = (low + high) >> 1;
    if (cells[middle] < cell) low = middle + 1;
    else high = middle;
  }
  return cells[low] === cell ? low : -1;
}

/** The places where the smoothed estimate stands out from its error, the clearest first. */
export function findPlaces({ estimate, precision, scale }: Evidence, geometry: Geometry): Place[] {
  const { shape, cells } = geometry;
  const [signal, weight] = [0, 1].map(() => new Float32Array(cells.length));
  for (let i = 0; i < cells.length; i++) {
    signal[i] = Math.sqrt(precision[i]) * estimate[i];
    weight[i] = Math.sqrt(precision[i]) * scale[i];
  }
  pool(geometry, signal, weight);
  const taken = new Uint8Array(cells.length);
  const isOpen = (i: number): boolean => i >= 0 && Math.abs(signal[i]) > EXTENT && !taken[i];
  const strides = [1, shape[0], shape[0] * shape[1]];
  const places: Place[] = [];
  for (let seed = 0; seed < cells.length; seed++) {
    if (!isOpen(seed)) continue;
    taken[seed] = 1;
    const members = [seed];
    const ranges = coordinates(cells[seed], shape).flatMap((at) => [at, at + 1]);
    let peak = 0;
    for (const i of members) {
      peak = Math.max(peak, Math.abs(signal[i]));
      coordinates(cells[i], shape).forEach((at, axis) => {
        ranges[2 * axis] = Math.min(ranges[2 * axis], at);
        ranges[2 * axis + 1] = Math.max(ranges[2 * axis + 1], at + 1);
        for (const by of [-1, 1]) {
          if (at + by < 0 || at + by >= shape[axis]) continue;
          const next = positionOf(cells, cells[i] + by * strides[axis]);
          if (!isOpen(next)) continue;
          taken[next] = 1;
          members.push(next);
        }
      });
    }
    if (peak < PEAK) continue;
    places.push({
      ...{ ranges, peak },
      cells: Uint32Array.from(members, (i) => cells[i]),
      estimates: Float32Array.from(members, (i) => signal[i] / weight[i]),
    });
  }
  return places.sort((a, b) => b.peak - a.peak);
}

/** The knots that reach a range of voxels, and all the voxels that those reach. */
function reach(axis: KnotAxis, start: number, end: number): { knots: number[]; voxels: number[] } {
  const supports = supportsOf(axis);
  const touching = [...supports.keys()].filter((knot) =>
    supports[knot].weights.some((weight, i) => {
      const voxel = supports[knot].start + i;
      return voxel >= start && voxel < end && (weight > 0.2 || end - start === axis.first.length);
    })
  );
  const [first, last] = [touching[0], touching.at(-1)!];
  const voxels = [supports[first].start, supports[last].start + supports[last].weights.length];
  return { knots: [first, last + 1], voxels };
}

export function patchOver(components: readonly Component[], ranges: Ranges): Patch {
  return components.map((component) => {
    const axes = component.map((axis, a) => reach(axis, ranges[2 * a], ranges[2 * a + 1]));
    return {
      knots: axes.flatMap(({ knots }) => knots),
      voxels: axes.flatMap(({ voxels }) => voxels),
    };
  });
}

/** A patch over each place, for as many as the work allows. */
export function choosePatches(
  places: readonly Place[],
  components: readonly Component[],
  { shape }: Geometry,
  sweeps: number,
): { patch: Patch; sweeps: number }[] {
  let work = 0;
  return places.flatMap(({ ranges, peak }) => {
    if (work > MOST_WORK * components.length * voxelCount(shape)) return [];
    const patch = patchOver(components, ranges);
    for (const { voxels: [x0, x1, y0, y1, z0, z1] } of patch) {
      work += (x1 - x0) * (y1 - y0) * (z1 - z0);
    }
    return [{ patch, sweeps: Math.ceil(sweeps * Math.min(1, (peak - EXTENT) / (PLAIN - EXTENT))) }];
  });
}
