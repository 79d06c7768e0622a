/** One thread's share of encoded passes. */
import { kernelBytes, type KernelSetup, loadKernels, type RunBatch } from "./kernels.ts";
import { HAS_LIBC } from "./libc.ts";
import { cutStride, Header, Transfer } from "./program.ts";
import { type Direction, Scratch } from "./scratch.ts";

/** What all threads share. It can be posted to a worker. */
export interface RunnerSetup extends KernelSetup {
  readonly code: Uint32Array;
  readonly threads: number;
  /** Thread t's private memory starts at `privateAddress + t * privateBytes`. */
  readonly privateAddress: number;
  readonly privateBytes: number;
  readonly scratchFolder: string;
}

export class Runner {
  readonly #runBatch: RunBatch;
  readonly #scratch: Scratch;
  readonly #home: number;

  constructor(private readonly setup: RunnerSetup, thread: number) {
    this.#home = setup.privateAddress + thread * setup.privateBytes;
    const buffers = this.#home + setup.privateBytes - kernelBytes(setup.layout);
    this.#runBatch = loadKernels(setup, buffers);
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
    const calls = code.byteOffset + 4 * (Header.Size + code[Header.Transfers] * Transfer.Size);
    this.#runBatch(calls, code.byteOffset + 4 * code[Header.Length], first, count, this.#home);
    this.#transfer("write", first, count);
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
