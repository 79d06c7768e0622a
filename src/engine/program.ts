/**
 * A pass as data: kernel calls whose arguments are affine in the slab's index. It is encoded into
 * shared memory, so that any thread can run any slab without a message.
 */
import type { Layout } from "./layout.ts";
import { Index, type Kernel, Word } from "./opcodes.ts";

/** A handle to a field. Only the engine knows where its numbers are. */
export interface Field {
  readonly kind: "field";
  /** Whether it lives in the scratch store instead of memory. */
  readonly spilled: boolean;
  /** Its address in memory, or its index in the scratch store. */
  readonly location: number;
}

/** A slab that lives only while one thread runs one slab of one pass. */
export interface Temporary {
  readonly kind: "temporary";
  readonly index: number;
}

export type Operand = Field | Temporary;

/** How a slab is cut from a field. A column is a sheet's rows, one from each plane. */
export enum Cut {
  Plane,
  Sheet,
  Column,
}

export interface Affine {
  readonly kind: "affine";
  readonly index: Index;
  readonly base: number;
  readonly stride: number;
}

export interface Access {
  readonly kind: "access";
  readonly operand: Operand;
  readonly cut: Cut;
  readonly reads: boolean;
  readonly writes: boolean;
  /** For a column, how many of the planes it has. Otherwise 1. */
  readonly planes: number;
}

/** A column's stride and a sum's address depend on the whole pass, so they are resolved last. */
export type Argument =
  | number
  | Affine
  | Access
  | { readonly kind: "stride"; readonly field: Field }
  | { readonly kind: "sum"; readonly slot: number };

export interface Program {
  readonly first: number;
  readonly end: number;
  readonly sums: number;
  readonly calls: readonly { readonly kernel: Kernel; readonly args: readonly Argument[] }[];
}

/** Two views of the memory that a program is encoded into. */
export interface Code {
  readonly words: Uint32Array;
  readonly reals: Float32Array;
}

/** Where programs find their working memory. Offsets are within a thread's private memory. */
export interface Workspace {
  readonly layout: Layout;
  readonly sumsAddress: number;
  readonly temporariesOffset: number;
  readonly windowsOffset: number;
  readonly windowSlabs: number;
}

/** The words that open an encoded program. Its transfers follow, and then its calls. */
export enum Header {
  First,
  End,
  Span,
  Transfers,
  Length,
  Size,
}

/** The words of a transfer to and from a window. It loads and stores that many runs of bytes. */
export enum Transfer {
  Field,
  Window,
  Cut,
  Loads,
  Stores,
  Size,
}

/** Spilled fields move this many slabs at a time, which keeps a column's reads long. */
export const LONGEST_SPAN = 8;

interface Window {
  readonly slot: number;
  readonly cut: Cut;
  loads: number;
  stores: number;
}

const NO_WINDOWS: ReadonlyMap<Field, Window> = new Map();

/** One window for each spilled field, loaded unless the pass overwrites it before reading it. */
function planWindows({ calls }: Program): Map<Field, Window> {
  const windows = new Map<Field, Window>();
  for (const { args } of calls) {
    const written: [Window, number][] = [];
    for (const argument of args) {
      if (typeof argument === "number" || argument.kind !== "access") continue;
      const { operand, cut, reads, writes, planes: runs } = argument;
      if (operand.kind !== "field" || !operand.spilled) continue;
      const window = windows.get(operand) ??
        { slot: windows.size, cut, loads: 0, stores: 0 };
      windows.set(operand, window);
      if (reads && runs > window.stores) window.loads = Math.max(window.loads, runs);
      if (writes) written.push([window, runs]);
    }
    for (const [window, runs] of written) window.stores = Math.max(window.stores, runs);
  }
  return windows;
}

/** The bytes from one slab of a cut to the next. */
export function cutStride(cut: Cut, layout: Layout): number {
  return cut === Cut.Plane ? layout.plane : cut === Cut.Sheet ? layout.sheet : layout.spectrumRow;
}

/** Writes the program into `code`, and returns the number of batches that it has. */
export function encode(program: Program, space: Workspace, { words: code, reals }: Code): number {
  const { layout } = space;
  const windows = space.windowSlabs > 0 ? planWindows(program) : NO_WINDOWS;
  const span = windows.size === 0
    ? 1
    : Math.min(LONGEST_SPAN, Math.floor(space.windowSlabs / windows.size));
  const windowOffset = ({ slot }: Window): number =>
    space.windowsOffset + slot * span * layout.slab;
  let length: number = Header.Size;

  function put(index: Index, base: number, stride: number): void {
    code[length + Word.Index] = index;
    code[length + Word.Base] = base;
    code[length + Word.Stride] = stride;
    reals[length + Word.Real] = base;
    length += Word.Size;
  }

  function putAccess({ operand, cut }: Access): void {
    if (operand.kind === "temporary") {
      return put(Index.Private, space.temporariesOffset + operand.index * layout.slab, 0);
    }
    const window = operand.spilled && windows.get(operand);
    if (window) put(Index.Private, windowOffset(window), cutStride(cut, layout));
    else put(Index.Slab, operand.location, cutStride(cut, layout));
  }

  for (const [field, window] of windows) {
    const { cut, loads, stores } = window;
    code.set([field.location, windowOffset(window), cut, loads, stores], length);
    length += Transfer.Size;
  }
  for (const { kernel, args } of program.calls) {
    code[length++] = kernel;
    code[length++] = args.length;
    for (const argument of args) {
      if (typeof argument === "number") put(Index.Slab, argument, 0);
      else if (argument.kind === "affine") put(argument.index, argument.base, argument.stride);
      else if (argument.kind === "access") putAccess(argument);
      else if (argument.kind === "sum") {
        put(Index.Slab, space.sumsAddress + 8 * argument.slot, 8 * program.sums);
      } else put(Index.Slab, argument.field.spilled ? span * layout.spectrumRow : layout.plane, 0);
    }
  }
  if (length > code.length) throw new RangeError("A pass is longer than the engine has room for.");
  code.set([program.first, program.end, span, windows.size, length]);
  return Math.ceil((program.end - program.first) / span);
}
