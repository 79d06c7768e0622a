/** Parts the brain from the rest of a head, on the coarse grid. */
import type { Triple } from "../../math/grid.ts";
import { countOf, indicesOf } from "../../math/morphology.ts";
import { flatten } from "./shading.ts";
import { LITRES_A_VOXEL, type Shapes } from "./shapes.ts";

export function outlineBrain(image: Float32Array, shapes: Shapes): Uint8Array | null {
  const coreOf = (flat: Float32Array, low: number, high: number, radius: number): Uint8Array =>
    shapes.largest(shapes.erode(shapes.where((i) => flat[i] > low && flat[i] < high), radius));
  let flat = flatten(image, coreOf(image, 0.6, 1.6, 4), shapes.shape);
  flat = flatten(image, coreOf(flat, 0.65, 1.5, 4), shapes.shape);
  const core = coreOf(flat, 0.7, 1.45, 3);
  if (countOf(core) * LITRES_A_VOXEL < 0.03) return null;
  const grown = shapes.largest(shapes.open(grow(core, flat, shapes.shape), 2));
  return shapes.fill(shapes.close(grown, 8), image);
}

function grow(core: Uint8Array, flat: Float32Array, [nx, ny]: Triple): Uint8Array {
  const likeness = (i: number): number => Math.min(0.85, flat[i], 0.85 + (1.35 - flat[i]) * 0.8);
  const mask = core.slice();
  const steps = [1, -1, nx, -nx, nx * ny, -nx * ny];
  let front: Iterable<number> = indicesOf(core);
  for (let round = 0; round < 5; round++) {
    const next: number[] = [];
    for (const voxel of front) {
      const most = likeness(voxel) + 0.03;
      for (const step of steps) {
        if (mask[voxel + step]) continue;
        const own = likeness(voxel + step);
        if (!(own > 0.5 && own <= most)) continue;
        mask[voxel + step] = 1;
        next.push(voxel + step);
      }
    }
    front = next;
  }
  return mask;
}
