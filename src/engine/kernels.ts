/** The WebAssembly kernels, which assembly/ builds, as one thread's functions. */
import { KERNELS_BASE64 } from "./kernels_wasm.ts";
import { CACHE_LINE, type Layout, roundUp } from "./layout.ts";
import { referenceTransforms } from "./reference_fft.ts";

/** Which code does the Fourier transforms: the SIMD kernels, or fft.js in double precision. */
export type Backend = "wasm" | "reference";

/** `runBatch` of assembly/interpreter.ts, for one back end. */
export type RunBatch = (
  first: number,
  end: number,
  slab: number,
  count: number,
  home: number,
) => void;

type Exports = Record<"runBatch" | "setLattice" | "setBuffers", (...args: number[]) => void>;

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

/** The kernels' interpreter, working in the private memory at `buffers`. */
export function loadKernels(setup: KernelSetup, buffers: number): RunBatch {
  const { module, memory, layout, backend, multiplicities } = setup;
  const host = backend === "reference" ? referenceTransforms(memory.buffer, layout) : null;
  const unused = (): void => {};
  const interpreter = {
    hostForwardPlane: host?.forwardPlane ?? unused,
    hostInversePlane: host?.inversePlane ?? unused,
    hostTransformSheet: host?.transformSheet ?? unused,
  };
  const exported = new WebAssembly.Instance(module, { env: { memory }, interpreter })
    .exports as Exports;
  const strip = stripBytes(layout);
  exported.setLattice(...layout.shape, layout.imageRow, layout.spectrumRow, multiplicities);
  exported.setBuffers(
    buffers,
    buffers + strip,
    buffers + 2 * strip + MARGIN * CACHE_LINE,
    buffers + 3 * strip,
  );
  return (first, end, slab, count, home) =>
    exported.runBatch(first, end, slab, count, home, host ? 1 : 0);
}
