/**
 * Gibbs updates of one component's knots within a box of voxels. ../arena.ts describes the memory.
 *
 * With m the product of the other components, the energy at a voxel is a·(m·f)²/2 − b·m·f in this
 * one's value f. `condition` stores its curvature and its pull, from which `update` draws each knot.
 */
import { add, mul, scale, splat, sub } from "../../../engine/assembly/lanes";
import { setLattice } from "../../../engine/assembly/layout";
import { whiteNoise } from "../../../engine/assembly/noise";

/** Bytes in the block of normals that is drawn at once. */
const NORMALS: usize = 256;

@unmanaged
// deno-lint-ignore no-unused-vars
class Axis {
  knots: i32;
  /** For each voxel: its first knot, and the weights of that one and the next two. */
  voxels: usize;
  /** For each knot: its first voxel, their count, and its weights, filled to whole vectors. */
  supports: usize;
  supportBytes: usize;
}

let q: i32 = 0, rows: i32 = 0, rowBytes: usize = 0, components: usize = 0, extents: usize = 0;
let precisions: usize = 0, pulls: usize = 0, knotRowsBytes: usize = 0;
let curvature: usize = 0, pull: usize = 0, knotRows: usize = 0, line: usize = 0, normals: usize = 0;
let x0: i32 = 0, x1: i32 = 0, y0: i32 = 0, y1: i32 = 0, z0: i32 = 0, z1: i32 = 0;
let key0: i32 = 0, key1: i32 = 0, block: i32 = 0, used: usize = 0;

// deno-fmt-ignore
export function setModel(
  count: i32, ny: i32, row: usize, list: usize, bounds: usize, a: usize, b: usize, each: usize,
): void {
  q = count, rows = ny, rowBytes = row, components = list, extents = bounds;
  precisions = a, pulls = b, knotRowsBytes = each;
  setLattice(<u32> NORMALS >> 2, 1, 1, NORMALS, 0, 0);
}

export function setWorkspace(a: usize, b: usize, c: usize, d: usize, e: usize): void {
  curvature = a, pull = b, knotRows = c, line = d, normals = e;
}

export function setKey(first: i32, second: i32): void {
  key0 = first, key1 = second, block = 0, used = NORMALS;
}

/** Voxels from the first of each pair up to the second. x runs over whole vectors. */
export function setBox(xa: i32, xb: i32, ya: i32, yb: i32, za: i32, zb: i32): void {
  x0 = xa & ~3, x1 = (xb + 3) & ~3, y0 = ya, y1 = yb, z0 = za, z1 = zb;
}

function normal(): f32 {
  if (used == NORMALS) whiteNoise(normals, key0, key1, block++), used = 0;
  used += 4;
  return load<f32>(normals + used - 4);
}

/** A component is its three axes, the offset of its knots in a state, and their flags. */
function axisOf(k: i32, axis: i32): Axis {
  return changetype<Axis>(components + 64 * k + 16 * axis);
}

function knotsOf(state: usize, k: i32): usize {
  return state + load<usize>(components + 64 * k, 48);
}

/** Evaluates component k on plane z, at the box's x and at the knots' y. */
function expandPlane(state: usize, k: i32, z: i32): void {
  const ax = axisOf(k, 0), ay = axisOf(k, 1), at = axisOf(k, 2).voxels + 16 * z;
  const plane: usize = 4 * ax.knots * ay.knots, base = knotsOf(state, k) + plane * load<i32>(at);
  const w0 = load<f32>(at, 4), w1 = load<f32>(at, 8), w2 = load<f32>(at, 12);
  const first = 4 * load<i32>(ax.voxels + 16 * x0),
    end = 4 * load<i32>(ax.voxels + 16 * (x1 - 1)) + 12;
  for (
    let j = load<i32>(ay.voxels + 16 * y0), last = load<i32>(ay.voxels + 16 * (y1 - 1)) + 2;
    j <= last;
    j++
  ) {
    const from = base + 4 * ax.knots * j, into = knotRows + knotRowsBytes * k + rowBytes * j;
    for (let i = first; i < end; i += 16) {
      const near = add(scale(w0, v128.load(from + i)), scale(w1, v128.load(from + i + plane)));
      v128.store(line + i, add(near, scale(w2, v128.load(from + i + 2 * plane))));
    }
    for (let x = x0; x < x1; x++) {
      const own = ax.voxels + 16 * x, knot = line + 4 * load<i32>(own);
      store<f32>(
        into + 4 * x,
        load<f32>(own, 4) * load<f32>(knot) + load<f32>(own, 8) * load<f32>(knot, 4) +
          load<f32>(own, 12) * load<f32>(knot, 8),
      );
    }
  }
}

/** Multiplies bytes `first` to `end` of a row by component k at y, or with `fresh` sets them to it. */
function multiplyRow(row: usize, k: i32, y: i32, first: usize, end: usize, fresh: bool): void {
  const at = axisOf(k, 1).voxels + 16 * y, step = rowBytes;
  const from = knotRows + knotRowsBytes * k + step * load<i32>(at);
  const w0 = v128.load32_splat(at, 4),
    w1 = v128.load32_splat(at, 8),
    w2 = v128.load32_splat(at, 12);
  for (let i = first; i < end; i += 16) {
    const near = add(mul(w0, v128.load(from + i)), mul(w1, v128.load(from + i + step)));
    const value = add(near, mul(w2, v128.load(from + i + 2 * step)));
    v128.store(row + i, fresh ? value : mul(value, v128.load(row + i)));
  }
}

/** Prepares the box for updates of component k. With k = −1, `curvature` gets the whole product. */
export function condition(state: usize, k: i32): void {
  for (let z = z0; z < z1; z++) {
    for (let c = 0; c < q; c++) expandPlane(state, c, z);
    for (let y = y0; y < y1; y++) {
      const row = z * rows + y, offset = rowBytes * row;
      const first: usize = 4 * max(x0, load<i32>(extents + 8 * row));
      const end: usize = 4 * min(x1, load<i32>(extents + 8 * row, 4));
      if (first >= end) continue;
      const others = curvature + offset, own = pull + offset;
      for (let i = first; i < end; i += 16) v128.store(others + i, splat(1));
      for (let c = 0; c < q; c++) multiplyRow(c == k ? own : others, c, y, first, end, c == k);
      if (k < 0) continue;
      const a = precisions + offset, b = pulls + offset;
      for (let i = first; i < end; i += 16) {
        const m = v128.load(others + i), am = mul(v128.load(a + i), m);
        v128.store(own + i, mul(m, sub(v128.load(b + i), mul(am, v128.load(own + i)))));
        v128.store(others + i, mul(am, m));
      }
    }
  }
}

/** Draws one knot given all the others, and returns its new value. */
function updateKnot(value: f32, sx: usize, sy: usize, sz: usize, memory: f32, fresh: f32): f32 {
  const step = rowBytes, plane = step * rows, apart = curvature - pull;
  const corner = pull + plane * load<i32>(sz) + step * load<i32>(sy) + 4 * load<i32>(sx);
  const width: usize = 4 * load<i32>(sx, 4),
    yEnd = sy + 4 * load<i32>(sy, 4),
    zEnd = sz + 4 * load<i32>(sz, 4);
  let pulled = splat(0), curved = splat(0);
  for (let x: usize = 0; x < width; x += 16) {
    const wx = v128.load(sx + x, 8);
    for (let z = sz, start = corner + x; z < zEnd; z += 4, start += plane) {
      let g = splat(0), h = splat(0);
      for (let y = sy, at = start; y < yEnd; y += 4, at += step) {
        const wy = v128.load32_splat(y, 8);
        g = add(g, mul(wy, v128.load(at)));
        h = add(h, mul(mul(wy, wy), v128.load(at + apart)));
      }
      const w = mul(wx, v128.load32_splat(z, 8));
      pulled = add(pulled, mul(w, g));
      curved = add(curved, mul(mul(w, w), h));
    }
  }
  const precision = <f32> 1 + total(curved), toMean = (total(pulled) - value) / precision;
  const change = (<f32> 1 - memory) * toMean + fresh * normal() / Mathf.sqrt(precision);
  for (let x: usize = 0; x < width; x += 16) {
    const wx = scale(change, v128.load(sx + x, 8));
    for (let z = sz, start = corner + x; z < zEnd; z += 4, start += plane) {
      const w = mul(wx, v128.load32_splat(z, 8));
      for (let y = sy, at = start; y < yEnd; y += 4, at += step) {
        const moved = mul(mul(w, v128.load32_splat(y, 8)), v128.load(at + apart));
        v128.store(at, sub(v128.load(at), moved));
      }
    }
  }
  return value + change;
}

function total(a: v128): f32 {
  return (f32x4.extract_lane(a, 0) + f32x4.extract_lane(a, 1)) +
    (f32x4.extract_lane(a, 2) + f32x4.extract_lane(a, 3));
}

/**
 * Updates a block of component k's knots, whose supports lie in the box. A knot keeps the share
 * `memory` of its distance from its conditional mean, and `fresh` times its sd is new.
 */
// deno-fmt-ignore
export function update(
  state: usize, k: i32, ia: i32, ib: i32, ja: i32, jb: i32, la: i32, lb: i32, memory: f32, fresh: f32,
): void {
  const ax = axisOf(k, 0), ay = axisOf(k, 1), az = axisOf(k, 2);
  const knots = knotsOf(state, k), active = load<usize>(components + 64 * k, 52);
  for (let l = la; l < lb; l++) {
    for (let j = ja; j < jb; j++) {
      const sy = ay.supports + ay.supportBytes * j, sz = az.supports + az.supportBytes * l;
      for (let i = ia, knot = ax.knots * (l * ay.knots + j) + ia; i < ib; i++, knot++) {
        if (!load<u8>(active + knot)) continue;
        const at = knots + 4 * knot, sx = ax.supports + ax.supportBytes * i;
        store<f32>(at, updateKnot(load<f32>(at), sx, sy, sz, memory, fresh));
      }
    }
  }
}
