/** One thread's interpreter of encoded passes. */
import { type Kernel, kernelBytes, type KernelSetup, loadKernels } from "./kernels.ts";
import { fold } from "./layout.ts";
import { HAS_LIBC } from "./libc.ts";
import { cutStride, Header, Index, Transfer } from "./program.ts";
import { type Direction, Scratch } from "./scratch.ts";

/** What all threads share. It can be posted to a worker. */
export interface RunnerSetup extends KernelSetup {
  readonly code: Float64Array;
  readonly threads: number;
  /** Thread t's private memory starts at `privateAddress + t * privateBytes`. */
  readonly privateAddress: number;
  readonly privateBytes: number;
  readonly scratchFolder: string;
}

export class Runner {
  readonly #kernels: Kernel[];
  readonly #scratch: Scratch;
  readonly #home: number;
  readonly #args = new Float64Array(11);

  constructor(private readonly setup: RunnerSetup, thread: number) {
    this.#home = setup.privateAddress + thread * setup.privateBytes;
    const buffers = this.#home + setup.privateBytes - kernelBytes(setup.layout);
    this.#kernels = loadKernels(setup, buffers);
    this.#scratch = new Scratch(setup.scratchFolder, setup.layout);
  }

  /**
   * Runs the current program on one batch of slabs. The disk meanwhile reads the batch that this
   * thread is likely to take next, and so is never more than one batch a thread ahead.
   */
  run(batch: number): void {
    const { code, threads } = this.setup;
    const [span, end] = [code[Header.Span], code[Header.End]];
    const first = code[Header.First] + batch * span;
    const [count, next] = [Math.min(span, end - first), first + threads * span];
    this.#transfer("read", first, count);
    if (HAS_LIBC && next < end) this.#transfer("prefetch", next, Math.min(span, end - next));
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
      kernel(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10]);
    }
  }

  /** Fills the windows of spilled fields from the scratch store, or empties them into it. */
  #transfer(direction: Direction, first: number, count: number): void {
    const { code, layout, memory } = this.setup;
    for (let i = 0; i < code[Header.Transfers]; i++) {
      const at = Header.Size + i * Transfer.Size;
      const runs = code[at + (direction === "write" ? Transfer.Stores : Transfer.Loads)];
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
