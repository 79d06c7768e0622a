/**
 * The vocabulary of passes. A pass is written once, as if for one slab, and the engine runs it on
 * every slab. Its first argument is an operation's target, which may also be a source.
 */
import type { Key } from "../math/random.ts";
import type { Layout } from "./layout.ts";
import { Index, Kernel } from "./opcodes.ts";
import {
  type Access,
  type Affine,
  type Argument,
  Cut,
  type Field,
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
  readonly calls: { kernel: Kernel; args: Argument[] }[] = [];
  readonly sums: Sum[] = [];

  constructor(protected readonly context: PassContext) {}

  protected call(kernel: Kernel, ...args: Argument[]): void {
    this.calls.push({ kernel, args });
  }

  /** Calls a kernel whose first argument receives `count` sums. */
  protected reduce(kernel: Kernel, count: number, ...args: Argument[]): Sum[] {
    const slot = this.sums.length;
    this.call(kernel, { kind: "sum", slot }, ...args);
    for (let i = 0; i < count; i++) this.sums.push({ value: NaN });
    return this.sums.slice(slot);
  }
}

/** What planes and sheets have in common. */
abstract class FieldPass extends Pass {
  #temporaries = 0;
  protected abstract readonly cut: Cut;
  protected abstract readonly bytes: number;

  protected from(operand: Operand): Access {
    return { kind: "access", operand, cut: this.cut, reads: true, writes: false, planes: 1 };
  }

  protected to(operand: Operand): Access {
    return { kind: "access", operand, cut: this.cut, reads: false, writes: true, planes: 1 };
  }

  protected updating(operand: Operand): Access {
    return { kind: "access", operand, cut: this.cut, reads: true, writes: true, planes: 1 };
  }

  temporary(): Temporary {
    if (this.#temporaries === this.context.temporaries) {
      throw new RangeError("A pass needs more temporaries than the engine was planned with.");
    }
    return { kind: "temporary", index: this.#temporaries++ };
  }

  clear(y: Operand): void {
    this.call(Kernel.Clear, this.to(y), this.bytes);
  }

  copy(y: Operand, x: Operand): void {
    this.call(Kernel.Copy, this.to(y), this.from(x), this.bytes);
  }

  /** y = a·u + b·v */
  combine(y: Operand, a: number, u: Operand, b: number, v: Operand): void {
    this.call(Kernel.Combine, this.to(y), a, this.from(u), b, this.from(v), this.bytes);
  }

  /** y = a·u·v */
  multiply(y: Operand, u: Operand, v: Operand, a = 1): void {
    this.call(Kernel.Multiply, this.to(y), a, this.from(u), this.from(v), this.bytes);
  }

  /** y = base + a·u·v */
  addProduct(y: Operand, base: Operand, a: number, u: Operand, v: Operand): void {
    const factors = [this.from(u), this.from(v)];
    this.call(Kernel.AddProduct, this.to(y), this.from(base), a, ...factors, this.bytes);
  }
}

/** A pass over planes: of images, and of half-transformed images. */
export class PlanePass extends FieldPass {
  protected readonly cut: Cut = Cut.Plane;
  protected readonly bytes: number = this.context.layout.imagePlane;

  /** The first half of the unitary transform. A sheet pass does the second. */
  forward(half: Operand, image: Operand): void {
    this.#transform(Kernel.ForwardPlane, half, image, this.context.plans.forward);
  }

  /** The second half of the inverse transform. */
  inverse(image: Operand, half: Operand): void {
    this.#transform(Kernel.InversePlane, image, half, this.context.plans.inverse);
  }

  #transform(kernel: Kernel, y: Operand, x: Operand, plans: readonly number[]): void {
    const [nx, ny, nz] = this.context.layout.shape;
    this.call(kernel, this.to(y), this.from(x), plans[1], plans[0], 1 / Math.sqrt(nx * ny * nz));
  }

  /** Independent standard normals, which depend on the key and the voxel alone. */
  whiteNoise(y: Operand, key: Key): void {
    this.call(Kernel.WhiteNoise, this.to(y), key[0], key[1], perSlab(0, 1));
  }

  /** y = u where `weight` is 0, and 0 elsewhere. */
  keepOutside(y: Operand, u: Operand, weight: Operand): void {
    this.call(Kernel.KeepOutside, this.to(y), this.from(u), this.from(weight), this.bytes);
  }

  dot(u: Operand, v: Operand): Sum {
    return this.reduce(Kernel.Dot, 1, this.from(u), this.from(v), this.bytes)[0];
  }

  /** y = the basis times its coefficients. */
  expand(y: Operand, basis: PlaneBasis): void {
    const { x, xCount, yCount } = basis;
    this.call(Kernel.ExpandBasis, this.to(y), coefficientsOf(basis), x, xCount, basis.y, yCount);
  }

  /** Sets the basis's coefficients to its inner products with `u`. */
  project(basis: PlaneBasis, u: Operand): void {
    const { x, xCount, y, yCount } = basis;
    this.call(Kernel.ProjectBasis, coefficientsOf(basis), this.from(u), x, xCount, y, yCount);
  }
}

function coefficientsOf({ coefficients, xCount, yCount }: PlaneBasis): Affine {
  return perSlab(coefficients, 8 * xCount * yCount);
}

/** The tables of a quasi-Matérn amplitude and of its derivatives. */
export interface MaternTables {
  readonly amplitude: Table;
  readonly logBase: Table;
  readonly share: Table;
}

/** The amplitude exp(logScale)·(1 + range2·h)^-power. */
export interface MaternShape {
  readonly logScale: number;
  readonly power: number;
  readonly range2: number;
}

/** The tables of a path's steps. assembly/dynamics.ts has their formulas. */
export interface PathTables extends MaternTables {
  readonly kick: Table;
  readonly drift: Table;
  readonly pace: Table;
  readonly centring: Table;
  readonly rescaling: Table;
  readonly logAmplitude: Table;
}

function columnOf(operand: Field, use: "reads" | "writes", planes: number): Access {
  const reads = use === "reads";
  return { kind: "access", operand, cut: Cut.Column, reads, writes: !reads, planes };
}

/** A pass over sheets of spectra. */
export class SheetPass extends FieldPass {
  protected readonly cut: Cut = Cut.Sheet;
  protected readonly bytes: number = this.context.layout.sheet;

  #tables(...tables: Table[]): Affine[] {
    const { tableSheet } = this.context.layout;
    return tables.map(({ address }) => perSlab(address, tableSheet, Index.FoldedSlab));
  }

  /** The second half of the transform, of an image that is zero beyond its first `planes`. */
  forward(spectrum: Operand, half: Field, planes: number = this.context.layout.shape[2]): void {
    const column = columnOf(half, "reads", planes);
    this.call(Kernel.Gather, this.to(spectrum), column, { kind: "stride", field: half }, planes);
    this.#transform(spectrum, this.context.plans.forward);
  }

  /** The first half of the inverse transform, for the first `planes`. It overwrites `spectrum`. */
  inverse(half: Field, spectrum: Temporary, planes: number = this.context.layout.shape[2]): void {
    const column = columnOf(half, "writes", planes);
    this.#transform(spectrum, this.context.plans.inverse);
    this.call(Kernel.Scatter, column, { kind: "stride", field: half }, this.from(spectrum), planes);
  }

  #transform(sheet: Operand, plans: readonly number[]): void {
    if (this.context.layout.shape[2] === 1) return;
    this.call(Kernel.TransformSheet, this.to(sheet), this.from(sheet), plans[2]);
  }

  /** y = table·x */
  filter(y: Operand, x: Operand, table: Table): void {
    this.call(Kernel.Filter, this.to(y), this.from(x), ...this.#tables(table));
  }

  /** The inner product of the images that have these spectra. */
  dot(u: Operand, v: Operand): Sum {
    return this.reduce(Kernel.SpectralDot, 1, this.from(u), this.from(v))[0];
  }

  /** The force on the logarithm of the amplitude, summed: alone, times `share`, times `logBase`. */
  hyperForces(z: Operand, gradient: Operand, path: PathTables): Sum[] {
    const tables = this.#tables(path.amplitude, path.centring, path.share, path.logBase);
    return this.reduce(Kernel.HyperForces, 3, this.from(z), this.from(gradient), ...tables);
  }

  /** p -= times·kick·(z + amplitude·gradient) */
  kick(p: Operand, z: Operand, gradient: Operand, path: PathTables, times: number): void {
    const tables = this.#tables(path.amplitude, path.kick);
    this.call(Kernel.Kick, this.updating(p), this.from(z), this.from(gradient), ...tables, times);
  }

  /** z += times·drift·p, between two rescalings. Then coloured = amplitude·z. */
  drift(coloured: Operand, z: Operand, p: Operand, path: PathTables, times: number): void {
    const tables = this.#tables(path.amplitude, path.drift, path.rescaling);
    this.call(Kernel.Drift, this.to(coloured), this.updating(z), this.from(p), ...tables, times);
  }
}

/** The numbers of `tabulateSteps` in assembly/dynamics.ts. */
export interface StepShape {
  readonly slope: number;
  readonly offset: number;
  readonly floor: number;
  readonly stiffness: number;
  readonly outer: number;
}

/** A pass over the sheets of tables. */
export class TablePass extends Pass {
  readonly #bytes = this.context.layout.tableSheet;

  #sheets(...tables: Table[]): Affine[] {
    return tables.map(({ address }) => perSlab(address, this.#bytes));
  }

  matern(y: MaternTables, h: Table, { logScale, power, range2 }: MaternShape): void {
    const tables = this.#sheets(y.amplitude, y.logBase, y.share, h);
    this.call(Kernel.TabulateMatern, ...tables, logScale, power, range2, this.#bytes);
  }

  /** Sets `centring` from the amplitude. */
  centring(path: PathTables, precision: Table, { slope, offset }: StepShape): void {
    const tables = this.#sheets(path.centring, path.amplitude, precision);
    this.call(Kernel.TabulateCentring, ...tables, slope, offset, this.#bytes);
  }

  /** Sets `kick` and `pace` from the amplitude, and `drift` for the way from the last amplitude. */
  steps(path: PathTables, precision: Table, shape: StepShape): void {
    const { slope, offset, floor, stiffness, outer } = shape;
    const tables = this.#sheets(path.kick, path.drift, path.pace, path.amplitude, precision);
    this.call(Kernel.TabulateSteps, ...tables, slope, offset, floor, stiffness, outer, this.#bytes);
  }

  /**
   * Sets `rescaling` for the change from `logAmplitude` to the amplitude of this shape, whose
   * `logBase` is tabulated. The sum is the logarithm of one component's Jacobian.
   */
  rescaling(path: PathTables, multiplicity: Table, { logScale, power }: MaternShape): Sum {
    const { rescaling, logAmplitude, logBase, centring } = path;
    const tables = this.#sheets(rescaling, logAmplitude, logBase, centring, multiplicity);
    return this.reduce(Kernel.TabulateRescaling, 1, ...tables, logScale, power, this.#bytes)[0];
  }
}
