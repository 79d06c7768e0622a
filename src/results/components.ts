/**
 * Connected components of a masked vector. Voxels that share a face, edge or corner touch,
 * and scattered points never do.
 */
import { coordinates, type Triple } from "../math/grid.ts";
import type { Sites } from "../math/sites.ts";

/** The first position in `voxels` that holds `index` or more. */
function lowerBound(voxels: Uint32Array, index: number): number {
  let low = 0;
  for (let high = voxels.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (voxels[middle] < index) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Visits a voxel and its neighbours within the mask, all as positions in a masked vector. */
export function forNeighbours(space: Sites, voxel: number, visit: (voxel: number) => void): void {
  const { grid: { shape }, voxels, points } = space;
  if (points) return visit(voxel);
  const [x, y, z] = coordinates(voxels[voxel], shape);
  for (let k = Math.max(z - 1, 0); k <= Math.min(z + 1, shape[2] - 1); k++) {
    for (let j = Math.max(y - 1, 0); j <= Math.min(y + 1, shape[1] - 1); j++) {
      const row = (k * shape[1] + j) * shape[0];
      const last = row + Math.min(x + 1, shape[0] - 1);
      let next = lowerBound(voxels, row + Math.max(x - 1, 0));
      for (; next < voxels.length && voxels[next] <= last; next++) visit(next);
    }
  }
}

/** Likewise, but only the neighbours that share a face. */
export function forFaces(space: Sites, voxel: number, visit: (voxel: number) => void): void {
  const placeOf = (own: number): Triple => coordinates(space.voxels[own], space.grid.shape);
  const place = placeOf(voxel);
  forNeighbours(space, voxel, (next) => {
    if (placeOf(next).filter((index, axis) => index !== place[axis]).length <= 1) visit(next);
  });
}

/** The groups of touching voxels with one non-zero value, largest first, each in ascending order. */
export function connectedComponents(
  space: Sites,
  values: ArrayLike<number>,
  forTouching = forNeighbours,
): Uint32Array[] {
  const seen = new Uint8Array(values.length);
  const components: Uint32Array[] = [];
  for (let seed = 0; seed < values.length; seed++) {
    if (values[seed] === 0 || seen[seed]) continue;
    seen[seed] = 1;
    const members = [seed];
    for (let next = 0; next < members.length; next++) {
      forTouching(space, members[next], (voxel) => {
        if (seen[voxel] || values[voxel] !== values[seed]) return;
        seen[voxel] = 1;
        members.push(voxel);
      });
    }
    components.push(Uint32Array.from(members).sort());
  }
  return components.sort((a, b) => b.length - a.length);
}
