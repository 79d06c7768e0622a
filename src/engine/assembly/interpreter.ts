/** Runs an encoded pass on one slab. A call from JavaScript costs as much as a small slab's work. */
import { Index, Kernel, Word } from "../opcodes";
import {
  drift,
  hyperForces,
  kick,
  tabulateCentring,
  tabulateRescaling,
  tabulateSteps,
} from "./dynamics";
import { nx } from "./layout";
import { whiteNoise } from "./noise";
import { addProduct, combine, dot, keepOutside, multiply } from "./pointwise";
import { expandBasis, projectBasis } from "./separable";
import { filter, spectralDot, tabulateMatern } from "./spectral";
import {
  clear,
  copy,
  forwardPlane,
  gather,
  inversePlane,
  scatter,
  transformSheet,
} from "./transforms";

/** The host's own transforms, which stand in for ours if `hosted`. */
declare function hostForwardPlane(y: f64, x: f64, factor: f32): void;
declare function hostInversePlane(y: f64, x: f64, factor: f32): void;
declare function hostTransformSheet(y: f64, x: f64, plan: f64): void;

/** The address of the current call's arguments, and what they are relative to. */
let args: usize = 0, slab: u32 = 0, folded: u32 = 0, place: u32 = 0, home: u32 = 0;

function word(argument: usize, which: Word): usize {
  return args + 4 * (argument * Word.Size + which);
}

/** An integer argument. */
function n(i: usize): u32 {
  const index = load<u32>(word(i, Word.Index));
  const base = load<u32>(word(i, Word.Base)), stride = load<u32>(word(i, Word.Stride));
  return index == Index.Private
    ? base + stride * place + home
    : base + stride * select(slab, folded, index == Index.Slab);
}

/** A real argument. */
function r(i: usize): f32 {
  return load<f32>(word(i, Word.Real));
}

// deno-fmt-ignore
function call(kernel: Kernel, hosted: bool): void {
  const a = n(0), b = n(1);
  switch (kernel) {
    case Kernel.AddProduct: addProduct(a, b, r(2), n(3), n(4), n(5)); break;
    case Kernel.Clear: clear(a, b); break;
    case Kernel.Combine: combine(a, r(1), n(2), r(3), n(4), n(5)); break;
    case Kernel.Copy: copy(a, b, n(2)); break;
    case Kernel.Dot: dot(a, b, n(2), n(3)); break;
    case Kernel.Drift: drift(a, b, n(2), n(3), n(4), n(5), r(6)); break;
    case Kernel.ExpandBasis: expandBasis(a, b, n(2), n(3), n(4), n(5)); break;
    case Kernel.Filter: filter(a, b, n(2)); break;
    case Kernel.Gather: gather(a, b, n(2), n(3)); break;
    case Kernel.HyperForces: hyperForces(a, b, n(2), n(3), n(4), n(5), n(6)); break;
    case Kernel.KeepOutside: keepOutside(a, b, n(2), n(3)); break;
    case Kernel.Kick: kick(a, b, n(2), n(3), n(4), r(5)); break;
    case Kernel.Multiply: multiply(a, r(1), n(2), n(3), n(4)); break;
    case Kernel.ProjectBasis: projectBasis(a, b, n(2), n(3), n(4), n(5)); break;
    case Kernel.Scatter: scatter(a, b, n(2), n(3)); break;
    case Kernel.SpectralDot: spectralDot(a, b, n(2)); break;
    case Kernel.TabulateCentring: tabulateCentring(a, b, n(2), r(3), r(4), n(5)); break;
    case Kernel.TabulateMatern: tabulateMatern(a, b, n(2), n(3), r(4), r(5), r(6), n(7)); break;
    case Kernel.TabulateRescaling:
      tabulateRescaling(a, b, n(2), n(3), n(4), n(5), r(6), r(7), n(8));
      break;
    case Kernel.TabulateSteps:
      tabulateSteps(a, b, n(2), n(3), n(4), r(5), r(6), r(7), r(8), r(9), n(10));
      break;
    case Kernel.WhiteNoise: whiteNoise(a, b, n(2), n(3)); break;
    case Kernel.ForwardPlane:
      if (hosted) hostForwardPlane(a, b, r(4));
      else forwardPlane(a, b, n(2), n(3), r(4));
      break;
    case Kernel.InversePlane:
      if (hosted) hostInversePlane(a, b, r(4));
      else inversePlane(a, b, n(2), n(3), r(4));
      break;
    case Kernel.TransformSheet:
      if (hosted) hostTransformSheet(a, b, n(2));
      else transformSheet(a, b, n(2));
      break;
  }
}

/** Makes the calls from `first` up to `end` on `count` slabs in turn. `own` is private memory. */
// deno-fmt-ignore
export function runBatch(
  first: usize, end: usize, firstSlab: u32, count: u32, own: u32, hosted: bool,
): void {
  home = own;
  for (place = 0; place < count; place++) {
    slab = firstSlab + place, folded = min(slab, nx - slab);
    for (let at = first; at < end; at = word(load<u32>(at, 4), Word.Index)) {
      args = at + 8;
      call(load<i32>(at), hosted);
    }
  }
}
