/**
 * The vocabulary of passes. A pass is written once, as if for one slab, and the engine runs it on
 * every slab. Its first argument is an operation's target, which may also be a source.
 */
import type { Key } from "../math/random.ts";
import type { KernelName } from "./kernels.ts";
import type { Layout } from "./layout.ts";
import {
  type Access,
  type Affine,
  type Argument,
  Cut,
  type Field,
  Index,
  type Operand,
  type Temporary,
} from "./program.ts";

/** A handle to a real, even function of frequency. Tables stay in memory. */
export interface Table {
  readonly address: number;
  /** Sheets (kx) of rows (kz) of `spectrumRow / 8` floats (ky), of which the last may be spare. */
  readonly values: Float32Array;
}

/** A sum over all slabs, taken in their order. It has its value once the pass has run. */
export interface Sum {
  value: number;
}

/** Functions of x and of y whose products are a basis, with coefficients for every plane. */
export interface PlaneBasis {
  readonly x: number;
  readonly xCount: number;
  readonly y: number;
  readonly yCount: number;
  readonly coefficients: number;
}

/** The addresses of each axis's plans. */
export interface Plans {
  readonly forward: readonly number[];
  readonly inverse: readonly number[];
}

export interface PassContext {
  readonly layout: Layout;
  readonly plans: Plans;
  readonly temporaries: number;
}

function perSlab(base: number, stride: number, index = Index.Slab): Affine {
  return { kind: "affine", index, base, stride };
}

/** Records kernel calls. */
export abstract class Pass {
  readonly calls: { kernel: KernelName; args: Argument[] }[] = [];
  readonly sums: Sum[] = [];

  constructor(protected readonly context: PassContext) {}

  protected call(kernel: KernelName, ...args: Argument[]): void {
    this.calls.push({ kernel, args });
  }
}

/** What planes and sheets have in common. */
abstract class FieldPass extends Pass {
  #temporaries = 0;
  protected abstract readonly cut: Cut;
  protected abstract readonly bytes: number;

  protected from(operand: Operand, cut: Cut = this.cut): Access {
    return { kind: "access", operand, cut, reads: true, writes: false };
  }

  protected to(operand: Operand, cut: Cut = this.cut): Access {
    return { kind: "access", operand, cut, reads: false, writes: true };
  }

  protected updating(operand: Operand): Access {
    return { kind: "access", operand, cut: this.cut, reads: true, writes: true };
  }

  /** Calls a kernel whose first argument receives `count` sums. */
  protected reduce(kernel: KernelName, count: number, ...args: Argument[]): Sum[] {
    this.call(kernel, { kind: "sum", slot: this.sums.length }, ...args);
    const sums = Array.from({ length: count }, () => ({ value: NaN }));
    this.sums.push(...sums);
    return sums;
  }

  temporary(): Temporary {
    if (this.#temporaries === this.context.temporaries) {
      throw new RangeError("A pass needs more temporaries than the engine was planned with.");
    }
    return { kind: "temporary", index: this.#temporaries++ };
  }

  clear(y: Operand): void {
    this.call("clear", this.to(y), this.bytes);
  }

  copy(y: Operand, x: Operand): void {
    this.call("copy", this.to(y), this.from(x), this.bytes);
  }

  /** y = a·u + b·v */
  combine(y: Operand, a: number, u: Operand, b: number, v: Operand): void {
    this.call("combine", this.to(y), a, this.from(u), b, this.from(v), this.bytes);
  }

  /** y = a·u·v */
  multiply(y: Operand, u: Operand, v: Operand, a = 1): void {
    this.call("multiply", this.to(y), a, this.from(u), this.from(v), this.bytes);
  }

  /** y = base + a·u·v */
  addProduct(y: Operand, base: Operand, a: number, u: Operand, v: Operand): void {
    const factors = [this.from(u), this.from(v)];
    this.call("addProduct", this.to(y), this.from(base), a, ...factors, this.bytes);
  }
}

/** A pass over planes: of images, and of half-transformed images. */
export class PlanePass extends FieldPass {
  protected readonly cut: Cut = Cut.Plane;
  protected readonly bytes: number = this.context.layout.imagePlane;

  /** The first half of the unitary transform. A sheet pass does the second. */
  forward(half: Operand, image: Operand): void {
    this.#transform("forwardPlane", half, image, this.context.plans.forward);
  }

  /** The second half of the inverse transform. */
  inverse(image: Operand, half: Operand): void {
    this.#transform("inversePlane", image, half, this.context.plans.inverse);
  }

  #transform(kernel: KernelName, y: Operand, x: Operand, plans: readonly number[]): void {
    const [nx, ny, nz] = this.context.layout.shape;
    this.call(kernel, this.to(y), this.from(x), plans[1], plans[0], 1 / Math.sqrt(nx * ny * nz));
  }

  /** Independent standard normals, which depend on the key and the voxel alone. */
  whiteNoise(y: Operand, key: Key): void {
    this.call("whiteNoise", this.to(y), key[0], key[1], perSlab(0, 1));
  }

  /** y = u where `weight` is 0, and 0 elsewhere. */
  keepOutside(y: Operand, u: Operand, weight: Operand): void {
    this.call("keepOutside", this.to(y), this.from(u), this.from(weight), this.bytes);
  }

  dot(u: Operand, v: Operand): Sum {
    return this.reduce("dot", 1, this.from(u), this.from(v), this.bytes)[0];
  }

  /** y = the basis times its coefficients. */
  expand(y: Operand, basis: PlaneBasis): void {
    const { x, xCount, yCount } = basis;
    this.call("expandBasis", this.to(y), coefficientsOf(basis), x, xCount, basis.y, yCount);
  }

  /** Sets the basis's coefficients to its inner products with `u`. */
  project(basis: PlaneBasis, u: Operand): void {
    const { x, xCount, y, yCount } = basis;
    this.call("projectBasis", coefficientsOf(basis), this.from(u), x, xCount, y, yCount);
  }
}

function coefficientsOf({ coefficients, xCount, yCount }: PlaneBasis): Affine {
  return perSlab(coefficients, 8 * xCount * yCount);
}

/** The tables of one step of a path, and the multiples of its kick and drift to apply. */
export interface Leap {
  readonly amplitude: Table;
  readonly kick: Table;
  readonly drift: Table;
  readonly kicks: number;
  readonly drifts: number;
}

/** A pass over sheets of spectra. */
export class SheetPass extends FieldPass {
  protected readonly cut: Cut = Cut.Sheet;
  protected readonly bytes: number = this.context.layout.sheet;

  /** Half-transformed images are zero, or not wanted, from plane `planes` on. */
  constructor(context: PassContext, private readonly planes: number) {
    super(context);
  }

  #table({ address }: Table): Affine {
    return perSlab(address, this.context.layout.tableSheet, Index.FoldedSlab);
  }

  /** The second half of the transform. */
  forward(spectrum: Operand, half: Field): void {
    const stride = { kind: "stride", field: half } as const;
    this.call("gather", this.to(spectrum), this.from(half, Cut.Column), stride, this.planes);
    this.#transform(spectrum, this.context.plans.forward);
  }

  /** The first half of the inverse transform. It overwrites `spectrum`. */
  inverse(half: Field, spectrum: Temporary): void {
    const stride = { kind: "stride", field: half } as const;
    this.#transform(spectrum, this.context.plans.inverse);
    this.call("scatter", this.to(half, Cut.Column), stride, this.from(spectrum), this.planes);
  }

  #transform(sheet: Operand, plans: readonly number[]): void {
    if (this.context.layout.shape[2] === 1) return;
    this.call("transformSheet", this.to(sheet), this.from(sheet), plans[2]);
  }

  /** y = table·x */
  filter(y: Operand, x: Operand, table: Table): void {
    this.call("filter", this.to(y), this.from(x), this.#table(table));
  }

  /** The inner product of the images that have these spectra. */
  dot(u: Operand, v: Operand): Sum {
    return this.reduce("spectralDot", 1, this.from(u), this.from(v))[0];
  }

  /** The inner product of u and v weighted by `weight`, then by its product with each factor. */
  weightedDots(u: Operand, v: Operand, weight: Table, factors: readonly [Table, Table]): Sum[] {
    const tables = [weight, ...factors].map((table) => this.#table(table));
    return this.reduce("amplitudeMoments", 3, this.from(u), this.from(v), ...tables);
  }

  /** p -= kicks·kick·(z + amplitude·gradient), then z += drifts·drift·p. */
  leap(z: Operand, p: Operand, gradient: Operand, step: Leap): void {
    const fields = [this.updating(z), this.updating(p), this.from(gradient)];
    const tables = [step.amplitude, step.kick, step.drift].map((table) => this.#table(table));
    this.call("leap", ...fields, ...tables, step.kicks, step.drifts);
  }
}

/** The tables of a quasi-Matérn amplitude and of its derivatives. */
export interface MaternTables {
  readonly amplitude: Table;
  readonly logBase: Table;
  readonly share: Table;
}

/** The numbers of `tabulateSteps` in assembly/spectral.ts. */
export interface StepShape {
  readonly slope: number;
  readonly offset: number;
  readonly floor: number;
  readonly stiffness: number;
}

/** A pass over the sheets of tables. assembly/spectral.ts has the formulas. */
export class TablePass extends Pass {
  readonly #bytes = this.context.layout.tableSheet;

  #sheets(...tables: Table[]): Affine[] {
    return tables.map(({ address }) => perSlab(address, this.#bytes));
  }

  matern(y: MaternTables, h: Table, logScale: number, power: number, range2: number): void {
    const tables = this.#sheets(y.amplitude, y.logBase, y.share, h);
    this.call("tabulateMatern", ...tables, logScale, power, range2, this.#bytes);
  }

  steps(kick: Table, drift: Table, amplitude: Table, precision: Table, shape: StepShape): void {
    const tables = this.#sheets(kick, drift, amplitude, precision);
    const { slope, offset, floor, stiffness } = shape;
    this.call("tabulateSteps", ...tables, slope, offset, floor, stiffness, this.#bytes);
  }
}
