/** Connected regions of a volume of flags. Voxels connect through their faces. */
import { type Triple, triple } from "./grid.ts";

/** Changes the region of equal flags around `start` to another flag, and returns its size. */
export function flood(flags: Uint8Array, [nx, ny, nz]: Triple, start: number, to: number): number {
  const from = flags[start];
  const pending = [start];
  const visitRow = (first: number, end: number): void => {
    for (let i = first; i < end; i++) {
      if (flags[i] === from && (i === first || flags[i - 1] !== from)) pending.push(i);
    }
  };
  let size = 0;
  // Whole runs along x are filled at once, which keeps the stack short.
  for (let seed = pending.pop(); seed !== undefined; seed = pending.pop()) {
    if (flags[seed] !== from) continue;
    const row = Math.floor(seed / nx);
    let first = seed;
    let end = seed + 1;
    while (first > row * nx && flags[first - 1] === from) first--;
    while (end < (row + 1) * nx && flags[end] === from) end++;
    flags.fill(to, first, end);
    size += end - first;
    if (row % ny > 0) visitRow(first - nx, end - nx);
    if (row % ny < ny - 1) visitRow(first + nx, end + nx);
    if (row >= ny) visitRow(first - nx * ny, end - nx * ny);
    if (row < ny * (nz - 1)) visitRow(first + nx * ny, end + nx * ny);
  }
  return size;
}

/**
 * The voxels least likely to hold tissue: the twelve edges of a volume, the border of a slice, or
 * the ends of a line. The faces would not do, since a slab of slices cuts through the head.
 */
export function edgeVoxels(shape: Triple): number[] {
  const ends = triple((axis) => shape[axis] - 1);
  const dimensions = ends.filter((end) => end > 0).length;
  const found = new Set<number>();
  for (let along = 0; along < 3; along++) {
    // A line's ends are the edges that run across it.
    if ((ends[along] > 0) !== (dimensions > 1)) continue;
    for (let corner = 0; corner < 8; corner++) {
      for (let step = 0; step <= ends[along]; step++) {
        const [x, y, z] = triple((a) => a === along ? step : (corner >> a & 1) * ends[a]);
        found.add(x + shape[0] * (y + shape[1] * z));
      }
    }
  }
  return [...found];
}

/** Tidies a mask of 0 and 1: drops pieces under a tenth of the largest, and fills closed holes. */
export function solidify(mask: Uint8Array, shape: Triple): void {
  const COUNTED = 2;
  const pieces: { start: number; size: number }[] = [];
  for (let start = mask.indexOf(1); start >= 0; start = mask.indexOf(1, start)) {
    pieces.push({ start, size: flood(mask, shape, start, COUNTED) });
  }
  const largest = pieces.reduce((most, { size }) => Math.max(most, size), 0);
  for (const { start, size } of pieces) if (size < largest / 10) flood(mask, shape, start, 0);
  fillHoles(mask, shape);
}

/** Sets to 1 all but the zeros that are joined to the edges, in place. No flag may be 255. */
export function fillHoles(mask: Uint8Array, shape: Triple): Uint8Array {
  const OUTSIDE = 255;
  for (const edge of edgeVoxels(shape)) if (mask[edge] === 0) flood(mask, shape, edge, OUTSIDE);
  for (let i = 0; i < mask.length; i++) mask[i] = mask[i] === OUTSIDE ? 0 : 1;
  return mask;
}

/** The ascending indices of the flags that are set. */
export function indicesOf(mask: Uint8Array): Uint32Array {
  const indices = new Uint32Array(countOf(mask));
  for (let i = 0, found = 0; i < mask.length; i++) if (mask[i]) indices[found++] = i;
  return indices;
}

export function countOf(mask: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < mask.length; i++) if (mask[i]) count++;
  return count;
}
