/** One thread's interpreter of encoded passes. */
import { type Kernel, kernelBytes, type KernelSetup, loadKernels } from "./kernels.ts";
import { fold } from "./layout.ts";
import { cutStride, Header, Index, Transfer } from "./program.ts";
import { Scratch } from "./scratch.ts";

/** What all threads share. It can be posted to a worker. */
export interface RunnerSetup extends KernelSetup {
  readonly code: Float64Array;
  /** Thread t's private memory starts at `privateAddress + t * privateBytes`. */
  readonly privateAddress: number;
  readonly privateBytes: number;
  readonly scratchFolder: string;
}

export class Runner {
  readonly #kernels: Kernel[];
  readonly #scratch: Scratch;
  readonly #home: number;
  readonly #args = new Float64Array(10);

  constructor(private readonly setup: RunnerSetup, thread: number) {
    this.#home = setup.privateAddress + thread * setup.privateBytes;
    const buffers = this.#home + setup.privateBytes - kernelBytes(setup.layout);
    this.#kernels = loadKernels(setup, buffers);
    this.#scratch = new Scratch(setup.scratchFolder, setup.layout);
  }

  /** Runs the current program on one batch of slabs. */
  run(batch: number): void {
    const { code } = this.setup;
    const first = code[Header.First] + batch * code[Header.Span];
    const count = Math.min(code[Header.Span], code[Header.End] - first);
    this.#transfer("read", first, count);
    for (let i = 0; i < count; i++) this.#call(first + i, i);
    this.#transfer("write", first, count);
  }

  #call(slab: number, place: number): void {
    const { code, layout } = this.setup;
    const folded = fold(slab, layout.shape[0]);
    const a = this.#args;
    const length = code[Header.Length];
    for (let at = Header.Size + code[Header.Transfers] * Transfer.Size | 0; at < length;) {
      const kernel = this.#kernels[code[at++] | 0];
      const count = code[at++] | 0;
      for (let i = 0; i < count; i++, at += 3) {
        const index = code[at];
        a[i] = index === Index.Private
          ? code[at + 1] + code[at + 2] * place + this.#home
          : code[at + 1] + code[at + 2] * (index === Index.Slab ? slab : folded);
      }
      kernel(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9]);
    }
  }

  /** Fills the windows of spilled fields from the scratch store, or empties them into it. */
  #transfer(direction: "read" | "write", first: number, count: number): void {
    const { code, layout, memory } = this.setup;
    for (let i = 0; i < code[Header.Transfers]; i++) {
      const at = Header.Size + i * Transfer.Size;
      const runs = code[at + (direction === "read" ? Transfer.Loads : Transfer.Stores)];
      if (runs === 0) continue;
      const stride = cutStride(code[at + Transfer.Cut], layout);
      this.#scratch.move(direction, code[at + Transfer.Field], memory.buffer, {
        address: this.#home + code[at + Transfer.Window],
        offset: first * stride,
        bytes: count * stride,
        runs,
        addressStride: code[Header.Span] * stride,
      });
    }
  }
}
