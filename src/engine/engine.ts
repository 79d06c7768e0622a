/**
 * Fields, and passes over their slabs. The engine alone knows whether a slab is in shared memory
 * or in the scratch store, and which thread takes it; neither changes a bit of any result.
 */
import { planBytes, writePlan } from "./fft_plan.ts";
import { type Backend, kernelModule } from "./kernels.ts";
import { CACHE_LINE, type Layout, multiplicity, roundUp } from "./layout.ts";
import { preferHugePages } from "./libc.ts";
import type { MemoryPlan } from "./memory_plan.ts";
import {
  type Pass,
  type PassContext,
  PlanePass,
  SheetPass,
  type Table,
  TablePass,
} from "./passes.ts";
import { type Code, type Cut, cutStride, encode, type Field, type Workspace } from "./program.ts";
import { Scratch } from "./scratch.ts";
import { Team } from "./team.ts";

export interface EngineOptions {
  readonly backend?: Backend;
  /** Where spilled fields go. It is made when needed, and removed when the engine closes. */
  readonly scratchFolder?: string;
}

/** A range of planes, `first` up to but without `end`. */
export interface PlaneRange {
  readonly first?: number;
  readonly end?: number;
}

const PAGE = 65536;

export class Engine implements Disposable {
  readonly layout: Layout;
  readonly #memory: WebAssembly.Memory;
  readonly #context: PassContext;
  readonly #workspace: Workspace;
  readonly #code: Code;
  readonly #sums: Float64Array;
  readonly #team: Team;
  readonly #scratch: Scratch;
  /** A slab of this thread's own, through which it reaches spilled fields. */
  readonly #hostSlab: number;
  #next = CACHE_LINE;
  #fields = 0;

  private constructor(readonly plan: MemoryPlan, options: EngineOptions) {
    const { backend = "wasm", scratchFolder = "" } = options;
    const { layout, privateBytes, temporaries, windowSlabs } = plan;
    const pages = Math.ceil(plan.bytes / PAGE);
    this.layout = layout;
    this.#memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
    preferHugePages(this.#memory);
    const plans = { forward: this.#plans(false), inverse: this.#plans(true) };
    this.#context = { layout, plans, temporaries };
    const multiplicities = this.floats(layout.spectrumRow / 8);
    multiplicities.set(multiplicities.map((_, ky) => multiplicity(ky, layout.shape[1])));
    this.#sums = this.doubles(plan.sumsBytes / 8);
    this.#workspace = {
      layout,
      sumsAddress: this.#sums.byteOffset,
      temporariesOffset: 0,
      windowsOffset: temporaries * layout.slab,
      windowSlabs,
    };
    const reals = this.floats(plan.codeBytes / 4);
    this.#code = { reals, words: new Uint32Array(reals.buffer, reals.byteOffset, reals.length) };
    const privateAddress = this.#allocate(plan.threads * privateBytes);
    this.#hostSlab = privateAddress + this.#workspace.windowsOffset;
    this.#scratch = new Scratch(scratchFolder, layout);
    this.#team = new Team({
      module: kernelModule(),
      memory: this.#memory,
      layout,
      backend,
      multiplicities: multiplicities.byteOffset,
      code: this.#code.words,
      threads: plan.threads,
      privateAddress,
      privateBytes,
      scratchFolder,
    });
  }

  static async start(plan: MemoryPlan, options: EngineOptions = {}): Promise<Engine> {
    const engine = new Engine(plan, options);
    try {
      if (plan.spilledFields > 0) engine.#scratch.create(plan.spilledFields);
      await engine.#team.recruit(plan.threads);
    } catch (error) {
      engine.#team.close();
      throw error;
    }
    return engine;
  }

  [Symbol.dispose](): void {
    this.#team.close();
    if (this.plan.spilledFields > 0) this.#scratch.remove();
  }

  #allocate(bytes: number): number {
    const address = this.#next;
    this.#next += roundUp(bytes, CACHE_LINE);
    if (this.#next > this.#memory.buffer.byteLength) {
      throw new RangeError("The model needs more memory than the engine was planned with.");
    }
    return address;
  }

  #plans(inverse: boolean): number[] {
    return this.layout.shape.map((length) => {
      const address = this.#allocate(planBytes(length));
      writePlan(this.#memory.buffer, address, length, inverse);
      return address;
    });
  }

  /** A small array that kernels can read. Its `byteOffset` is its address. */
  floats(length: number): Float32Array {
    return new Float32Array(this.#memory.buffer, this.#allocate(4 * length), length);
  }

  doubles(length: number): Float64Array {
    return new Float64Array(this.#memory.buffer, this.#allocate(8 * length), length);
  }

  /** A new table of zeros. */
  table(): Table {
    const values = this.floats(this.layout.table / 4);
    return { address: values.byteOffset, values };
  }

  /** A new field of zeros. The first ones made stay in memory, so make the busiest first. */
  field(): Field {
    const overflow = this.#fields++ - this.plan.residentFields;
    if (overflow >= this.plan.spilledFields) {
      throw new RangeError("The model needs more fields than the engine was planned with.");
    }
    return overflow < 0
      ? { kind: "field", spilled: false, location: this.#allocate(this.layout.field) }
      : { kind: "field", spilled: true, location: overflow };
  }

  /** Runs a pass over planes, and returns what `write` returns. */
  planes<T>(write: (pass: PlanePass) => T, range: PlaneRange = {}): T {
    const { first = 0, end = this.layout.shape[2] } = range;
    return this.#run(new PlanePass(this.#context), write, first, end);
  }

  /** Runs a pass over sheets. */
  sheets<T>(write: (pass: SheetPass) => T): T {
    return this.#run(new SheetPass(this.#context), write, 0, this.layout.shape[0]);
  }

  /** Runs a pass over tables. */
  tables<T>(write: (pass: TablePass) => T): T {
    return this.#run(new TablePass(this.#context), write, 0, this.layout.halfShape[0]);
  }

  #run<P extends Pass, T>(
    pass: P,
    write: (pass: P) => T,
    first: number,
    end: number,
  ): T {
    const result = write(pass);
    const { calls, sums } = pass;
    if (end * sums.length > this.#sums.length) throw new RangeError("A pass has too many sums.");
    const program = { first, end, calls, sums: sums.length };
    this.#team.run(encode(program, this.#workspace, this.#code));
    for (let slot = 0; slot < sums.length; slot++) {
      let total = 0;
      for (let slab = first; slab < end; slab++) total += this.#sums[slab * sums.length + slot];
      sums[slot].value = total;
    }
    return result;
  }

  /** One plane or sheet of a field, to be read before the engine is used again. */
  readSlab(field: Field, cut: Cut.Plane | Cut.Sheet, index: number): Float32Array {
    const slab = this.#slab(field, cut, index);
    if (field.spilled) this.#move("read", field, slab, index);
    return slab;
  }

  /** Replaces one plane or sheet of a field. `fill` receives zeros. */
  writeSlab(
    field: Field,
    cut: Cut.Plane | Cut.Sheet,
    index: number,
    fill: (slab: Float32Array) => void,
  ): void {
    const slab = this.#slab(field, cut, index);
    fill(slab.fill(0));
    if (field.spilled) this.#move("write", field, slab, index);
  }

  #slab(field: Field, cut: Cut, index: number): Float32Array {
    const bytes = cutStride(cut, this.layout);
    const address = field.spilled ? this.#hostSlab : field.location + index * bytes;
    return new Float32Array(this.#memory.buffer, address, bytes / 4);
  }

  #move(direction: "read" | "write", field: Field, slab: Float32Array, index: number): void {
    const { byteOffset: address, byteLength: bytes } = slab;
    const extent = { address, offset: index * bytes, bytes, runs: 1, addressStride: bytes };
    this.#scratch.move(direction, field.location, this.#memory.buffer, extent);
  }
}
