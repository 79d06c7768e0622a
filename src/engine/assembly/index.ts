/** AssemblyScript source of ../kernels_wasm.ts. `deno task build` compiles and type-checks it. */
export { setBuffers, setLattice } from "./layout";
export { whiteNoise } from "./noise";
export { addProduct, combine, dot, keepOutside, multiply } from "./pointwise";
export { expandBasis, projectBasis } from "./separable";
export {
  drift,
  hyperForces,
  kick,
  tabulateCentring,
  tabulateRescaling,
  tabulateSteps,
} from "./dynamics";
export { filter, spectralDot, tabulateMatern } from "./spectral";
export {
  clear,
  copy,
  forwardPlane,
  gather,
  inversePlane,
  scatter,
  transformSheet,
} from "./transforms";
