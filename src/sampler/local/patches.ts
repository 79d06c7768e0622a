/** The stiff places, where the data hold the components. They depend on the data alone. */
import { coordinates, voxelCount } from "../../math/grid.ts";
import { type Component, type KnotAxis, supportsOf } from "../../model/knots.ts";
import { type Evidence, type Geometry, pooled } from "./evidence.ts";
import type { Patch, Ranges } from "./sweeper.ts";

/** In standard errors: a place takes in what is beyond the first, and must reach the second. */
const [EXTENT, PEAK] = [3, 4.5];
/** A place this clear gets all its sweeps, and a fainter one its share. */
const PLAIN = 12;

/** A sweep of all the patches reaches at most this many times the voxels of a sweep of the mask. */
const MOST_WORK = 1;

export interface Place {
  /** The voxels that it spans, and the smoothed estimate at each of its own, by index in the box. */
  readonly ranges: Ranges;
  readonly estimates: ReadonlyMap<number, number>;
  readonly peak: number;
}

/** The places where the smoothed estimate stands out from its error, the clearest first. */
export function findPlaces({ estimate, precision, scale }: Evidence, geometry: Geometry): Place[] {
  const { shape, cells } = geometry;
  const signal = pooled(estimate.map((value, i) => value * Math.sqrt(precision[i])), geometry);
  const weight = pooled(precision.map(Math.sqrt), geometry);
  const open = new Map<number, number>();
  signal.forEach((z, i) => Math.abs(z) > EXTENT && open.set(cells[i], i));
  const strides = [1, shape[0], shape[0] * shape[1]];
  const places: Place[] = [];
  for (const [seed, first] of open) {
    const members = new Map([[seed, first]]);
    const ranges = coordinates(seed, shape).flatMap((at) => [at, at + 1]);
    let peak = 0;
    for (const [cell, i] of members) {
      open.delete(cell);
      peak = Math.max(peak, Math.abs(signal[i]));
      coordinates(cell, shape).forEach((at, axis) => {
        ranges[2 * axis] = Math.min(ranges[2 * axis], at);
        ranges[2 * axis + 1] = Math.max(ranges[2 * axis + 1], at + 1);
        for (const by of [-1, 1]) {
          const next = cell + by * strides[axis];
          if (at + by >= 0 && at + by < shape[axis] && open.has(next)) {
            members.set(next, open.get(next)!);
          }
        }
      });
    }
    if (peak < PEAK) continue;
    for (const [cell, i] of members) members.set(cell, signal[i] / weight[i] / scale[i]);
    places.push({ ranges, estimates: members, peak });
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
