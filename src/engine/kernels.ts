/** The WebAssembly kernels, which assembly/ builds, as one thread's functions. */
import { KERNELS_BASE64 } from "./kernels_wasm.ts";
import { CACHE_LINE, type Layout, roundUp } from "./layout.ts";
import { referenceTransforms } from "./reference_fft.ts";

/** Which code does the Fourier transforms: the SIMD kernels, or fft.js in double precision. */
export type Backend = "wasm" | "reference";

/** Arguments are numbers and addresses in the shared memory. */
export type Kernel = (...args: number[]) => void;

export const KERNEL_NAMES = [
  "addProduct",
  "clear",
  "combine",
  "copy",
  "dot",
  "drift",
  "expandBasis",
  "filter",
  "forwardPlane",
  "gather",
  "hyperForces",
  "inversePlane",
  "keepOutside",
  "kick",
  "multiply",
  "projectBasis",
  "scatter",
  "spectralDot",
  "tabulateCentring",
  "tabulateMatern",
  "tabulateRescaling",
  "tabulateSteps",
  "transformSheet",
  "whiteNoise",
] as const;

export type KernelName = typeof KERNEL_NAMES[number];

/** The real transforms read and write up to this many lines beyond each end of a strip. */
const MARGIN = 4;

function stripBytes({ shape }: Layout): number {
  return CACHE_LINE * (Math.max(...shape) + 2 * MARGIN);
}

/** The private memory that one thread's kernels need: three strips and a slab with spare rows. */
export function kernelBytes(layout: Layout): number {
  const rows = Math.max(layout.imageRow / 4 * layout.spectrumRow, 16 * layout.imageRow);
  return 3 * stripBytes(layout) + roundUp(rows, CACHE_LINE);
}

let compiled: WebAssembly.Module | undefined;

/** The kernels' code, compiled once for all engines and threads. */
export function kernelModule(): WebAssembly.Module {
  return compiled ??= new WebAssembly.Module(Uint8Array.fromBase64(KERNELS_BASE64));
}

/** What a thread needs to start its kernels. */
export interface KernelSetup {
  readonly module: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly layout: Layout;
  readonly backend: Backend;
  /** The address of a row of floats: how often each frequency ky counts in a sum. */
  readonly multiplicities: number;
}

/** The kernels in the order of `KERNEL_NAMES`, working in the private memory at `buffers`. */
export function loadKernels(setup: KernelSetup, buffers: number): Kernel[] {
  const { module, memory, layout, backend, multiplicities } = setup;
  const instance = new WebAssembly.Instance(module, { env: { memory } });
  const exported = instance.exports as Record<KernelName | "setLattice" | "setBuffers", Kernel>;
  const strip = stripBytes(layout);
  exported.setLattice(...layout.shape, layout.imageRow, layout.spectrumRow, multiplicities);
  exported.setBuffers(
    buffers,
    buffers + strip,
    buffers + 2 * strip + MARGIN * CACHE_LINE,
    buffers + 3 * strip,
  );
  const transforms = backend === "reference" ? referenceTransforms(memory.buffer, layout) : {};
  const kernels = { ...exported, ...transforms };
  return KERNEL_NAMES.map((name) => kernels[name]);
}
