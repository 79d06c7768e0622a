/** AssemblyScript source of ../kernels_wasm.ts. `deno task build` compiles and type-checks it. */
export { runBatch } from "./interpreter";
export { setBuffers, setLattice } from "./layout";
