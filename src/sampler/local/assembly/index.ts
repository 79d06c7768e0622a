/**
 * Gibbs updates of one component's knots within a box of voxels. ../arena.ts describes the memory.
 *
 * With m the product of the other components, the energy at a voxel is a·(m·f)²/2 − b·m·f in this
 * one's value f. `condition` stores its curvature and its pull, from which `update` draws each knot.
 *
 * A knot's weights are a product over the axes. So a plane of knots sees the voxels only through their
 * sums along z, and a row of knots sees that plane only through its sums along y. The knots are drawn
 * on the resulting line, and their change is spread back once for the row and once for the plane.
 */
import { add, mul, scale, splat, sub } from "../../../engine/assembly/lanes";
import { setLattice } from "../../../engine/assembly/layout";
import { whiteNoise } from "../../../engine/assembly/noise";

/** Bytes in the block of normals that is drawn at once. */
const NORMALS: usize = 256;
/** Bytes for four voxels along x: three vectors of weights, a swizzle, and their first knot's offset. */
const LANES: usize = 80;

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
/** A plane of sums, and after its last row the line. Each row has bounds, as those of a field have. */
let summedCurvature: usize = 0, summedPull: usize = 0, changes: usize = 0, summedExtents: usize = 0;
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

// deno-fmt-ignore
export function setWorkspace(
  a: usize, b: usize, c: usize, d: usize, e: usize, f: usize, g: usize, h: usize, i: usize,
): void {
  curvature = a, pull = b, knotRows = c, line = d, normals = e;
  summedCurvature = f, summedPull = g, changes = h, summedExtents = i;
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

/** A component is its three axes, the offset of its knots in a state, their flags, and its lanes. */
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
  const sums = line, lanes = load<usize>(components + 64 * k, 56) + LANES * (x0 >> 2);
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
      v128.store(sums + i, add(near, scale(w2, v128.load(from + i + 2 * plane))));
    }
    for (
      let out = into + 4 * x0, stop = into + 4 * x1, own = lanes;
      out < stop;
      out += 16, own += LANES
    ) {
      const knot = sums + load<usize>(own, 64), pick = v128.load(own, 48);
      const near = add(
        mul(v128.load(own), v128.swizzle(v128.load(knot), pick)),
        mul(v128.load(own, 16), v128.swizzle(v128.load(knot, 4), pick)),
      );
      v128.store(out, add(near, mul(v128.load(own, 32), v128.swizzle(v128.load(knot, 8), pick))));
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

/**
 * Sums the rows in a knot's support, from `row` on and `step` apart, into row `into` of the sums.
 * It reads curvatures at `h`, pulls at `g`, and each row's extent at `bounds`.
 */
function sumRows(
  into: i32,
  support: usize,
  row: i32,
  step: i32,
  h: usize,
  g: usize,
  bounds: usize,
): void {
  const offset = rowBytes * into;
  const curved = summedCurvature + offset, pulled = summedPull + offset, moved = changes + offset;
  for (let i: usize = 4 * x0, end: usize = 4 * x1; i < end; i += 16) {
    v128.store(curved + i, splat(0));
    v128.store(pulled + i, splat(0));
    v128.store(moved + i, splat(0));
  }
  let least = x1, most = x0;
  row += step * load<i32>(support);
  for (
    let at = support, stop = support + 4 * load<i32>(support, 4);
    at < stop;
    at += 4, row += step
  ) {
    const first = max(x0, load<i32>(bounds + 8 * row)),
      last = min(x1, load<i32>(bounds + 8 * row, 4));
    if (first >= last) continue;
    least = min(least, first), most = max(most, last);
    const w = v128.load32_splat(at, 8),
      square = mul(w, w),
      a = h + rowBytes * row,
      b = g + rowBytes * row;
    for (let i: usize = 4 * first, end: usize = 4 * last; i < end; i += 16) {
      v128.store(curved + i, add(v128.load(curved + i), mul(square, v128.load(a + i))));
      v128.store(pulled + i, add(v128.load(pulled + i), mul(w, v128.load(b + i))));
    }
  }
  store<i32>(summedExtents + 8 * into, least);
  store<i32>(summedExtents + 8 * into, most, 4);
}

/** Takes the change in row `from` of the sums back to the rows that made it, and adds it to `c` if any. */
function spreadChange(
  from: i32,
  support: usize,
  row: i32,
  step: i32,
  h: usize,
  g: usize,
  bounds: usize,
  c: usize,
): void {
  const moved = changes + rowBytes * from;
  row += step * load<i32>(support);
  for (
    let at = support, stop = support + 4 * load<i32>(support, 4);
    at < stop;
    at += 4, row += step
  ) {
    const first: usize = 4 * max(x0, load<i32>(bounds + 8 * row));
    const end: usize = 4 * min(x1, load<i32>(bounds + 8 * row, 4));
    const w = v128.load32_splat(at, 8), offset = rowBytes * row, a = h + offset, b = g + offset;
    for (let i = first; i < end; i += 16) {
      const change = mul(w, v128.load(moved + i));
      v128.store(b + i, sub(v128.load(b + i), mul(change, v128.load(a + i))));
      if (c) v128.store(c + offset + i, add(v128.load(c + offset + i), change));
    }
  }
}

/** Draws one knot of the line given all the others, and returns its new value. */
function updateKnot(value: f32, support: usize, memory: f32, fresh: f32): f32 {
  const offset = rowBytes * rows + 4 * load<i32>(support), width: usize = 4 * load<i32>(support, 4);
  const h = summedCurvature + offset, g = summedPull + offset, moved = changes + offset;
  let pulled = splat(0), curved = splat(0);
  for (let x: usize = 0; x < width; x += 16) {
    const w = v128.load(support + x, 8);
    pulled = add(pulled, mul(w, v128.load(g + x)));
    curved = add(curved, mul(mul(w, w), v128.load(h + x)));
  }
  const precision = <f32> 1 + total(curved), toMean = (total(pulled) - value) / precision;
  const change = (<f32> 1 - memory) * toMean + fresh * normal() / Mathf.sqrt(precision);
  for (let x: usize = 0; x < width; x += 16) {
    const w = scale(change, v128.load(support + x, 8));
    v128.store(g + x, sub(v128.load(g + x), mul(w, v128.load(h + x))));
    v128.store(moved + x, add(v128.load(moved + x), w));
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
    const sz = az.supports + az.supportBytes * l;
    for (let y = y0; y < y1; y++) sumRows(y, sz, y, rows, curvature, pull, extents);
    for (let j = ja; j < jb; j++) {
      const sy = ay.supports + ay.supportBytes * j;
      sumRows(rows, sy, 0, 1, summedCurvature, summedPull, summedExtents);
      for (let i = ia, knot = ax.knots * (l * ay.knots + j) + ia; i < ib; i++, knot++) {
        if (!load<u8>(active + knot)) continue;
        const at = knots + 4 * knot;
        store<f32>(at, updateKnot(load<f32>(at), ax.supports + ax.supportBytes * i, memory, fresh));
      }
      spreadChange(rows, sy, 0, 1, summedCurvature, summedPull, summedExtents, changes);
    }
    for (let y = y0; y < y1; y++) spreadChange(y, sz, y, rows, curvature, pull, extents, 0);
  }
}
